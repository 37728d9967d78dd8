"""`sunline sim`."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from hal import host
from hal.bridge.connection import DEFAULT_PORT
from sim_bridge.server import BridgeServer
from sunline.cli import flying
from sunline.describe.errors import InputError
from sunline.fly.assembly import Attachment
from sunline.fly.rig.emulation import REAL_PORT_BAUD, emulating, plan_layout
from sunline.simulate.runs.bench import Bench


def register(app: typer.Typer) -> None:
    app.command()(sim)


def sim(
    scenario: flying.ScenarioArgument,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The bridge's port, on loopback; 0 picks one.")
    ] = DEFAULT_PORT,
    serial: Annotated[
        bool, typer.Option("--serial", help="Emulate a serial rig, and write its rig file.")
    ] = False,
    like: Annotated[
        Path | None,
        typer.Option(metavar="RIG", help="Emulate this rig file's drivers and buses."),
    ] = None,
    ports: Annotated[
        str, typer.Option(metavar="A,B", help="Serve these real ports, not pseudo-terminals.")
    ] = "",
    baud: Annotated[
        int, typer.Option(min=300, max=12_000_000, help="Those ports' baud rate.")
    ] = REAL_PORT_BAUD,
    out: flying.OutOption = None,
    seed: flying.SeedOption = None,
    speed: flying.SpeedOption = 1,
    no_report: flying.NoReportOption = False,
    basilisk: flying.BasiliskOption = False,
) -> None:
    """Run the simulator alone. It waits for flight software, then flies the scenario with it.

    With --serial it runs in real time, or in lockstep if --speed is not 1.
    """
    bench, pace = flying.load_bench(scenario, seed, basilisk), flying.checked_speed(speed)
    real_time = serial and pace == 1
    if (like or ports) and not serial:
        raise InputError("--like and --ports go with --serial")
    if ports and not real_time:
        raise InputError("--ports: real ports run in real time, so --speed must be 1")
    with ExitStack() as stack:
        server = None if real_time else stack.enter_context(closing(BridgeServer(port)))
        out = flying.output_folder(bench, out)
        emulation = None
        if serial:
            names = [name.strip() for name in ports.split(",") if name.strip()]
            layout = plan_layout(bench.simulation.spacecraft, real_time, like, names, baud)
            emulation = stack.enter_context(emulating(layout, out, server))
            _announce(bench, "--rig", str(emulation.path))
        elif server:
            _announce(bench, "--bridge", f"{server.host}:{server.port}")

        def serve(plant: Bench, parts: Sequence[Attachment]) -> None:
            if server:
                server.serve(emulation.in_lockstep(plant) if emulation else plant)
            elif emulation:
                emulation.serve_in_real_time(plant, is_flying=lambda: True)

        flying.fly_and_report(bench, serve, out, None if real_time else pace, no_report)


def _announce(bench: Bench, *options: str) -> None:
    command = ["sunline", "fly", bench.simulation.spacecraft.argument, *options]
    print(f"Waiting for: {host.shell_line(*command)}", flush=True)
