"""`sunline calibrate`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from hal import host
from sunline.analyse.calibration.from_telemetry import Calibration, UndeterminedError
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.describe.errors import InputError

PATCH = "calibration.toml"

_HEADING = "# Written by `sunline calibrate`. Uplink it with `sunline table patch FILE`.\n"


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run's folder, or a telemetry file.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The patch.  [default: DIR/{PATCH}]")
    ] = None,
    from_s: Annotated[
        float, typer.Option("--from", min=0, metavar="S", help="Skip the first S seconds.")
    ] = 0,
    spacecraft: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its folder, if it is not a shipped one.")
    ] = None,
) -> None:
    """Fit tachometer scales and gyro bias, as a table patch."""
    log = TelemetryLog(source, spacecraft)
    out = out or log.path.with_name(PATCH)
    if out.is_file() and not _is_calibration(out):
        raise InputError(f"{out}: is not an earlier calibration, and would be overwritten")
    calibration = Calibration(log, from_s)
    for note in log.notes():
        print(f"sunline: warning: {note}", file=sys.stderr)
    sections = []
    parts = {"tachometer scales": _wheels, "gyro bias": _gyros}
    for what, fit in parts.items():
        try:
            sections.append(fit(calibration))
        except UndeterminedError as error:
            print(f"sunline: cannot find the {what}: {error}", file=sys.stderr)
    if sections:
        out.write_text("\n".join([_HEADING, *sections]), encoding="utf-8")
        print(f"Patch: {out}\nUplink it with: sunline table patch {host.shell_line(out)}")
    raise typer.Exit(0 if len(sections) == len(parts) else 1)


def _is_calibration(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.read(len(_HEADING)) == _HEADING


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
