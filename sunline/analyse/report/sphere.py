"""Directions on Lambert's azimuthal equal-area map, centred on +z."""

import math

import numpy as np
from numpy.typing import NDArray

from sunline.simulate.judging.truth import Array

COVERAGE_CELL_DEG = 3.0

_BANDS = round(2 / math.radians(COVERAGE_CELL_DEG))
_SECTORS = round(360 / COVERAGE_CELL_DEG)


def radius_at(angle_deg: float) -> float:
    return 2 * math.sin(math.radians(angle_deg) / 2)


def project(directions: Array) -> NDArray[np.complex128]:
    x, y, z = directions.T
    from_centre = np.arctan2(np.hypot(x, y), z)
    from_centre[~directions.any(axis=1)] = math.nan
    radius, bearing = 2 * np.sin(from_centre / 2), np.arctan2(y, x)
    points: NDArray[np.complex128] = radius * (np.cos(bearing) + 1j * np.sin(bearing))
    return points


class Coverage:
    """The share of the sphere that has been visited, in cells of equal area."""

    def __init__(self) -> None:
        self._seen = np.zeros((_BANDS, _SECTORS), bool)

    def add(self, points: NDArray[np.complex128]) -> None:
        points = points[np.isfinite(points)]
        bands = np.minimum(np.abs(points) ** 2 / 4 * _BANDS, _BANDS - 1).astype(int)
        sectors = np.floor(np.angle(points) / math.tau * _SECTORS).astype(int) % _SECTORS
        self._seen[bands, sectors] = True

    @property
    def share(self) -> float:
        return float(self._seen.mean())
