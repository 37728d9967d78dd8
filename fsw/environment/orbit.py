"""The onboard orbit: SGP4 on uplinked mean elements, and the frames that go with it."""

import math
from functools import cached_property
from typing import Any

from sgp4.api import WGS72, Satrec

from fsw.environment.surroundings import EARTH_RADIUS_KM
from fsw.maths.quaternions import Quaternion, from_euler_313, inverse
from fsw.maths.units import ARCSEC, DAY_S, DEGREE, J2000_UNIX_S
from fsw.maths.vectors import Vector, norm
from fsw.services.rules import require
from tlm_cmd.declarations import Event, Severity, Table
from tlm_cmd.fields import flag, real

STALE_AFTER_DAYS = 30.0

_SGP4_EPOCH_UNIX_S = -631238400.0  # 1949-12-31
_CENTURY_S = 36525 * DAY_S
_MINUTES_A_DAY = 1440
_EARTH_MU_KM3_S2 = 398600.8
_FEWEST_REV_DAY, _MOST_REV_DAY, _MOST_ECCENTRIC = 6, 17, 0.5
_MOST_APOGEE_GROWTH = 1.1
# Long after a decay SGP4 gives orbits again, but not before 1.5 times the age at which it failed.
_SEARCH_RATIO = 1.2
_YOUNGEST_S, _OLDEST_S = 3600.0, 1e10

EPHEMERIS_STALE = Event(
    200, "ephemeris_stale", Severity.MEDIUM, "The ephemeris is {days:.0f} days from its epoch"
)
EPHEMERIS_UNUSABLE = Event(201, "ephemeris_unusable", Severity.HIGH, "No orbit: {reason}")


class EphemerisTable(Table, name="ephemeris", deliberate=True):
    """The orbit, as the mean elements of a two-line element set. The angles are in TEME."""

    loaded: bool = flag("Whether these elements are this flight's")
    epoch_s: float = real("Their date, in Unix seconds", "s", -1e9, 2**32)
    mean_motion_rev_day: float = real("Mean motion; 6 to 17 is a low orbit", "rev/day", 0.01, 100)
    eccentricity: float = real("Eccentricity; at most 0.5 in a low orbit", "", 0, 1)
    inclination_deg: float = real("Inclination", "deg", 0, 180)
    node_deg: float = real("Right ascension of the ascending node", "deg", 0, 360)
    perigee_deg: float = real("Argument of perigee", "deg", 0, 360)
    anomaly_deg: float = real("Mean anomaly", "deg", 0, 360)
    bstar: float = real("SGP4's drag term", "1/Earth radii", -1, 1)
    stale_after_days: float = real(
        "An event tells of elements this far from their date",
        "days",
        0,
        1e5,
        default=STALE_AFTER_DAYS,
        added=True,
    )

    def check(self) -> None:
        complaint = f"{self._heights}, which is not a low orbit"
        low = _FEWEST_REV_DAY <= self.mean_motion_rev_day <= _MOST_REV_DAY
        require(low, "mean_motion_rev_day", complaint)
        require(self.eccentricity <= _MOST_ECCENTRIC, "eccentricity", complaint)

    @cached_property
    def _satellite(self) -> Any:
        satellite = Satrec()
        satellite.sgp4init(
            *(WGS72, "i", 0, (self.epoch_s - _SGP4_EPOCH_UNIX_S) / DAY_S),
            *(self.bstar, 0.0, 0.0, self.eccentricity),
            *(self.perigee_deg * DEGREE, self.inclination_deg * DEGREE, self.anomaly_deg * DEGREE),
            *(self.mean_motion_rev_day * math.tau / _MINUTES_A_DAY, self.node_deg * DEGREE),
        )
        return satellite

    @cached_property
    def axis_km(self) -> float:
        period_s = DAY_S / self.mean_motion_rev_day
        return math.cbrt(_EARTH_MU_KM3_S2 * (period_s / math.tau) ** 2)

    @cached_property
    def _perigee_km(self) -> float:
        return self.axis_km * (1 - self.eccentricity) - EARTH_RADIUS_KM

    @cached_property
    def _farthest_km(self) -> float:
        """From the Earth's centre. Beyond this SGP4 has diverged."""
        return _MOST_APOGEE_GROWTH * self.axis_km * (1 + self.eccentricity)

    @cached_property
    def _heights(self) -> str:
        apogee_km = self.axis_km * (1 + self.eccentricity) - EARTH_RADIUS_KM
        return f"the height is {self._perigee_km:.0f} to {apogee_km:.0f} km"

    @cached_property
    def _life_s(self) -> tuple[float, float]:
        """The ages, before and after the epoch, at which SGP4 is first found to fail."""
        return self._first_failure_s(-_YOUNGEST_S), self._first_failure_s(_YOUNGEST_S)

    def _first_failure_s(self, age_s: float) -> float:
        while abs(age_s) < _OLDEST_S and self._propagate(age_s):
            age_s *= _SEARCH_RATIO
        return age_s

    def _propagate(self, age_s: float) -> tuple[Vector, Vector] | None:
        error, position, velocity = self._satellite.sgp4_tsince(age_s / 60)
        return (position, velocity) if not error and norm(position) < self._farthest_km else None

    def state_teme(self, unix_s: float) -> tuple[Vector, Vector] | None:
        """Position in km and velocity in km/s, or None if the elements give none for that date."""
        if not self.loaded:
            return None
        age_s, (first_s, last_s) = unix_s - self.epoch_s, self._life_s
        return self._propagate(age_s) if first_s < age_s < last_s else None

    def age_days(self, unix_s: float) -> float:
        return abs(unix_s - self.epoch_s) / DAY_S

    def obstacle(self, unix_s: float) -> str | None:
        """Why there is no orbit for that date, or None if there is one."""
        if self.state_teme(unix_s):
            return None
        if not self.loaded:
            return "the ephemeris table is not loaded"
        if self._perigee_km <= 0:
            return f"by the ephemeris table {self._heights}"
        return (
            f"the ephemeris is {self.age_days(unix_s):.0f} days from its epoch,"
            " and SGP4 has the orbit decay or diverge by then"
        )


def gci_from_teme(unix_s: float) -> Quaternion:
    """The IAU 1976 precession. Nutation, under 0.003 degrees, is left out."""
    t = (unix_s - J2000_UNIX_S) / _CENTURY_S
    zeta = (2306.2181 + 0.30188 * t) * t * ARCSEC
    theta = (2004.3109 - 0.42665 * t) * t * ARCSEC
    z = (2306.2181 + 1.09468 * t) * t * ARCSEC
    return inverse(from_euler_313(math.pi / 2 - zeta, theta, -math.pi / 2 - z))


def sidereal_angle(unix_s: float) -> float:
    """Greenwich mean sidereal time, which turns TEME to the Earth. UTC stands in for UT1."""
    return (280.46061837 + 360.98564736629 * (unix_s - J2000_UNIX_S) / DAY_S) % 360 * DEGREE
