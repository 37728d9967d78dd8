"""The true orbit: SGP4, turned from its TEME frame to J2000 by ERFA."""

import math
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

from hal.interface import HalError
from sim_bridge.maths import ZERO, Vec, dot, length, vec

Array = NDArray[np.float64]

EARTH_RADIUS_M = 6378137.0
EARTH_MU_M3_S2 = 3.986004418e14
UNIX_EPOCH_JD = 2440587.5
DAY_S = 86400.0

_SGP4_EPOCH_UNIX_S = -631238400.0  # 1949-12-31
_LOWEST_M, _HIGHEST_M = 100e3, 5000e3
_HEIGHTS = f"{_LOWEST_M / 1e3:g} to {_HIGHEST_M / 1e3:g} km"
_SEARCH_STEP_S = 60
# Long after a decay SGP4 gives orbits again, but not before 1.5 times the age at which it failed.
_SEARCH_RATIO = 1.2


class MeanElements(NamedTuple):
    """What a two-line element set holds. The angles are in TEME."""

    epoch_s: float
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float = 0.0


def semi_major_axis_m(elements: MeanElements) -> float:
    return math.cbrt(EARTH_MU_M3_S2 / (elements.mean_motion_rev_day * math.tau / DAY_S) ** 2)


def teme_from_gci(unix_s: float) -> Array:
    """Precession, nutation and the equation of the equinoxes (Vallado et al., AIAA 2006-6753)."""
    date = (UNIX_EPOCH_JD, unix_s / DAY_S)
    matrix: Array = erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date))
    return matrix


def fixed_from_teme(unix_s: Array) -> Array:
    """A matrix for each date. UTC stands in for UT1, and the pole does not wander."""
    matrices: Array = erfa.rz(erfa.gmst82(UNIX_EPOCH_JD, unix_s / DAY_S), np.eye(3))
    return matrices


class Orbit:
    def __init__(self, elements: MeanElements) -> None:
        self.elements = elements
        self._epoch_s = elements.epoch_s
        self._satellite = Satrec()
        self._satellite.sgp4init(
            *(WGS72, "i", 0, (elements.epoch_s - _SGP4_EPOCH_UNIX_S) / DAY_S),
            *(elements.bstar, 0.0, 0.0, elements.eccentricity),
            *map(math.radians, (elements.perigee_deg, elements.inclination_deg)),
            math.radians(elements.anomaly_deg),
            elements.mean_motion_rev_day * math.tau / 1440,
            math.radians(elements.node_deg),
        )
        self._hour: float | None = None
        self._to_gci_m = (ZERO, ZERO, ZERO)

    def state(self, unix_s: float) -> tuple[Vec, Vec]:
        """Position in m and velocity in m/s, in GCI."""
        state = self._state_teme(unix_s - self._epoch_s)
        if state is None:
            raise HalError(self._why_unflyable(unix_s - self._epoch_s))
        position, velocity = state
        if unix_s // 3600 != self._hour:
            # The frame turns 0.006 arcsec in an hour.
            self._hour = unix_s // 3600
            rows = (1e3 * teme_from_gci(self._hour * 3600).T).tolist()
            self._to_gci_m = (vec(rows[0]), vec(rows[1]), vec(rows[2]))
        x, y, z = self._to_gci_m
        return (
            (dot(x, position), dot(y, position), dot(z, position)),
            (dot(x, velocity), dot(y, velocity), dot(z, velocity)),
        )

    def check_flight(self, start_s: float, duration_s: float) -> None:
        """Refuse an orbit that is out of range in the flight, or decays between its epoch and then.

        Heights are tried through the first and last three hours, which hold any low orbit.
        """
        first_s = start_s - self._epoch_s
        last_s = first_s + duration_s
        ages_s = [first_s, last_s]
        for offset_s in range(_SEARCH_STEP_S, int(min(duration_s, 3 * 3600)), _SEARCH_STEP_S):
            ages_s += [first_s + offset_s, last_s - offset_s]
        failures_s = [age_s for age_s in ages_s if self._state_teme(age_s) is None]
        for end_s in (first_s, last_s):
            age_s = end_s
            while abs(age_s) > _SEARCH_STEP_S:
                if self._satellite.sgp4_tsince(age_s / 60)[0]:
                    failures_s.append(age_s)
                age_s /= _SEARCH_RATIO
        if failures_s:
            raise HalError(self._why_unflyable(min(failures_s, key=abs)))

    def _state_teme(self, age_s: float) -> tuple[Vec, Vec] | None:
        teme: tuple[int, Vec, Vec] = self._satellite.sgp4_tsince(age_s / 60)
        error, position, velocity = teme
        height_m = 1e3 * length(position) - EARTH_RADIUS_M
        return (position, velocity) if not error and _LOWEST_M < height_m < _HIGHEST_M else None

    def _why_unflyable(self, age_s: float) -> str:
        """The elements' own heights are the cause if they are out of range, and else their age."""
        elements = self.elements
        rate_rad_s = elements.mean_motion_rev_day * math.tau / DAY_S
        axis_m = semi_major_axis_m(elements)
        perigee_m = axis_m * (1 - elements.eccentricity) - EARTH_RADIUS_M
        apogee_m = axis_m * (1 + elements.eccentricity) - EARTH_RADIUS_M
        if perigee_m < _LOWEST_M or apogee_m > _HIGHEST_M or abs(age_s) < 2 * math.tau / rate_rad_s:
            return (
                f"its height is {perigee_m / 1e3:.0f} to {apogee_m / 1e3:.0f} km,"
                f" and only {_HEIGHTS} can be flown"
            )
        return (
            f"by {abs(age_s) / DAY_S:.4g} days {'after' if age_s > 0 else 'before'} the elements'"
            f" epoch, SGP4 has the orbit decayed or outside {_HEIGHTS};"
            " give elements nearer the scenario's epoch"
        )

    def positions_teme_m(self, unix_s: Array) -> Array:
        minutes = ((unix_s - self._epoch_s) / 60).tolist()
        positions_km = [self._satellite.sgp4_tsince(each)[1] for each in minutes]
        return 1e3 * np.array(positions_km, dtype=np.float64)
