"""The onboard orbit: SGP4 on uplinked mean elements, and the frames that go with it."""

import math
from functools import cached_property
from typing import Any

from sgp4.api import WGS72, Satrec

from fsw.maths.quaternions import Quaternion, from_euler_313, inverse
from fsw.maths.units import ARCSEC, DAY_S, DEGREE
from fsw.maths.vectors import Vector, norm
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

EARTH_RADIUS_KM = 6378.137

_SGP4_EPOCH_UNIX_S = -631238400.0  # 1949-12-31
_J2000_UNIX_S = 946728000.0
_CENTURY_S = 36525 * DAY_S
_MINUTES_A_DAY = 1440
_EARTH_MU_KM3_S2 = 398600.8
# Some years past an orbit's decay, SGP4 stops reporting an error and gives ever wider orbits.
_MOST_APOGEE_GROWTH = 1.1


class EphemerisTable(Table, name="ephemeris", deliberate=True):
    """The orbit, as the mean elements of a two-line element set. The angles are in TEME."""

    loaded: bool = flag("Whether these elements are this flight's")
    epoch_s: float = real("Their date, in Unix seconds", "s", -1e9, 2**32)
    mean_motion_rev_day: float = real("Mean motion", "rev/day", 6, 17)
    eccentricity: float = real("Eccentricity", "", 0, 0.5)
    inclination_deg: float = real("Inclination", "deg", 0, 180)
    node_deg: float = real("Right ascension of the ascending node", "deg", 0, 360)
    perigee_deg: float = real("Argument of perigee", "deg", 0, 360)
    anomaly_deg: float = real("Mean anomaly", "deg", 0, 360)
    bstar: float = real("SGP4's drag term", "1/Earth radii", -1, 1)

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
    def _farthest_km(self) -> float:
        period_s = DAY_S / self.mean_motion_rev_day
        axis_km = math.cbrt(_EARTH_MU_KM3_S2 * (period_s / math.tau) ** 2)
        return _MOST_APOGEE_GROWTH * axis_km * (1 + self.eccentricity)

    def state_teme(self, unix_s: float) -> tuple[Vector, Vector] | None:
        """Position in km and velocity in km/s, or None if the elements give none for that date."""
        if not self.loaded:
            return None
        error, position, velocity = self._satellite.sgp4_tsince((unix_s - self.epoch_s) / 60)
        return (position, velocity) if not error and norm(position) < self._farthest_km else None


def gci_from_teme(unix_s: float) -> Quaternion:
    """The IAU 1976 precession. Nutation, under 0.003 degrees, is left out."""
    t = (unix_s - _J2000_UNIX_S) / _CENTURY_S
    zeta = (2306.2181 + 0.30188 * t) * t * ARCSEC
    theta = (2004.3109 - 0.42665 * t) * t * ARCSEC
    z = (2306.2181 + 1.09468 * t) * t * ARCSEC
    return inverse(from_euler_313(math.pi / 2 - zeta, theta, -math.pi / 2 - z))


def sidereal_angle(unix_s: float) -> float:
    """Greenwich mean sidereal time, which turns TEME to the Earth. UTC stands in for UT1."""
    return (280.46061837 + 360.98564736629 * (unix_s - _J2000_UNIX_S) / DAY_S) % 360 * DEGREE
