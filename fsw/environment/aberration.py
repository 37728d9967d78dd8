"""Annual aberration: light seems to come from up to 20.5 arcsec nearer the observer's velocity."""

import math

from fsw.maths.quaternions import Quaternion, compose, from_rotation, transform
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import Vector, add, cross, scale, subtract, unit

# The Earth's mean speed over that of light.
ABERRATION = 20.4955 * ARCSEC
_ECCENTRICITY = 0.016709
_PERIHELION_LONGITUDE = 102.937 * DEGREE


def earth_velocity(sun_gci: Vector, obliquity: float) -> Vector:
    """Over the speed of light. On a Kepler orbit it is k n x (r + e), with n and r unit vectors."""
    sine, cosine = math.sin(obliquity), math.cos(obliquity)
    x, y = math.cos(_PERIHELION_LONGITUDE), math.sin(_PERIHELION_LONGITUDE)
    eccentricity = scale((x, y * cosine, y * sine), _ECCENTRICITY)
    return scale(cross((0.0, -sine, cosine), subtract(eccentricity, sun_gci)), ABERRATION)


def apparent(direction: Vector, velocity: Vector) -> Vector:
    return unit(add(direction, velocity))


def without_aberration(
    q_body_from_gci: Quaternion, boresight_body: Vector, velocity_gci: Vector
) -> Quaternion:
    """A tracker that matches apparent stars to a catalogue has its boresight off by -velocity."""
    turn = cross(boresight_body, transform(q_body_from_gci, velocity_gci))
    return compose(from_rotation(turn), q_body_from_gci)
