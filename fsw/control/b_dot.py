"""B-dot: m = -k dB/dt / |B|^2, whose torque is -k times the body rate across the field.

Plain B-dot applies an old derivative to a field that has moved on, and spins the body up once the
lag is a quarter turn. Here the field is carried forward to when the dipole acts, by the rate across
it. That leaves only the unseen turn about the field, over the same lag.
"""

import math

from fsw.maths.vectors import Vector, clamp, cross, dot, scale

# From the middle of two readings to the middle of two commands that are a cycle late.
_LAG_CYCLES = 2.5


def b_dot_dipole(rate_across: Vector, field_ahead: Vector, gain_nms: float, limit: float) -> Vector:
    """Each bar is clipped by itself, which takes out the most energy."""
    x, y, z = scale(cross(rate_across, field_ahead), gain_nms / dot(field_ahead, field_ahead))
    return (clamp(x, limit), clamp(y, limit), clamp(z, limit))


def fastest_tumble(period_s: float) -> float:
    """The body rate, in rad/s, at which that lag is a quarter turn."""
    return 0.5 * math.pi / (_LAG_CYCLES * period_s)
