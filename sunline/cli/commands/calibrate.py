"""`sunline calibrate`."""

import math
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from sunline.analyse.calibration.from_raw import calibrated, whole_patch
from sunline.analyse.calibration.from_telemetry import Calibration, UndeterminedError
from sunline.analyse.calibration.inertia import Trust
from sunline.analyse.calibration.raw_log import MOST_CYCLES, RawLog, read_raw
from sunline.analyse.calibration.results import Result
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.cli.calibration_plan import write_plan
from sunline.cli.patch_file import PatchFile, as_sections
from sunline.describe.spacecraft import find_spacecraft

PATCH = "calibration.toml"


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A run's folder, or a telemetry file. With --plan, a spacecraft."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help=f"The patch, or the plan's folder.  [default: DIR/{PATCH}, or runs/plan_NAME]",
        ),
    ] = None,
    from_s: Annotated[
        float, typer.Option("--from", min=0, metavar="S", help="Skip the first S seconds.")
    ] = 0,
    spacecraft: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its folder, if it is not a shipped one.")
    ] = None,
    plan: Annotated[
        bool, typer.Option("--plan", help="Write the manoeuvre to fly first, and fit nothing.")
    ] = False,
    trust: Annotated[
        Trust,
        typer.Option(case_sensitive=False, help="The table that gives the size of the other."),
    ] = Trust.WHEELS,
) -> None:
    """Fit inertia, gyros, wheels and magnetometer, as a table patch."""
    if plan:
        chosen = find_spacecraft(str(source))
        write_plan(chosen, out or Path("runs") / f"plan_{chosen.name}")
        return
    log = TelemetryLog(source, spacecraft)
    patch = PatchFile(out or log.path.with_name(PATCH), "calibrate", "calibration")
    raw = read_raw(log, from_s)
    fit = raw or Calibration(log, from_s)
    for note in log.notes():
        print(f"sunline: warning: {note}", file=sys.stderr)
    sections, whole = _from_raw(fit, trust) if isinstance(fit, RawLog) else _from_housekeeping(fit)
    patch.write(sections)
    raise typer.Exit(0 if whole else 1)


def _from_raw(raw: RawLog, trust: Trust) -> tuple[list[str], bool]:
    """The patch's sections, and whether all was found that any data could show."""
    if raw.is_cut:
        cut = f"only the first {MOST_CYCLES} raw packets are used; --from starts later"
        print(f"sunline: warning: {cut}", file=sys.stderr)
    try:
        results = calibrated(raw, trust)
    except UndeterminedError as error:
        print(f"sunline: cannot calibrate: {error}", file=sys.stderr)
        return [], False
    print(f"From {raw.duration_s:.0f} s of raw packets. Bounds are three sigma.")
    for result in results:
        _print_result(result)
    lacking = [each for each in results if each.advice and (each.unknown or not each.figures)]
    for result in lacking:
        which = ", ".join(figure.name for figure in result.unknown)
        what = result.what + f" ({which})" * bool(which)
        print(f"sunline: cannot fix the {what} closely. {result.advice}", file=sys.stderr)
    return as_sections(whole_patch(results)), not lacking


def _print_result(result: Result) -> None:
    if result.figures or result.note:
        print(result.what[0].upper() + result.what[1:] + f" ({result.unit})" * bool(result.unit))
    width = max((len(figure.name) for figure in result.figures), default=0)
    for figure in result.figures:
        old = " " * 14 if math.isnan(figure.old) else f"{figure.old:11.6g} ->"
        found = f"{figure.found:11.6g} +/- {_rounded(figure.bound)}"
        left = "" if figure.is_patched else "; left as it was"
        unsure = f"  not within {_rounded(figure.tolerance)}{left}"
        print(f"  {figure.name:{width}} {old} {found}{'' if figure.is_known else unsure}")
    if result.note:
        print(textwrap.indent(textwrap.fill(f"{result.note}.", 98), "  "))


def _rounded(value: float) -> str:
    """To two figures, as 570 and not 5.7e+02."""
    return f"{float(f'{value:.2g}'):g}"


def _from_housekeeping(calibration: Calibration) -> tuple[list[str], bool]:
    sections = []
    parts = {"tachometer scales": _wheels, "gyro bias": _gyros}
    for what, fit in parts.items():
        try:
            sections.append(fit(calibration))
        except UndeterminedError as error:
            print(f"sunline: cannot find the {what}: {error}", file=sys.stderr)
    print("The inertia and the rest need `raw` packets: see sunline calibrate SPACECRAFT --plan")
    return sections, len(sections) == len(parts)


def _wheels(calibration: Calibration) -> str:
    scales = calibration.scales()
    print(
        f"Tachometer scales, from {calibration.time_used_s:.0f} s of telemetry "
        f"(momentum is then constant to {scales.residual_nms:.2g} Nms RMS)"
    )
    rows = zip(calibration.scales_in_table, scales.values, scales.bounds, strict=True)
    for number, (old, new, bound) in enumerate(rows, start=1):
        print(f"  rwa{number}  {old:9.5f} -> {new:9.5f} +/- {bound:.5f}")
    return f"[wheels]\ntach_scale = {_toml_list(scales.values, 5)}\n"


def _gyros(calibration: Calibration) -> str:
    bias = calibration.bias()
    print("Gyro bias (deg/h), from the filter's last update")
    for axis, old, new, bound in zip("xyz", bias.in_table, bias.values, bias.bounds, strict=True):
        print(f"  {axis:4}  {old:9.3f} -> {new:9.3f} +/- {bound:.3f}")
    return f"[gyros]\nbias_deg_h = {_toml_list(bias.values, 3)}\n"


def _toml_list(values: Iterable[float], decimals: int) -> str:
    return f"[{', '.join(f'{value:.{decimals}f}' for value in values)}]"
