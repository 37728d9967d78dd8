"""PRF-3: start-up, memory, and growth with the length of a run."""

import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

from benchmarks.figures import Figure, UnavailableError
from benchmarks.flights import SUNLINE, require_success, scan_bench
from hal.records import ActuatorFrame, SensorFrame
from sim_bridge.server import BridgeServer
from sunline.simulate.runs.runner import fly

STARTS = 5
BRIDGE_CYCLES, DIRECT_CYCLES = 1500, 3000
MAX_MEGABYTES = 60
MAX_TIME_GROWTH, MAX_MEMORY_GROWTH = 11, 1.05

METHOD = f"""\
Start-up runs from launching `sunline fly wmap` to its first wheel command on the bridge: the
median of {STARTS}, with Python's bytecode cached, as after `pip install` or any earlier start.
Memory is the peak resident size (`VmHWM`, so Linux only), in millions of
bytes, with logs on. Growth compares a flight after {10 * BRIDGE_CYCLES:,} cycles on the bridge,
or {10 * DIRECT_CYCLES:,} over `direct`, with itself after a tenth of that. "Ten times the time"
is taken as at most {MAX_TIME_GROWTH} times the processor time, and "the same memory" as within
{MAX_MEMORY_GROWTH - 1:.0%}."""


def measure() -> list[Figure]:
    if sys.platform != "linux":
        raise UnavailableError("reads memory from Linux's /proc")
    _start_up_s()
    start_s = statistics.median(_start_up_s() for _ in range(STARTS))
    what = "From launch to the first command"
    figures = [Figure("PRF-3", what, start_s, "s", at_most=1, headline=True)]
    memory = _flight_megabytes()
    for name, (_, late) in memory.items():
        what = f"Memory of {name}"
        figures.append(Figure("PRF-3", what, late, "MB", at_most=MAX_MEGABYTES, headline=True))
    # A fresh process, whose peak owes nothing to earlier benchmarks.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        (early_s, late_s), memory["a whole `direct` run"] = pool.submit(_direct_growth).result()
    what = "Time at ten times the duration"
    figures.append(Figure("PRF-3", what, late_s / early_s, "x", at_most=MAX_TIME_GROWTH))
    for name, (early, late) in memory.items():
        what = f"Memory of {name} at ten times the duration"
        figures.append(Figure("PRF-3", what, late / early, "x", at_most=MAX_MEMORY_GROWTH))
    return figures


class _UntilCommanded:
    """A plant that ends its run at the first command."""

    def __init__(self) -> None:
        self._bench = scan_bench(BRIDGE_CYCLES)
        self.period_s = self._bench.period_s
        self.commanded_at = 0.0

    def sense(self) -> SensorFrame | None:
        return None if self.commanded_at else self._bench.sense()

    def act(self, frame: ActuatorFrame) -> None:
        if "rwa1" in frame.commands:
            self.commanded_at = time.perf_counter()
        self._bench.act(frame)


def _start_up_s() -> float:
    plant = _UntilCommanded()
    launched_at = time.perf_counter()
    with _flying() as (server, flight):
        server.serve(plant, lambda: flight.poll() is None)
    require_success([] if plant.commanded_at else ["no wheel was commanded"])
    return plant.commanded_at - launched_at


def _flight_megabytes() -> dict[str, tuple[float, ...]]:
    bench, marks = scan_bench(10 * BRIDGE_CYCLES + 1), []
    with _flying() as (server, flight):

        def mark() -> None:
            if bench.simulator.tick in (BRIDGE_CYCLES, 10 * BRIDGE_CYCLES):
                marks.append([_peak_megabytes(pid) for pid in (flight.pid, _child_of(flight.pid))])

        bench.on_cycle.append(mark)
        server.serve(bench, lambda: flight.poll() is None)
    require_success(bench.outcome().failures)
    names = ("the Safehold process", "the main process")
    return dict(zip(names, zip(*marks, strict=True), strict=True))


def _direct_growth() -> tuple[tuple[float, ...], tuple[float, ...]]:
    bench, times_s, megabytes = scan_bench(10 * DIRECT_CYCLES + 1), [], []

    def mark() -> None:
        if bench.simulator.tick in (0, DIRECT_CYCLES, 10 * DIRECT_CYCLES):
            times_s.append(time.process_time())
            megabytes.append(_peak_megabytes(os.getpid()))

    bench.on_cycle.append(mark)
    with tempfile.TemporaryDirectory() as folder:
        require_success(fly(bench, out=Path(folder)).failures)
    return tuple(time_s - times_s[0] for time_s in times_s[1:]), tuple(megabytes[1:])


@contextmanager
def _flying() -> Iterator[tuple[BridgeServer, "subprocess.Popen[bytes]"]]:
    with closing(BridgeServer(port=0)) as server, tempfile.TemporaryDirectory() as folder:
        links = ("--bridge", f"{server.host}:{server.port}", "--listen", "127.0.0.1:0")
        command = [*SUNLINE, "fly", "wmap", *links, "--out", folder]
        caching = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=caching) as flight:
            try:
                yield server, flight
            finally:
                flight.terminate()


def _peak_megabytes(pid: int) -> float:
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kibibytes) * 1024 / 1e6


def _child_of(pid: int) -> int:
    return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())
