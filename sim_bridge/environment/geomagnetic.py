"""The true magnetic field: IGRF-14 to degree 13.

It uses Cunningham's Cartesian recursion (Montenbruck and Gill, Satellite Orbits, 3.2), which
shares no formula with the flight software's spherical one.
"""

import math
from functools import cache
from importlib.resources import files

import erfa
import numpy as np

from sim_bridge.environment.along_orbit import AlongOrbit
from sim_bridge.environment.orbit import (
    DAY_S,
    Array,
    Orbit,
    fixed_from_teme,
    semi_major_axis_m,
    teme_from_gci,
)
from sim_bridge.noise import generator

MAX_DEGREE = 13

_REFERENCE_RADIUS_M = 6371200.0


@cache
def _igrf() -> tuple[Array, Array]:
    """The years, and a row for each term: its degree, its order and its value in each year."""
    path = files("sim_bridge.environment") / "igrf14.csv"
    lines = path.read_text(encoding="utf-8").splitlines()
    header, *rows = (line.split(",") for line in lines if not line.startswith("#"))
    return np.array(header[2:], dtype=float), np.array(rows, dtype=float)


def _coefficients(unix_s: float, errors_nt: Array | None) -> dict[tuple[int, int], complex]:
    """g - ih, unnormalised. Outside the model's years, its first or last trend goes on."""
    years, rows = _igrf()
    year = 1970 + unix_s / (365.25 * DAY_S)
    at = int(np.clip(np.searchsorted(years, year) - 1, 0, len(years) - 2))
    share = (year - years[at]) / (years[at + 1] - years[at])
    terms: dict[tuple[int, int], complex] = {}
    chosen = rows[:, [0, 1, at + 2, at + 3]]
    if errors_nt is not None:
        chosen[:, 2:] += errors_nt[:, None]
    for degree, order, early, late in chosen.tolist():
        n, m = int(degree), abs(int(order))
        schmidt = math.sqrt(2 * math.factorial(n - m) / math.factorial(n + m)) if m else 1.0
        value = schmidt * (early + share * (late - early))
        terms[n, m] = terms.get((n, m), 0) + (-1j * value if order < 0 else value)
    return terms


def field_earth_fixed_nt(
    positions_m: Array, unix_s: float, degree: int, errors_nt: Array | None = None
) -> Array:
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
    for (n, m), term in _coefficients(unix_s, errors_nt).items():
        if n > degree:
            continue
        up += (n - m + 1) * (term * solid[n + 1, m]).real
        if m:
            lower = (n - m + 2) * (n - m + 1) * np.conj(term * solid[n + 1, m - 1])
            across += 0.5 * (term * solid[n + 1, m + 1] - lower)
        else:
            across += term * solid[n + 1, 1]
    return np.column_stack([across.real, across.imag, up])


def coefficient_errors_nt(rms_nt: float, radius_m: float, degree: int, seed: int) -> Array:
    """A random change to each term, whose field has that RMS size over a sphere of that radius.

    Each degree n has an equal share of the mean square, which for its Schmidt coefficients is
    (n + 1) (reference radius / radius)^(2n + 4) sum(g^2 + h^2).
    """
    degrees = _igrf()[1][:, 0].astype(int)
    draws = generator(seed, "field").standard_normal(len(degrees))
    squares = np.bincount(degrees, draws**2)[degrees]
    weights = (degrees + 1) * (_REFERENCE_RADIUS_M / radius_m) ** (2 * degrees + 4)
    errors_nt: Array = rms_nt * draws / np.sqrt(degree * weights * squares)
    return errors_nt


def field_along(orbit: Orbit, degree: int, error_nt: float = 0.0, seed: int = 0) -> AlongOrbit:
    """In tesla, in GCI. The part that no model has is fixed in the Earth, and seeded."""
    errors_nt = coefficient_errors_nt(error_nt, semi_major_axis_m(orbit.elements), degree, seed)

    def evaluate(times_s: Array) -> Array:
        first_s, to_fixed = float(times_s[0]), fixed_from_teme(times_s)
        positions_m = erfa.rxp(to_fixed, orbit.positions_teme_m(times_s))
        field_nt = field_earth_fixed_nt(positions_m, first_s, degree, errors_nt)
        field: Array = 1e-9 * erfa.trxp(to_fixed, field_nt) @ teme_from_gci(first_s)
        return field

    return AlongOrbit(evaluate)
