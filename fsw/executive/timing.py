"""How long each task takes. Timings differ from run to run, so they stay out of the cores."""

import time

TASKS = ("commands", "sensors", "estimation", "fdc", "control", "actuators", "telemetry")


class TaskTimer:
    def __init__(self) -> None:
        self._times_s: dict[str, float] = {}
        self._last = 0.0

    def begin(self) -> None:
        self._times_s = dict.fromkeys(TASKS, 0.0)
        self._last = time.perf_counter()

    def lap(self, task: str) -> None:
        now = time.perf_counter()
        self._times_s[task] = now - self._last
        self._last = now

    def times_s(self) -> tuple[float, ...]:
        """In the order of TASKS."""
        return tuple(self._times_s.values())
