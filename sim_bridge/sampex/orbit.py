"""The true orbit: SGP4, turned from its TEME frame to J2000 by ERFA."""

import math
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

from hal.interface import HalError
from sim_bridge.maths import NOTHING, Vec, dot, length, vec

Array = NDArray[np.float64]

EARTH_RADIUS_M = 6378137.0
EARTH_MU_M3_S2 = 3.986004418e14
UNIX_EPOCH_JD = 2440587.5
DAY_S = 86400.0

_SGP4_EPOCH_UNIX_S = -631238400.0  # 1949-12-31
_LOWEST_M, _HIGHEST_M = 100e3, 5000e3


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


def teme_from_gci(unix_s: float) -> Array:
    """Precession, nutation and the equation of the equinoxes (Vallado et al., AIAA 2006-6753)."""
    date = (UNIX_EPOCH_JD, unix_s / DAY_S)
    matrix: Array = erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date))
    return matrix


class Orbit:
    def __init__(self, elements: MeanElements) -> None:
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
        self._to_gci_m = (NOTHING, NOTHING, NOTHING)

    def state(self, unix_s: float) -> tuple[Vec, Vec]:
        """Position in m and velocity in m/s, in GCI."""
        teme: tuple[int, Vec, Vec] = self._satellite.sgp4_tsince((unix_s - self._epoch_s) / 60)
        error, position, velocity = teme
        height_m = 1e3 * length(position) - EARTH_RADIUS_M
        if error or not _LOWEST_M < height_m < _HIGHEST_M:
            raise HalError(
                f"{(unix_s - self._epoch_s) / DAY_S:.6g} days from its own epoch, the orbit is not"
                f" between {_LOWEST_M / 1e3:g} and {_HIGHEST_M / 1e3:g} km up"
            )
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

    def positions_teme_m(self, unix_s: Array) -> Array:
        minutes = ((unix_s - self._epoch_s) / 60).tolist()
        positions_km = [self._satellite.sgp4_tsince(each)[1] for each in minutes]
        return 1e3 * np.array(positions_km, dtype=np.float64)
