"""How much of a virtual machine's time its host takes away, which no code can win back."""

import time
from pathlib import Path

from benchmarks.figures import Figure

_STEAL_COLUMN = 8
_TICK_S = 0.01


class StolenTime:
    """Counts from when it is made. It is always zero on a real machine, and outside Linux."""

    def __init__(self) -> None:
        self._started, self._stolen_s = time.monotonic(), _stolen_s()

    def figure(self, requirement: str) -> Figure:
        share = (_stolen_s() - self._stolen_s) / (time.monotonic() - self._started)
        return Figure(requirement, "Taken by the host meanwhile", 100 * share, "% of a core")


def _stolen_s() -> float:
    counters = Path("/proc/stat")
    return int(counters.read_text().split()[_STEAL_COLUMN]) * _TICK_S if counters.exists() else 0.0
