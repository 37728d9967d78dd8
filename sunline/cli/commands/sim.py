"""`sunline sim`."""

from contextlib import closing
from typing import Annotated

import typer

from hal.bridge.connection import DEFAULT_PORT
from sim_bridge.server import BridgeServer
from sunline.cli import flying


def register(app: typer.Typer) -> None:
    app.command()(sim)


def sim(
    scenario: flying.ScenarioArgument,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The bridge's port, on loopback; 0 picks one.")
    ] = DEFAULT_PORT,
    out: flying.OutOption = None,
    seed: flying.SeedOption = None,
    speed: flying.SpeedOption = 1,
    no_report: flying.NoReportOption = False,
    basilisk: flying.BasiliskOption = False,
) -> None:
    """Run the simulator alone. It waits for flight software, then flies the scenario with it."""
    bench, pace = flying.load_bench(scenario, seed, basilisk), flying.checked_speed(speed)
    with closing(BridgeServer(port)) as server:
        craft, address = bench.mission.craft, f"{server.host}:{server.port}"
        print(
            f"Waiting for: sunline fly {craft.folder or craft.name} --bridge {address}", flush=True
        )
        flying.fly_and_report(bench, lambda plant, parts: server.serve(plant), out, pace, no_report)
