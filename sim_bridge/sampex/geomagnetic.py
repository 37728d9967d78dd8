"""The true magnetic field: IGRF-14 to degree 13.

It uses Cunningham's Cartesian recursion (Montenbruck and Gill, Satellite Orbits, 3.2), which
shares no formula with the flight software's spherical one.
"""

import math
from functools import cache
from importlib.resources import files

import erfa
import numpy as np

from sim_bridge.maths import Vec
from sim_bridge.sampex.orbit import DAY_S, UNIX_EPOCH_JD, Array, Orbit, teme_from_gci

MAX_DEGREE = 13

_REFERENCE_RADIUS_M = 6371200.0
# A straight line between knots this far apart errs by about 1 nT.
_KNOT_SPACING_S = 4.0
_KNOTS_AT_ONCE = 512


@cache
def _igrf() -> tuple[Array, Array]:
    """The years, and a row for each term: its degree, its order and its value in each year."""
    lines = (files("sim_bridge.sampex") / "igrf14.csv").read_text(encoding="utf-8").splitlines()
    header, *rows = (line.split(",") for line in lines if not line.startswith("#"))
    return np.array(header[2:], dtype=float), np.array(rows, dtype=float)


def _coefficients(unix_s: float) -> dict[tuple[int, int], complex]:
    """g - ih, unnormalised. Outside the model's years, its first or last trend goes on."""
    years, rows = _igrf()
    year = 1970 + unix_s / (365.25 * DAY_S)
    at = int(np.clip(np.searchsorted(years, year) - 1, 0, len(years) - 2))
    share = (year - years[at]) / (years[at + 1] - years[at])
    terms: dict[tuple[int, int], complex] = {}
    for degree, order, early, late in rows[:, [0, 1, at + 2, at + 3]].tolist():
        n, m = int(degree), abs(int(order))
        schmidt = math.sqrt(2 * math.factorial(n - m) / math.factorial(n + m)) if m else 1.0
        value = schmidt * (early + share * (late - early))
        terms[n, m] = terms.get((n, m), 0) + (-1j * value if order < 0 else value)
    return terms


def field_earth_fixed_nt(positions_m: Array, unix_s: float, degree: int) -> Array:
    """A row of field for each row of Earth-fixed position."""
    x, y, z = positions_m.T / _REFERENCE_RADIUS_M
    shrink = 1 / (x * x + y * y + z * z)
    solid = {(0, 0): np.sqrt(shrink) + 0j}
    for m in range(degree + 2):
        if m:
            solid[m, m] = (2 * m - 1) * (x + 1j * y) * shrink * solid[m - 1, m - 1]
        for n in range(m + 1, degree + 2):
            below = (n + m - 1) * solid[n - 2, m] if n > m + 1 else 0
            solid[n, m] = ((2 * n - 1) * z * solid[n - 1, m] - below) * shrink / (n - m)
    across, up = np.zeros(len(x), complex), np.zeros(len(x))
    for (n, m), term in _coefficients(unix_s).items():
        if n > degree:
            continue
        up += (n - m + 1) * (term * solid[n + 1, m]).real
        if m:
            lower = (n - m + 2) * (n - m + 1) * np.conj(term * solid[n + 1, m - 1])
            across += 0.5 * (term * solid[n + 1, m + 1] - lower)
        else:
            across += term * solid[n + 1, 1]
    return np.column_stack([across.real, across.imag, up])


class FieldAlongOrbit:
    """Works out half an hour of the field at a time, and interpolates."""

    def __init__(self, orbit: Orbit, degree: int) -> None:
        self._orbit = orbit
        self._degree = degree
        self._block: int | None = None
        self._knots: list[Vec] = []

    def at(self, unix_s: float) -> Vec:
        """In tesla, in GCI."""
        place = unix_s / _KNOT_SPACING_S
        knot = math.floor(place)
        block, index, share = knot // _KNOTS_AT_ONCE, knot % _KNOTS_AT_ONCE, place - knot
        if block != self._block:
            self._block = block
            self._knots = [(x, y, z) for x, y, z in self._work_out(block).tolist()]
        (a, b, c), (x, y, z) = self._knots[index], self._knots[index + 1]
        return (a + share * (x - a), b + share * (y - b), c + share * (z - c))

    def _work_out(self, block: int) -> Array:
        times_s = (block * _KNOTS_AT_ONCE + np.arange(_KNOTS_AT_ONCE + 1.0)) * _KNOT_SPACING_S
        fixed_from_teme = erfa.rz(erfa.gmst82(UNIX_EPOCH_JD, times_s / DAY_S), np.eye(3))
        positions_m = erfa.rxp(fixed_from_teme, self._orbit.positions_teme_m(times_s))
        field_nt = field_earth_fixed_nt(positions_m, times_s[0], self._degree)
        field: Array = 1e-9 * erfa.trxp(fixed_from_teme, field_nt) @ teme_from_gci(times_s[0])
        return field
