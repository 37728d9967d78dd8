"""The onboard magnetic field: a spherical harmonic series (Wertz, 1978, appendix H)."""

import math

from fsw.maths.units import YEAR_S
from fsw.maths.vectors import Vector
from fsw.services.rules import require
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

MAX_DEGREE = 10
EPOCHS = 9

# sqrt(n^2 - m^2) at [m][n], for the Legendre functions' recursion in n.
_ROOTS: list[list[float]] = [
    [math.sqrt(max(n * n - m * m, 0)) for n in range(MAX_DEGREE + 2)] for m in range(MAX_DEGREE + 1)
]


class FieldTable(Table, name="field"):
    """The field model. Before its first year and after its last, the nearest trend goes on."""

    degree: int = integer("Where the series is cut off", 1, MAX_DEGREE)
    update_period_s: float = real("Time between evaluations, which are interpolated", "s", 0.05, 60)
    radius_km: float = real("Reference radius", "km", 6000, 7000)
    first_year: float = real("Of the first column", "", 1900, 2200)
    step_years: float = real("Between columns", "", 0.1, 100)
    coefficients_nt: tuple[tuple[float, ...], ...] = real(
        "Schmidt semi-normalised, a row each in the order g10, g11, h11, g20 and so on",
        "nT",
        -1e5,
        1e5,
        shape=(EPOCHS,),
        up_to=MAX_DEGREE * (MAX_DEGREE + 2),
    )

    def check(self) -> None:
        rows = self.degree * (self.degree + 2)
        require(len(self.coefficients_nt) >= rows, "degree", f"needs {rows} rows of coefficients")


def field_nt(table: FieldTable, position_km: Vector, sidereal: float, unix_s: float) -> Vector:
    """The field, in a frame that the Earth has turned from by the angle `sidereal` about z."""
    x, y, z = position_km
    radius, azimuth = math.hypot(x, y, z), math.atan2(y, x)
    # The east part divides by this sine, and has a limit at the pole.
    sine, cosine = max(math.hypot(x, y) / radius, 1e-9), z / radius
    up, south, east = _spherical(
        _coefficients(table, unix_s),
        table.degree,
        table.radius_km / radius,
        sine,
        cosine,
        azimuth - sidereal,
    )
    out, c, s = up * sine + south * cosine, math.cos(azimuth), math.sin(azimuth)
    return (out * c - east * s, out * s + east * c, up * cosine - south * sine)


def _coefficients(table: FieldTable, unix_s: float) -> list[float]:
    place = (1970 + unix_s / YEAR_S - table.first_year) / table.step_years
    at = max(0, min(math.floor(place), EPOCHS - 2))
    share, rows = place - at, table.coefficients_nt[: table.degree * (table.degree + 2)]
    return [row[at] + share * (row[at + 1] - row[at]) for row in rows]


def _spherical(
    gauss: list[float], degree: int, ratio: float, sine: float, cosine: float, longitude: float
) -> Vector:
    """Up, south and east. `p` is a Legendre function, and `slope` its rate with colatitude."""
    up = south = east = 0.0
    sectoral, falls = 1.0, [ratio ** (n + 2) for n in range(degree + 1)]
    for m in range(degree + 1):
        if m:
            sectoral *= sine * (math.sqrt(1 - 0.5 / m) if m > 1 else 1.0)
        p, slope, p_below, slope_below = sectoral, m * sectoral * cosine / sine, 0.0, 0.0
        c, s = math.cos(m * longitude), math.sin(m * longitude)
        roots, column = _ROOTS[m], max(2 * m - 1, 0)
        for n in range(m, degree + 1):
            if n:
                row = n * n - 1 + column
                g, h, fall = gauss[row], gauss[row + 1] if m else 0.0, falls[n]
                wave = fall * (g * c + h * s)
                up += (n + 1) * wave * p
                south -= wave * slope
                east += m * fall * (g * s - h * c) * p / sine
            odd, back, onward = 2 * n + 1, roots[n], roots[n + 1]
            p, slope, p_below, slope_below = (
                (odd * cosine * p - back * p_below) / onward,
                (odd * (cosine * slope - sine * p) - back * slope_below) / onward,
                p,
                slope,
            )
    return (up, south, east)
