"""`sunline estimate`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from sunline.analyse.sensor_log.filtering import check_spacecraft, run_filter
from sunline.analyse.sensor_log.output import write_estimates, write_residuals
from sunline.analyse.sensor_log.reading import read_log
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SPACECRAFT_VARIABLE, find_spacecraft


def register(app: typer.Typer) -> None:
    app.command()(estimate)


def estimate(
    source: Annotated[
        Path, typer.Argument(metavar="LOG.csv", help="Gyro, accelerometer and magnetometer rows.")
    ],
    spacecraft: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Whose tables to use.  [default: air_bearing]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="The attitudes.  [default: LOG_attitude.csv]"),
    ] = None,
) -> None:
    """Run the flight filter over a sensor log, and plot its residuals."""
    chosen = find_spacecraft(spacecraft or os.environ.get(SPACECRAFT_VARIABLE) or "air_bearing")
    check_spacecraft(chosen)
    log = read_log(source)
    out = out or source.with_name(f"{source.stem}_attitude.csv")
    if out.is_dir():
        raise InputError(f"--out: {out} is a folder; name a file")
    page = out.with_name(f"{out.stem}_residuals.html")
    if any(each.exists() and each.samefile(source) for each in (out, page)):
        raise InputError(f"--out: {out} would overwrite the log")
    out.parent.mkdir(parents=True, exist_ok=True)
    estimates = run_filter(chosen, log)
    if not estimates.starts_s:
        print(f"sunline: {source}: no row was steady enough to start the filter", file=sys.stderr)
        raise typer.Exit(1)
    if not np.isfinite(estimates.heading_residual_deg).any():
        _warn("no magnetometer was used, so the heading starts at zero and drifts")
    for time_s in estimates.starts_s[1:4]:
        _warn(f"the filter started again at {time_s:g} s, after a gap or a rate out of range")
    summary = (
        f"{len(log.time_s)} rows over {log.time_s[-1] - log.time_s[0]:.1f} s, with the tables of"
        f" {chosen.name}. The attitude is known in {np.count_nonzero(estimates.known)} of them."
    )
    write_estimates(out, estimates)
    write_residuals(page, source.name, summary, estimates)
    bias = ", ".join(f"{each:.3f}" for each in estimates.gyro_bias_deg_s[estimates.known][-1])
    print(f"{summary}\nGyro bias at the end: {bias} deg/s\nAttitudes: {out}\nResiduals: {page}")


def _warn(text: str) -> None:
    print(f"sunline: warning: {text}", file=sys.stderr)
