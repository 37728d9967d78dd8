"""The constant-gain filter on the system momentum H, in the body frame.

H is predicted by Euler's equation, and drawn toward the momentum derived from successive attitudes.
The wheel's momentum h is along +y.
"""

from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import Quaternion, from_rotation
from fsw.maths.vectors import Y_AXIS, Vector, add_scaled, cross, scale


def body_rate(mass: MassTable, momentum: Vector, wheel_nms: float) -> Vector:
    """w = J^-1 (H - h)"""
    return multiply(mass.inverse_inertia, (momentum[0], momentum[1] - wheel_nms, momentum[2]))


def predicted_turn(
    mass: MassTable, momentum: Vector, wheel_nms: float, step_s: float
) -> Quaternion:
    """Euler's equation over one cycle, by the midpoint rule."""
    rate = body_rate(mass, momentum, wheel_nms)
    midway = add_scaled(momentum, cross(momentum, rate), 0.5 * step_s)
    return from_rotation(scale(body_rate(mass, midway, wheel_nms), step_s))


def fade_nutation(momentum: Vector, share: float) -> Vector:
    """Nothing measures nutation in the dark, and a prediction of it soon loses its phase."""
    keep = max(1 - share, 0.0)
    return (keep * momentum[0], momentum[1], keep * momentum[2])


def blend(predicted: Vector, derived: Vector, gain: float, pitch_weight: float) -> Vector:
    """H = (1 - K) H_predicted + K H_derived, with K on y scaled by `pitch_weight`."""
    (x, y, z), (a, b, c) = predicted, derived
    return (x + gain * (a - x), y + gain * pitch_weight * (b - y), z + gain * (c - z))


def with_gyro(
    mass: MassTable, momentum: Vector, wheel_nms: float, pitch_rate: float, gain: float
) -> Vector:
    """H_y += K I_y (w_gyro - w_y)"""
    innovation = pitch_rate - body_rate(mass, momentum, wheel_nms)[1]
    return add_scaled(momentum, Y_AXIS, gain * mass.inertia_kg_m2[1][1] * innovation)
