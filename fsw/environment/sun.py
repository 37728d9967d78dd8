"""The Sun's direction in J2000, and the Rotating Sun Referenced (RSR) frame built on it.

The usual two-term formula is good to 36 arcsec, which a 20 arcsec Sun sensor would show as a
pattern in its residuals. The table's longer series is good to a few.
"""

import math

from fsw.environment.aberration import earth_velocity
from fsw.maths.quaternions import IDENTITY, Quaternion, from_axes
from fsw.maths.units import ARCSEC, DEGREE, J2000_UNIX_S, YEAR_S
from fsw.maths.vectors import X_AXIS, Z_AXIS, ZERO, Vector, cross, unit
from fsw.part import Part
from fsw.services.rules import require
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

Term = tuple[float, float, float, float]


class SunTable(Table, name="sun"):
    """The Sun in the J2000 ecliptic. A term is arcsec, phase in deg, deg a year, power of years."""

    update_period_s: float = real("Time between updates", "s", 0, 600)
    obliquity_deg: float = real("Tilt of the ecliptic", "deg", 0, 60)
    longitude_deg: float = real("Mean longitude at J2000", "deg", 0, 360)
    longitude_rate_deg_year: float = real("Its rate", "deg/year", 0, 1000)
    longitude_terms: tuple[Term, ...] = real("Cosine terms", "", -1e6, 1e6, shape=(4,), up_to=32)
    latitude_terms: tuple[Term, ...] = real("Cosine terms", "", -1e6, 1e6, shape=(4,), up_to=8)

    def check(self) -> None:
        for key in ("longitude_terms", "latitude_terms"):
            powers = {term[3] for term in getattr(self, key)}
            require(powers <= {0, 1}, key, "the power of years must be 0 or 1")


def sun_direction(table: SunTable, unix_s: float) -> Vector:
    years = (unix_s - J2000_UNIX_S) / YEAR_S
    mean_longitude = (table.longitude_deg + table.longitude_rate_deg_year * years) * DEGREE
    longitude = mean_longitude + _series(table.longitude_terms, years)
    latitude = _series(table.latitude_terms, years)
    y, z = math.cos(latitude) * math.sin(longitude), math.sin(latitude)
    sine, cosine = math.sin(table.obliquity_deg * DEGREE), math.cos(table.obliquity_deg * DEGREE)
    return (math.cos(latitude) * math.cos(longitude), y * cosine - z * sine, y * sine + z * cosine)


def rsr_frame(sun_gci: Vector) -> Quaternion:
    """`q_rsr_from_gci`: z on the Sun, and x along z crossed with north (Markley et al.)."""
    x_axis = unit(cross(sun_gci, Z_AXIS), X_AXIS)
    return from_axes((x_axis, cross(sun_gci, x_axis), sun_gci))


class SunEphemeris:
    """`sun_gci` is geometric. `velocity_gci` is the Earth's, over the speed of light."""

    def __init__(self) -> None:
        self.sun_gci = Z_AXIS
        self.velocity_gci = ZERO
        self.q_rsr_from_gci = IDENTITY
        self._updated_s = -math.inf

    def update(self, table: SunTable, time_s: float) -> None:
        if not 0 <= time_s - self._updated_s < table.update_period_s:
            self._updated_s = time_s
            self.sun_gci = sun_direction(table, time_s + 0.5 * table.update_period_s)
            self.velocity_gci = earth_velocity(self.sun_gci, table.obliquity_deg * DEGREE)
            self.q_rsr_from_gci = rsr_frame(self.sun_gci)


def _series(terms: tuple[Term, ...], years: float) -> float:
    total = 0.0
    for amplitude, phase, frequency, power in terms:
        wave = amplitude * math.cos((phase + frequency * years) * DEGREE)
        total += wave * years if power else wave
    return total * ARCSEC


def _install(vehicle: Vehicle) -> None:
    sun = vehicle.the(SunEphemeris)
    vehicle.models.append(lambda: sun.update(vehicle.tables[SunTable], vehicle.clock.time_s))


PART = Part(_install, (SunTable,))
