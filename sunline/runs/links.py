"""The ways to join the flight software to a bench."""

import subprocess
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from fsw.executive.main_link import InProcessMain
from hal.in_process import InProcessHal
from sim_bridge.server import BridgeServer
from sunline.flight.assembly import Assembly, Launch, Part
from sunline.flight.bridge_part import BridgePart
from sunline.flight.launcher import spawn
from sunline.flight.processor_faults import FaultableMain
from sunline.runs.bench import Bench

EXIT_TIMEOUT_S = 15.0

# Flies a bench to its end. The parts are added to the flight software.
Link = Callable[[Bench, Sequence[Part]], None]


def fly_direct(bench: Bench, parts: Sequence[Part]) -> None:
    """One process: the two cores are called in turn."""
    craft = bench.mission.craft
    with ExitStack() as stack:
        assembly = Assembly(craft.spacecraft, craft.boot, stack, hal=InProcessHal(bench))
        assembly.install(parts)
        assembly.executive(FaultableMain(InProcessMain(craft.spacecraft))).run()


def fly_socket(bench: Bench, parts: Sequence[Part]) -> None:
    """Three processes: this one simulates, and Safehold and the main process fly."""
    with closing(BridgeServer(port=0)) as server:
        serve_flight(bench, server, [BridgePart(server.host, server.port), *parts])


def serve_flight(bench: Bench, server: BridgeServer, parts: Sequence[Part]) -> None:
    """Start the flight processes, serve them to the end, and leave none behind."""
    craft = bench.mission.craft
    flight = spawn(Launch(craft.family, craft.boot, parts))
    try:
        server.serve(bench, keep_waiting=lambda: flight.poll() is None)
    except BaseException:
        flight.terminate()
        raise
    finally:
        try:
            flight.wait(EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            flight.kill()
            flight.wait()
