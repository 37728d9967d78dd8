"""What `run` and `sim` share: their options, and flying a bench to its report."""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from hal import host
from hal.interface import HalError
from sim_bridge.dynamics import BodyFactory, RigidBody
from sunline.cli.display import print_outcome, showing_progress
from sunline.describe.errors import InputError, missing_extra, warn_about_design
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import Link
from sunline.simulate.runs.outputs import REPORT
from sunline.simulate.runs.runner import INTERRUPTED, fly
from sunline.simulate.scenario.library import load_simulation

MIN_SPEED, MAX_SPEED = 0.05, 1e6

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A shipped name, a file, or a spacecraft's folder."),
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where the outputs go.  [default: runs/SCENARIO]")
]
SeedOption = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Use this in place of the scenario's seed.")
]
SpeedOption = Annotated[
    float, typer.Option(metavar="X", help="Times real time; 0 is as fast as possible.")
]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
BasiliskOption = Annotated[
    bool, typer.Option("--basilisk", help="Let Basilisk integrate the body and wheels.")
]


def load_bench(scenario: str, seed: int | None, basilisk: bool) -> Bench:
    simulation = load_simulation(scenario)
    bench = Bench(
        simulation if seed is None else simulation.changed(seed=seed), _dynamics(basilisk)
    )
    warn_about_design(simulation.spacecraft.name, bench.warnings)
    warn_about_design(simulation.name, simulation.warnings)
    return bench


def checked_speed(speed: float) -> float | None:
    if speed in (0, math.inf):
        return None
    if not MIN_SPEED <= speed <= MAX_SPEED:
        raise InputError(f"--speed: {speed:g} is outside {MIN_SPEED:g} to {MAX_SPEED:g}")
    return speed


def output_folder(bench: Bench, out: Path | None) -> Path:
    """It is this process's until it exits, so that a second run cannot replace its files."""
    folder = (out or Path("runs") / bench.simulation.name).resolve()
    _lock(folder)
    return folder


def fly_and_report(
    bench: Bench,
    link: Link,
    out: Path | None,
    speed: float | None,
    no_report: bool,
) -> None:
    out = output_folder(bench, out)
    with showing_progress(bench):
        outcome = fly(bench, link, out, speed)
    if not outcome.duration_s:
        # Nothing flew, so the cause is all that there is to tell.
        cause = outcome.problems[0]
        raise KeyboardInterrupt if cause.endswith(INTERRUPTED) else HalError(cause)
    print_outcome(outcome)
    if no_report:
        print(f"Outputs: {out}")
    else:
        # The plotting library is slow to import, and a run without a report has no use for it.
        from sunline.analyse.report import write_report

        write_report(out)
        print(f"Report: {out / REPORT}")
    raise typer.Exit(0 if outcome.passed else 1)


@cache
def _lock(folder: Path) -> None:
    # `fly` explains a folder that cannot be made, and some file systems have no locks.
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            host.lock_folder(folder)
        except BlockingIOError as error:
            raise InputError(f"{folder}: another run is using it; give another --out") from error


def _dynamics(basilisk: bool) -> BodyFactory:
    if not basilisk:
        return RigidBody
    try:
        from sim_bridge.basilisk_body import BasiliskBody
    except ModuleNotFoundError as error:
        raise missing_extra("--basilisk", "basilisk") from error
    return BasiliskBody
