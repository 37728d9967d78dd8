"""`sunline run`."""

import enum
from typing import Annotated

import typer

from sunline.cli import flying
from sunline.runs.links import Link, fly_direct, fly_socket


class LinkName(enum.StrEnum):
    DIRECT = "direct"
    SOCKET = "socket"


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
    """Fly a scenario and judge it."""
    links: dict[LinkName, Link] = {LinkName.DIRECT: fly_direct, LinkName.SOCKET: fly_socket}
    bench = flying.load_bench(scenario, seed, basilisk)
    flying.fly_and_report(bench, links[link], out, flying.checked_speed(speed), no_report)
