"""Guidance by a first and a second axis: the payload swings to its target, and rolls about itself.

    swing = target's swing + v(angle to the target) e        roll rate = target's + v(roll to go)

e is the great circle's pole, and v(d) the fastest approach that can stop in d. The swing toward the
Sun is kept under v(angle to the cone). The two are chased apart, so that no roll takes the payload
off its target. All vectors here are in GCI.
"""

import math

from fsw.axes import AxesTable
from fsw.control.aims import Aim, aim_at_attitude, roll_between
from fsw.control.keep_out import round_the_cone
from fsw.control.slew_limits import SlewLimits, closing_speed
from fsw.control.tracking import Reference
from fsw.maths.quaternions import (
    IDENTITY,
    Quaternion,
    compose,
    from_rotation,
    inverse,
    normalise,
    transform,
)
from fsw.maths.vectors import (
    X_AXIS,
    Y_AXIS,
    ZERO,
    Vector,
    across,
    add,
    add_scaled,
    angle_between,
    clamp,
    cross,
    dot,
    limit_norm,
    norm,
    scale,
    subtract,
    unit,
    wrap,
)

# A target that outruns the slew limit is still caught, at this multiple of its own speed.
_OVERTAKING = 1.2


class PayloadGuidance:
    """`plan` is the planned attitude and rate, as an aim.

    `off_target` is the swing still to go, and `distance` adds the roll. Each has an allowance for
    rate still to be matched. `avoiding` says that the target is inside the cone.
    """

    def __init__(self) -> None:
        self.q_body_from_gci = IDENTITY
        self.rate = ZERO
        self.plan = Aim(X_AXIS, Y_AXIS)
        self.off_target = self.distance = math.inf
        self.avoiding = False

    def restart(self, axes: AxesTable, q_body_from_gci: Quaternion, rate_body: Vector) -> None:
        self.q_body_from_gci, self.rate = q_body_from_gci, rate_body
        self.plan = aim_at_attitude(axes, q_body_from_gci, rate_body)

    def step(
        self, axes: AxesTable, limits: SlewLimits, aim: Aim | None, sun: Vector, cone: float
    ) -> Reference:
        """With no aim it comes to rest. `cone` is the half angle to keep from the Sun."""
        plan, step_s = self.plan, limits.step_s
        self.avoiding = aim is not None and cone > 0 and dot(aim.payload, sun) > math.cos(cone)
        if aim is not None and self.avoiding:
            aim = _at_the_edge(aim, sun, cone)
        swing, self.off_target = _swing_toward(plan, aim, limits)
        swing = _within_limits(plan, swing, limits, sun, cone)
        roll_rate, roll_to_go = _roll_toward(plan, aim, limits)
        self.distance = self.off_target + roll_to_go

        q_now, rate_now = self.q_body_from_gci, self.rate
        swung = compose(q_now, from_rotation(scale(add(plan.swing, swing), 0.5 * step_s)))
        roll = from_rotation(scale(axes.payload, 0.5 * (plan.roll_rate + roll_rate) * step_s))
        q_next = normalise(compose(roll, swung))
        swing_body = across(transform(q_next, swing), axes.payload)
        self.restart(axes, q_next, add_scaled(swing_body, axes.payload, roll_rate))
        return Reference(q_now, rate_now, self.rate)


def _at_the_edge(aim: Aim, sun: Vector, cone: float) -> Aim:
    """An aim inside the cone, turned straight out to its edge and brought to rest."""
    outward = unit(cross(sun, aim.payload), aim.second)
    turn = inverse(from_rotation(scale(outward, cone - angle_between(sun, aim.payload))))
    return Aim(transform(turn, aim.payload), transform(turn, aim.second))


def _swing_toward(plan: Aim, aim: Aim | None, limits: SlewLimits) -> tuple[Vector, float]:
    """The swing that is wanted a step from now, and the distance to go."""
    if aim is None:
        return ZERO, limits.settling_s * norm(plan.swing)
    closing = subtract(plan.swing, across(aim.swing, plan.payload))
    toward = unit(across(cross(plan.payload, aim.payload), plan.payload), plan.second)
    gap = angle_between(plan.payload, aim.payload)
    ahead = add_scaled(scale(toward, gap), closing, -limits.step_s)
    speed = closing_speed(norm(ahead), limits.acceleration, limits.settling_s)
    next_swing = across(aim.next_swing, plan.payload)
    wanted = add_scaled(next_swing, unit(ahead), min(speed, 2 * limits.top_speed))
    top_speed = max(limits.top_speed, _OVERTAKING * norm(aim.next_swing))
    return limit_norm(wanted, top_speed), gap + limits.settling_s * norm(closing)


def _within_limits(
    plan: Aim, wanted: Vector, limits: SlewLimits, sun: Vector, cone: float
) -> Vector:
    """The next swing. Braking for the cone has the first call on the acceleration."""
    most = limits.acceleration * limits.step_s
    if not cone:
        return add(plan.swing, limit_norm(subtract(wanted, plan.swing), most))
    inward = unit(across(cross(plan.payload, sun), plan.payload), plan.second)
    inward_now = dot(plan.swing, inward)
    room = angle_between(plan.payload, sun) - cone - inward_now * limits.step_s
    allowed = max(_approach(room, limits), -limits.top_speed)
    wanted = round_the_cone(plan.payload, wanted, inward, allowed)
    change = limit_norm(subtract(wanted, plan.swing), most)
    if inward_now + dot(change, inward) > allowed:
        braking = clamp(allowed - inward_now, most)
        spare = math.sqrt(most * most - braking * braking)
        change = add_scaled(limit_norm(across(change, inward), spare), inward, braking)
    return add(plan.swing, change)


def _roll_toward(plan: Aim, aim: Aim | None, limits: SlewLimits) -> tuple[float, float]:
    """The next roll rate, and the distance to go."""
    gap, wanted, closing = 0.0, 0.0, plan.roll_rate
    if aim is not None:
        gap = roll_between(plan.payload, plan.second, aim.payload, aim.second)
        closing -= aim.roll_rate
        ahead = wrap(gap - closing * limits.step_s)
        wanted = clamp(aim.roll_rate + _approach(ahead, limits), limits.top_speed)
    change = clamp(wanted - plan.roll_rate, limits.acceleration * limits.step_s)
    return plan.roll_rate + change, abs(gap) + limits.settling_s * abs(closing)


def _approach(gap: float, limits: SlewLimits) -> float:
    """v(|gap|), with the sign of the gap."""
    return math.copysign(closing_speed(abs(gap), limits.acceleration, limits.settling_s), gap)
