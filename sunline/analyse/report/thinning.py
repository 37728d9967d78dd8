"""Holding a line of any length in bounded memory, without losing its peaks."""

import numpy as np
from numpy.typing import NDArray

from sunline.simulate.judging.truth import Array

MAX_LINE_POINTS = 8000
MAX_PATH_POINTS = 16000

_FINEST_CELL = 1e-5


class ThinnedLine:
    """Past the limit, each run of samples is stood for by its lowest and its highest."""

    def __init__(self) -> None:
        self.times: Array = np.empty(0)
        self.values: Array = np.empty(0)
        self.samples_per_run = 1
        self._numbers: NDArray[np.int64] = np.empty(0, np.int64)
        self._count = 0

    def add(self, times: Array, values: Array) -> None:
        self._numbers = np.append(self._numbers, self._count + np.arange(len(times)))
        self._count += len(times)
        self.times = np.append(self.times, times)
        self.values = np.append(self.values, np.where(np.isfinite(values), values, np.nan))
        if self.samples_per_run > 1:
            self._keep_extremes()
        while len(self.times) > MAX_LINE_POINTS:
            self.samples_per_run *= 2
            self._keep_extremes()

    def _keep_extremes(self) -> None:
        runs = self._numbers // self.samples_per_run
        starts = np.flatnonzero(np.diff(runs, prepend=-1))
        # NaN sorts last either way, so it survives only where a whole run is a gap.
        lowest, highest = (np.lexsort((sign * self.values, runs))[starts] for sign in (1, -1))
        keep = np.union1d(lowest, highest)
        self._numbers, self.times = self._numbers[keep], self.times[keep]
        self.values = self.values[keep]


class ThinnedPath:
    """Points in a plane, as complex numbers. Past the limit it is no longer `joined`, and holds
    one point for each cell of a grid that it has visited.
    """

    def __init__(self) -> None:
        self.points: NDArray[np.complex128] = np.empty(0, np.complex128)
        self.joined = True
        self._cell = _FINEST_CELL

    def add(self, points: NDArray[np.complex128]) -> None:
        both = np.append(self.points, points)
        known = np.isfinite(both)
        self.points = both[known | np.append(False, known[:-1])]
        self.joined &= len(self.points) <= MAX_PATH_POINTS
        if not self.joined:
            self.points = self.points[np.isfinite(self.points)]
            self._keep_one_per_cell()
        while len(self.points) > MAX_PATH_POINTS:
            self._cell *= 2**0.5
            self._keep_one_per_cell()

    def _keep_one_per_cell(self) -> None:
        _, firsts = np.unique(np.round(self.points / self._cell), return_index=True)
        self.points = self.points[np.sort(firsts)]
