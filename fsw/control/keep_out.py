"""The cone about the Sun that the payload stays out of, and the way round it."""

import math

from fsw.environment.surroundings import EARTH_RADIUS_KM, Surroundings
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add_scaled, angle_between, cross, dot, norm, scale

# The Sun's radius, and 80 km of error along the track.
_LIMB_MARGIN = 1 * DEGREE
# The cone grows back before sunrise at this share of the speed at which the payload can leave it.
_GROWTH_SHARE = 0.25


def cone_radius(full: float, surroundings: Surroundings | None, top_speed: float) -> float:
    """The cone shrinks to nothing as the Sun goes behind the Earth. At midnight nadir is on it.

    radius = full - depth max(1, top speed / 4n), with n the orbit rate, and depth the Sun's
    angle behind the limb.
    """
    if surroundings is None or surroundings.shadow_clearance_km >= 0:
        return full
    position, radius_km = surroundings.position_km, norm(surroundings.position_km)
    limb = math.asin(min(EARTH_RADIUS_KM / radius_km, 1.0))
    depth = limb - (math.pi - angle_between(position, surroundings.sun_gci)) - _LIMB_MARGIN
    orbit_rate = norm(surroundings.velocity_km_s) / radius_km
    return max(full - max(depth, 0.0) * max(_GROWTH_SHARE * top_speed / orbit_rate, 1.0), 0.0)


def round_the_cone(direction: Vector, swing: Vector, inward: Vector, allowed: float) -> Vector:
    """`swing`, with no more than `allowed` of it toward the cone, and the rest spent along it.

    A swing is the angular velocity of `direction`, and one about `inward` heads for the cone's
    centre. The way along the edge is the way that it already leans, which is the shorter:

    swing' = allowed inward +- sqrt(|swing|^2 - allowed^2) direction x inward
    """
    if dot(swing, inward) <= allowed:
        return swing
    sideways = cross(direction, inward)
    speed = math.sqrt(max(dot(swing, swing) - allowed * allowed, 0.0))
    return add_scaled(scale(inward, allowed), sideways, math.copysign(speed, dot(swing, sideways)))
