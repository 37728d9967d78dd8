"""The ways to join the flight software to a bench."""

import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fsw.executive.main_link import InProcessMain
from hal.in_process import InProcessHal
from sim_bridge.server import BridgeServer
from sunline.fly.assembly import Assembly, Attachment, Launch
from sunline.fly.bridge_attachment import BridgeAttachment
from sunline.fly.launcher import dismiss, spawn
from sunline.fly.parent_watch import ParentWatch
from sunline.fly.processor_faults import FaultableMain
from sunline.fly.rig.emulation import Emulation, emulating, plan_layout
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.station import PACKETS_READ

EXIT_TIMEOUT_S = 15.0

# Flies a bench to its end. The parts are added to the flight software.
Link = Callable[[Bench, Sequence[Attachment]], None]


def fly_direct(bench: Bench, parts: Sequence[Attachment]) -> None:
    """One process: the two cores are called in turn, and build no packet that nobody reads."""
    spacecraft = bench.simulation.spacecraft
    packets_read = None if parts or bench.on_downlink else PACKETS_READ
    main = InProcessMain(spacecraft.software, packets_read=packets_read)
    with ExitStack() as stack:
        assembly = Assembly(spacecraft.software, spacecraft.boot, stack, hal=InProcessHal(bench))
        assembly.install(parts)
        assembly.executive(FaultableMain(main)).run()


def fly_socket(bench: Bench, parts: Sequence[Attachment]) -> None:
    """Three processes: this one simulates, and Safehold and the main process fly."""
    with (
        closing(BridgeServer(port=0)) as server,
        _flying(bench, [BridgeAttachment(server.host, server.port), *parts]) as is_flying,
    ):
        server.serve(bench, is_flying)


def fly_serial(bench: Bench, parts: Sequence[Attachment]) -> None:
    """As `fly_socket`, in lockstep, with every device emulated on a pseudo-terminal."""
    with (
        closing(BridgeServer(port=0)) as server,
        _emulating(bench, server) as emulation,
        _flying(bench, [emulation.rig, *parts]) as is_flying,
    ):
        server.serve(emulation.in_lockstep(bench), is_flying)


def fly_serial_in_real_time(bench: Bench, parts: Sequence[Attachment]) -> None:
    with (
        _emulating(bench, None) as emulation,
        _flying(bench, [emulation.rig, ParentWatch(), *parts]) as is_flying,
    ):
        emulation.serve_in_real_time(bench, is_flying)


@contextmanager
def _emulating(bench: Bench, server: BridgeServer | None) -> Iterator[Emulation]:
    layout = plan_layout(bench.simulation.spacecraft, real_time=server is None)
    with TemporaryDirectory() as folder, emulating(layout, Path(folder), server) as emulation:
        yield emulation


@contextmanager
def _flying(bench: Bench, parts: Sequence[Attachment]) -> Iterator[Callable[[], bool]]:
    """Start the flight processes, and leave none behind. It gives a test of whether they run."""
    spacecraft = bench.simulation.spacecraft
    flight = spawn(Launch(spacecraft.design, spacecraft.boot, parts, spacecraft.extension))
    try:
        yield lambda: flight.poll() is None
    except BaseException:
        dismiss(flight)
        raise
    finally:
        try:
            flight.wait(EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            flight.kill()
            flight.wait()
