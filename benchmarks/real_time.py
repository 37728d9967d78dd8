"""PRF-2: how punctually cycles start in real time, beside a loop that only sleeps."""

import gc
import time
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from benchmarks.figures import Figure
from benchmarks.flights import require_success, scan_bench
from benchmarks.host import StolenTime
from fsw.design import design_as_text
from fsw.executive.executive import Cycle
from fsw.executive.main_process import MainProcess
from fsw.executive.pacer import Pacer
from hal.in_process import InProcessHal
from hal.interface import Plant
from hal.records import SensorFrame
from sunline.fly.assembly import Assembly
from sunline.fly.launcher import python_command

# Enough for a 99.9th percentile to rest on more than the first cycle and the commands.
CYCLES = 6000
SLEEP_CYCLES = 2000
PERIOD_S = 0.01
_ANSWER_TIMEOUT_S = 1.0

METHOD = f"""\
The executive and a separate main process fly {CYCLES:,} cycles of WMAP's acquisition and scan,
paced at {1 / PERIOD_S:g} Hz. Then a loop that only sleeps keeps {SLEEP_CYCLES:,} such deadlines.
Lateness runs from a deadline to the reading of the devices. Drift is the median lateness of the
last tenth of the cycles less that of the first. Computation is the main process's tasks, just after
it wakes, compiled if there is a build. The processor's caches have then gone cold, which
slows it, and on a virtual machine its tail is the host's."""


class _Timekeeper(InProcessHal):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.starts: list[tuple[int, float]] = []
        self.computation_s: list[float] = []

    def read(self, tick: int) -> SensorFrame | None:
        self.starts.append((tick, time.monotonic()))
        return super().read(tick)

    def observe(self, cycle: Cycle) -> None:
        self.computation_s.append(sum(cycle.reply.task_times_s))


def measure() -> list[Figure]:
    stolen = StolenTime()
    keeper, overruns = _fly()
    taken = stolen.figure("PRF-2")
    ours_ms, bare_ms = _lateness_ms(keeper.starts), _lateness_ms(_sleep_only())
    ours_p99, bare_p99 = (float(np.percentile(each, 99)) for each in (ours_ms, bare_ms))
    drift_ms = float(np.median(ours_ms[-CYCLES // 10 :]) - np.median(ours_ms[: CYCLES // 10]))
    slow_ms = 1e3 * float(np.percentile(keeper.computation_s, 99.9))
    usual_ms = 1e3 * float(np.median(keeper.computation_s))
    slow = "Computation in real time, 99.9th percentile"
    later = "Lateness beyond a bare sleep loop's, 99th percentile"
    return [
        Figure("PRF-2", "Computation in real time, median", usual_ms, "ms"),
        Figure("PRF-2", slow, slow_ms, "ms", at_most=1, headline=True),
        Figure("PRF-2", "Lateness of a cycle's start, 99th percentile", ours_p99, "ms"),
        Figure("PRF-2", "The same for a bare sleep loop", bare_p99, "ms"),
        Figure("PRF-2", later, ours_p99 - bare_p99, "ms", at_most=1, headline=True),
        Figure("PRF-2", "Drift over the run", drift_ms, "ms", at_most=0.1, at_least=-0.1),
        Figure("PRF-2", "Overruns", overruns, ""),
        taken,
    ]


def _fly() -> tuple[_Timekeeper, int]:
    bench = scan_bench(CYCLES)
    spacecraft, keeper, pacer = bench.simulation.spacecraft, _Timekeeper(bench), Pacer(PERIOD_S)
    command = python_command("sunline.fly.main_process", design_as_text(spacecraft.design))
    with ExitStack() as stack:
        # A real-time executive takes garbage collection over, and other benchmarks follow.
        stack.callback(gc.enable)
        stack.callback(gc.unfreeze)
        assembly = Assembly(
            spacecraft.software, spacecraft.boot, stack, keeper, pacer, observers=[keeper]
        )
        assembly.executive(MainProcess(command, _ANSWER_TIMEOUT_S, lockstep=False)).run()
    require_success(bench.outcome().failures)
    return keeper, pacer.overruns


def _sleep_only() -> list[tuple[int, float]]:
    starts = [(0, time.monotonic())]
    for tick in range(1, SLEEP_CYCLES):
        time.sleep(max(starts[0][1] + tick * PERIOD_S - time.monotonic(), 0.0))
        starts.append((tick, time.monotonic()))
    return starts


def _lateness_ms(starts: list[tuple[int, float]]) -> NDArray[np.float64]:
    """A cycle that skipped ticks is late from the first of them."""
    ticks, times = np.array(starts).T
    return np.asarray(1e3 * (times[1:] - times[0] - (ticks[:-1] + 1) * PERIOD_S))
