"""Places on the WGS 84 ellipsoid, and where they are in GCI."""

import math

from fsw.environment.orbit import gci_from_teme, sidereal_angle
from fsw.environment.surroundings import EARTH_RADIUS_KM
from fsw.maths.quaternions import IDENTITY, inverse, transform
from fsw.maths.vectors import Vector, wrap
from hal.plain_data import plain_data

_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_EARTH_RATE_RAD_S = 7.292115e-5
# The pole precesses by 0.002 arcsec in this time.
_FRAME_LIFE_S = 3600.0
# Each pass gains a factor of 150.
_LATITUDE_PASSES = 3


@plain_data
class Place:
    """In GCI. `up` is the ellipsoid's normal."""

    position_km: Vector
    velocity_km_s: Vector
    up: Vector


class Site:
    def __init__(self, latitude: float, longitude: float, height_km: float) -> None:
        self.latitude, self.longitude = latitude, longitude
        self._sine, self._cosine = math.sin(latitude), math.cos(latitude)
        normal_km = _normal_km(self._sine)
        self._from_axis_km = (normal_km + height_km) * self._cosine
        self._north_km = (normal_km * (1 - _ECCENTRICITY_SQUARED) + height_km) * self._sine
        self._q_gci_from_teme = IDENTITY
        self._frame_s = -math.inf

    def at(self, unix_s: float) -> Place:
        if abs(unix_s - self._frame_s) > _FRAME_LIFE_S:
            self._frame_s, self._q_gci_from_teme = unix_s, gci_from_teme(unix_s)
        angle, frame = self.longitude + sidereal_angle(unix_s), self._q_gci_from_teme
        cosine, sine = math.cos(angle), math.sin(angle)
        x, y = self._from_axis_km * cosine, self._from_axis_km * sine
        return Place(
            transform(frame, (x, y, self._north_km)),
            transform(frame, (-_EARTH_RATE_RAD_S * y, _EARTH_RATE_RAD_S * x, 0.0)),
            transform(frame, (self._cosine * cosine, self._cosine * sine, self._sine)),
        )


def geodetic(position_km: Vector, unix_s: float) -> tuple[float, float, float]:
    """Latitude, east longitude and height in km, of a position in GCI."""
    x, y, z = transform(inverse(gci_from_teme(unix_s)), position_km)
    from_axis_km = math.hypot(x, y)
    latitude = math.atan2(z, from_axis_km)
    for _ in range(_LATITUDE_PASSES):
        sine = math.sin(latitude)
        latitude = math.atan2(z + _ECCENTRICITY_SQUARED * _normal_km(sine) * sine, from_axis_km)
    sine, cosine = math.sin(latitude), math.cos(latitude)
    height_km = from_axis_km * cosine + z * sine - EARTH_RADIUS_KM**2 / _normal_km(sine)
    return latitude, wrap(math.atan2(y, x) - sidereal_angle(unix_s)), height_km


def _normal_km(sine_latitude: float) -> float:
    """Along the normal, from the surface to the polar axis."""
    return EARTH_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine_latitude**2)
