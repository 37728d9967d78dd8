"""Where the payload should point, and the roll about it that keeps the arrays near the Sun.

The second axis is square to the payload's, on the arrays' side. All vectors here are in GCI.
"""

import math

from fsw.axes import AxesTable
from fsw.control.slew_limits import SlewLimits
from fsw.maths.quaternions import Quaternion, inverse, transform
from fsw.maths.vectors import (
    ZERO,
    Vector,
    across,
    add,
    add_scaled,
    angle_about,
    cross,
    dot,
    norm,
    scale,
    unit,
)
from hal.plain_data import plain_data

# The half turn at noon is at most this many times as fast as the target, and this share of the
# slew limit. It is spread over this many times the Sun's least angle from the payload's line.
_TURN_RATIO, _TURN_SHARE, _TURN_WIDTH = 10.0, 0.8, 3.0
# Keeps the roll finite between two directions that are opposite.
_OPPOSITE = 1e-9


@plain_data
class Aim:
    """Where the payload axis and the second axis should be now, and how they are turning.

    A swing is the angular velocity across the payload axis, and a roll that about it.
    """

    payload: Vector
    second: Vector
    swing: Vector = ZERO
    next_swing: Vector = ZERO
    roll_rate: float = 0.0


def aim_at_attitude(axes: AxesTable, q_body_from_gci: Quaternion, rate_body: Vector) -> Aim:
    q_gci_from_body = inverse(q_body_from_gci)
    swing = transform(q_gci_from_body, across(rate_body, axes.payload))
    return Aim(
        transform(q_gci_from_body, axes.payload),
        transform(q_gci_from_body, axes.across_payload),
        swing,
        swing,
        dot(rate_body, axes.payload),
    )


def roll_between(payload: Vector, second: Vector, to_payload: Vector, to_second: Vector) -> float:
    """The roll that is left to do after the shortest swing from one pair of axes to another."""
    share = dot(to_second, payload) / max(1 + dot(payload, to_payload), _OPPOSITE)
    carried = add_scaled(to_second, add(payload, to_payload), -share)
    return angle_about(payload, second, carried)


def arrays_on_sun(axes: AxesTable, plan: Aim, sun: Vector) -> Aim:
    """With the payload as near to where it stands as that allows.

    payload = s cos a + u sin a, for the angle a between the two axes and u across the Sun s.
    """
    outward = unit(across(plan.payload, sun), plan.second)
    cosine, sine = dot(axes.sun, axes.payload), dot(axes.sun, axes.across_payload)
    payload = add_scaled(scale(sun, cosine), outward, sine)
    second = add_scaled(scale(sun, sine), outward, -cosine)
    return Aim(payload, second if axes.roll_matters else _second_as_planned(plan, payload))


def along_line(
    axes: AxesTable, limits: SlewLimits, plan: Aim, line: Vector, velocity: Vector, sun: Vector
) -> Aim:
    """`line` runs from the spacecraft to the target, and changes at `velocity`."""
    next_line = add_scaled(line, velocity, limits.step_s)
    payload, swing = unit(line), _swing(line, velocity)
    next_payload, next_swing = unit(next_line), _swing(next_line, velocity)
    if not axes.roll_matters:
        return Aim(payload, _second_as_planned(plan, payload), swing, next_swing)
    second = _toward_sun(plan, payload, swing, sun, limits.top_speed)
    next_second = _toward_sun(plan, next_payload, next_swing, sun, limits.top_speed)
    roll = roll_between(payload, second, next_payload, next_second)
    return Aim(payload, second, swing, next_swing, roll / limits.step_s)


def _swing(line: Vector, velocity: Vector) -> Vector:
    """r x dr/dt / r^2"""
    return scale(cross(line, velocity), 1 / dot(line, line))


def _second_as_planned(plan: Aim, payload: Vector) -> Vector:
    """The second axis that asks for no roll."""
    return unit(across(plan.second, payload), cross(plan.payload, plan.second))


def _toward_sun(plan: Aim, payload: Vector, swing: Vector, sun: Vector, top_speed: float) -> Vector:
    """The second axis: toward the Sun, but for a Sun that would pass too near the payload's line.

    With the Sun at x along the payload's path and y beside it, the roll is atan2(y, x), and peaks
    at swing / y. So a small y is raised smoothly as x goes through zero, on the side that the
    arrays are already on. The half turn is then centred on noon or midnight, where it costs least.
    """
    speed, toward = norm(swing), across(sun, payload)
    if speed:
        least = abs(dot(sun, payload)) * max(1 / _TURN_RATIO, speed / (_TURN_SHARE * top_speed))
        beside = scale(swing, 1 / speed)
        y = dot(sun, beside)
        if abs(y) < least and abs(x := dot(sun, cross(beside, payload))) < _TURN_WIDTH * least:
            window = (1 - (x / (_TURN_WIDTH * least)) ** 2) ** 2
            raised = math.copysign(least, dot(plan.second, beside))
            toward = add_scaled(toward, beside, window * (raised - y))
    second = unit(toward)
    return _second_as_planned(plan, payload) if second == ZERO else second
