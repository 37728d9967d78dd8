"""`sunline run`."""

import enum
from typing import Annotated

import typer

from sunline.cli import flying
from sunline.simulate.runs.links import (
    Link,
    fly_direct,
    fly_serial,
    fly_serial_in_real_time,
    fly_socket,
)


class LinkName(enum.StrEnum):
    DIRECT = "direct"
    SOCKET = "socket"
    SERIAL = "serial"


_LINKS: dict[LinkName, Link] = {
    LinkName.DIRECT: fly_direct,
    LinkName.SOCKET: fly_socket,
    LinkName.SERIAL: fly_serial,
}


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    scenario: flying.ScenarioArgument,
    out: flying.OutOption = None,
    seed: flying.SeedOption = None,
    link: Annotated[
        LinkName,
        typer.Option(case_sensitive=False, help="How flight software and simulator are joined."),
    ] = LinkName.DIRECT,
    speed: flying.SpeedOption = 0,
    no_report: flying.NoReportOption = False,
    basilisk: flying.BasiliskOption = False,
) -> None:
    """Fly a scenario and judge it.

    Every link runs in lockstep, but for `--link serial --speed 1`, which runs in real time.
    """
    bench, pace = flying.load_bench(scenario, seed, basilisk), flying.checked_speed(speed)
    chosen = _LINKS[link]
    if link is LinkName.SERIAL and pace == 1:
        chosen, pace = fly_serial_in_real_time, None
    flying.fly_and_report(bench, chosen, out, pace, no_report)
