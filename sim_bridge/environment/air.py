"""The upper atmosphere at mean solar activity, turning with the Earth."""

import math
from bisect import bisect

from sim_bridge.environment.orbit import EARTH_RADIUS_M
from sim_bridge.maths import Vec, length, plus, scaled

_EARTH_RATE_RAD_S = 7.292115e-5
_FLATTENING = 1 / 298.257

# Height in km and density in kg/m^3, from CIRA-72 as tabled by Vallado, Fundamentals of
# Astrodynamics and Applications, table 8-4. Between rows, and past the last, it is exponential.
_DENSITIES = [
    (100.0, 5.297e-7),
    (120.0, 2.438e-8),
    (150.0, 2.070e-9),
    (200.0, 2.789e-10),
    (250.0, 7.248e-11),
    (300.0, 2.418e-11),
    (350.0, 9.518e-12),
    (400.0, 3.725e-12),
    (450.0, 1.585e-12),
    (500.0, 6.967e-13),
    (600.0, 1.454e-13),
    (700.0, 3.614e-14),
    (800.0, 1.170e-14),
    (900.0, 5.245e-15),
    (1000.0, 3.019e-15),
]


def density_kg_m3(height_km: float) -> float:
    row = bisect(_DENSITIES, (height_km, 0.0), 1, len(_DENSITIES) - 1)
    (low_km, below), (high_km, above) = _DENSITIES[row - 1], _DENSITIES[row]
    return below * math.pow(above / below, (height_km - low_km) / (high_km - low_km))


def wind_gci(position_m: Vec, velocity_m_s: Vec) -> Vec:
    """The dynamic pressure in Pa, along the way that the air flows past."""
    x, y, z = position_m
    radius_m = length(position_m)
    ground_m = EARTH_RADIUS_M * (1 - _FLATTENING * z * z / (radius_m * radius_m))
    flow = plus((-_EARTH_RATE_RAD_S * y, _EARTH_RATE_RAD_S * x, 0.0), velocity_m_s, -1.0)
    return scaled(flow, 0.5 * density_kg_m3((radius_m - ground_m) / 1e3) * length(flow))
