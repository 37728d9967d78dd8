"""The last minute of each figure on the `watch` screen, as a line of text."""

import math
from collections import deque
from collections.abc import Mapping

SAMPLE_S = 2.0
SAMPLES = 30

_LEAST_SAMPLES, _LEAST_DRAWN = 3, 8
_BLOCKS, _ASCII_BLOCKS = "▁▂▃▄▅▆▇█", "_.-~^"


class Trends:
    def __init__(self, ascii_only: bool = False) -> None:
        self._marks = _ASCII_BLOCKS if ascii_only else _BLOCKS
        self._series: dict[str, deque[float]] = {}
        self._due_s = -math.inf

    def note(self, now_s: float, values: Mapping[str, float]) -> None:
        """A figure that is left out, or is NaN, leaves a gap."""
        if now_s < self._due_s:
            return
        self._due_s = now_s + SAMPLE_S
        for label in self._series.keys() | values.keys():
            series = self._series.setdefault(label, deque(maxlen=SAMPLES))
            series.append(values.get(label, math.nan))

    def lines(self, places: Mapping[str, int], width: int) -> dict[str, str]:
        """For each figure, as many of the latest samples as fit, all ending in one column."""
        for count in range(SAMPLES, _LEAST_DRAWN - 1, -2):
            lines = {label: self._line(label, each, count) for label, each in places.items()}
            if all(len(line) <= width for line in lines.values()):
                return {label: line for label, line in lines.items() if line}
        return {}

    def _line(self, label: str, places: int, count: int) -> str:
        """Scaled to its own range, which follows it. A change too small to print is drawn flat."""
        series = [round(value, places) for value in self._series.get(label, ())][-count:]
        known = list(filter(math.isfinite, series))
        if len(known) < _LEAST_SAMPLES:
            return ""
        low, high = min(known), max(known)
        per_unit = (len(self._marks) - 1) / (high - low or 1)
        marks = "".join(
            self._marks[round((value - low) * per_unit)] if math.isfinite(value) else " "
            for value in series
        )
        return f"{marks:>{count}} {low:.{places}f} to {high:.{places}f}"
