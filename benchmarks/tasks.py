"""PRF-2: where a cycle's computation goes."""

import gc
import time
from array import array

import numpy as np

from benchmarks.figures import Figure
from benchmarks.flights import require_success, scan_bench
from benchmarks.host import StolenTime
from fsw.executive.executive import Cycle, Executive
from fsw.executive.garbage import collect_in_slack, take_over_collection
from fsw.executive.main_link import InProcessMain
from fsw.executive.timing import TASKS
from hal.in_process import InProcessHal
from hal.interface import Plant
from hal.records import ActuatorFrame, SensorFrame

CYCLES = 20_000

METHOD = f"""\
Both cores fly {CYCLES:,} cycles of acquisition, entry and scan in one process, in lockstep. A
cycle's computation is the wall time from the sensor frame's arrival to the actuator frame's
departure, in plain Python. Garbage is collected between cycles, as it is in real time."""


class _Stopwatch(InProcessHal):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._arrived = self._used_s = 0.0
        self.cycles_s, self.processor_s, self.tasks_s = array("d"), array("d"), array("d")

    def read(self, tick: int) -> SensorFrame | None:
        frame = super().read(tick)
        self._used_s, self._arrived = time.thread_time(), time.perf_counter()
        return frame

    def write(self, frame: ActuatorFrame) -> None:
        self.cycles_s.append(time.perf_counter() - self._arrived)
        self.processor_s.append(time.thread_time() - self._used_s)
        super().write(frame)

    def observe(self, cycle: Cycle) -> None:
        self.tasks_s.extend(cycle.reply.task_times_s)
        if not cycle.frame.tick:
            take_over_collection()
        collect_in_slack()


def measure() -> list[Figure]:
    bench = scan_bench(CYCLES)
    spacecraft, watch = bench.simulation.spacecraft, _Stopwatch(bench)
    main = InProcessMain(spacecraft.software, timed=True)
    stolen = StolenTime()
    try:
        Executive(spacecraft.software, spacecraft.boot, watch, main, observers=[watch]).run()
    finally:
        gc.unfreeze()
        gc.enable()
    require_success(bench.outcome().failures)
    means_us = 1e6 * np.reshape(watch.tasks_s, (CYCLES, len(TASKS))).mean(axis=0)
    cycles_ms = 1e3 * np.array(watch.cycles_s)
    slow_ms = float(np.percentile(cycles_ms, 99.9))
    slow_cpu_ms = 1e3 * float(np.percentile(watch.processor_s, 99.9))
    return [
        *(
            Figure("PRF-2", f"Task `{task}`, mean", mean_us, "us")
            for task, mean_us in zip(TASKS, means_us.tolist(), strict=True)
        ),
        Figure("PRF-2", "Both cores, mean", float(cycles_ms.mean()), "ms"),
        Figure("PRF-2", "Both cores, plain, 99.9th percentile", slow_ms, "ms", 1, headline=True),
        Figure("PRF-2", "The same in processor time", slow_cpu_ms, "ms"),
        stolen.figure("PRF-2"),
    ]
