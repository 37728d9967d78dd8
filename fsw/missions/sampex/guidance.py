"""Where the instruments on +z should point: orbit-rate rotation, and velocity avoidance."""

import math

from fsw.maths.units import DEGREE
from fsw.maths.vectors import X_AXIS, Z_AXIS, Vector, add_scaled, cross, dot, scale, unit
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

LEAST_RAM_DEG, MOST_RAM_DEG = 0, 120


class GuidanceTable(Table, name="guidance"):
    """The target for +z."""

    latch_window_deg: float = real(
        "The sense of rotation is chosen this near the orbit's north or south end", "deg", 0.1, 10
    )
    avoid_velocity: bool = flag("Whether velocity avoidance is on", deliberate=True)
    min_ram_deg: float = real(
        "Least angle from the target to the velocity",
        "deg",
        LEAST_RAM_DEG,
        MOST_RAM_DEG,
        deliberate=True,
    )


class OrbitRateTarget:
    """U = cos(a) S x W + sign sin(a) W, which is across the Sun line and turns once an orbit.

    a is the orbit angle from the northernmost point, NMP, and W lies along NMP x S. The sign
    changes only where sin(a) is zero, so the target does not jump as the Sun crosses the plane.
    """

    def __init__(self) -> None:
        self.sign = 0

    def at(self, table: GuidanceTable, position: Vector, velocity: Vector, sun: Vector) -> Vector:
        """All in GCI."""
        normal, zenith = unit(cross(position, velocity)), unit(position)
        node = unit(cross(Z_AXIS, normal), X_AXIS)
        northernmost = cross(normal, node)
        sine, cosine = -dot(zenith, node), dot(zenith, northernmost)
        if not self.sign or abs(sine) <= math.sin(table.latch_window_deg * DEGREE):
            self.sign = -1 if dot(sun, normal) >= 0 else 1
        w = unit(cross(northernmost, sun), node)
        return add_scaled(scale(cross(sun, w), cosine), w, self.sign * sine)


def avoid_velocity(target: Vector, sun: Vector, heading: Vector, min_ram: float) -> Vector:
    """The nearest direction across the Sun line that is `min_ram` from the unit velocity.

    U' = sin(t) U x S + cos(t) U, with t = atan2(Vs, Vu) - sign(Vs) acos(cos(min_ram) / |(Vs, Vu)|).

    Vs and Vu are the velocity's parts along U x S and U. This t is a root of the paper's quadratic.
    With the velocity too near the Sun line for any root, it is the direction furthest from it.
    """
    limit, ahead = math.cos(min_ram), dot(heading, target)
    if ahead <= limit:
        return target
    side = cross(target, sun)
    aside = dot(heading, side)
    across = math.hypot(aside, ahead)
    keep_off = math.acos(limit / across) if across > abs(limit) else math.pi
    theta = math.atan2(aside, ahead) - math.copysign(keep_off, aside)
    return add_scaled(scale(side, math.sin(theta)), target, math.cos(theta))
