"""Guidance by tilt and twist: a reference that chases a goal within what the wheels can do.

Slews, the scan's entry and exit, and a change of cone are all this one chase, so the reference
never jumps, whenever the goal changes.
"""

from fsw.control.goals import Goal
from fsw.control.slew_limits import SlewLimits, closing_speed
from fsw.control.tilt_twist import Pose, PoseFrame
from fsw.control.tracking import Reference
from fsw.maths.vectors import wrap

_ROUNDING = 1e-7


class Guidance:
    """`distance` is the angle still to go, with an allowance for rate still to be matched."""

    def __init__(self) -> None:
        self.restart(Pose(0j, 0.0))

    def restart(self, pose: Pose) -> None:
        self.pose = pose
        self.distance = 0.0
        self._rate = pose.body_rate()

    def step(self, limits: SlewLimits, goal: Goal, frame: PoseFrame) -> Reference:
        pose, rate = self.pose, self._rate
        now, later = goal.advance(limits.step_s, frame)
        tilt_offset, twist_offset = pose.tilt - now.tilt, pose.twist - now.twist
        # A free angle keeps its offset from the goal, and has no gap to close.
        tilt_kept, tilt_gap = (tilt_offset, 0j) if goal.free_tilt else (0j, tilt_offset)
        twist_kept, twist_gap = (
            (twist_offset, 0.0) if goal.free_twist else (0.0, wrap(twist_offset))
        )
        tilt_left, tilt_closing = _close(
            tilt_gap,
            pose.tilt_rate - now.tilt_rate,
            limits,
            limits.tilt_acceleration,
            goal.free_tilt,
        )
        twist_left, twist_closing = _close(
            twist_gap,
            pose.twist_rate - now.twist_rate,
            limits,
            limits.twist_acceleration,
            goal.free_twist,
        )
        planned = Pose(
            later.tilt + tilt_left + tilt_kept,
            wrap(later.twist + twist_left.real + twist_kept),
            later.tilt_rate + tilt_closing,
            later.twist_rate + twist_closing.real,
        )
        if _stopping_angle(planned, limits) > limits.sun_limit:
            planned = _kept_in_cone(limits, pose, planned, later)
        self.pose, self._rate = planned, planned.body_rate()
        unmatched_rate = abs(tilt_closing) + abs(twist_closing)
        self.distance = abs(tilt_left) + abs(twist_left) + limits.settling_s * unmatched_rate
        return Reference(
            frame.q_body_from_gci(pose), frame.to_body(rate), frame.to_body(self._rate)
        )


def _close(
    gap: complex, closing: complex, limits: SlewLimits, acceleration: float, rate_only: bool
) -> tuple[complex, complex]:
    """One step of a gap and its rate toward zero, in about the least time that the limits allow.

    With x = gap + rate dt, the rate moves toward -min(v(|x|), top speed) x / |x| by at most a dt.
    v is `closing_speed`. A twist goes through here as a tilt with no imaginary part.
    """
    step_s, wanted = limits.step_s, 0j
    if not rate_only and (ahead := gap + closing * step_s):
        distance = abs(ahead)
        speed = closing_speed(distance, acceleration, limits.settling_s)
        wanted = -ahead / distance * (limits.top_speed if speed > limits.top_speed else speed)
    change, most = wanted - closing, acceleration * step_s
    if abs(change) > most:
        change *= most / abs(change)
    return gap + (closing + 0.5 * change) * step_s, closing + change


def _kept_in_cone(limits: SlewLimits, pose: Pose, planned: Pose, goal: Pose) -> Pose:
    """For a step after which the tilt could not stop inside the cone: brake in a straight line.

    Turning toward a new goal spends acceleration that the old one had set aside for braking.
    The step stands if the plan or its goal was already bound to go as far.
    """
    excused = max(_stopping_angle(pose, limits), _stopping_angle(goal, limits)) + _ROUNDING
    if not pose.tilt_rate or _stopping_angle(planned, limits) <= excused:
        return planned
    most = limits.tilt_acceleration * limits.step_s
    rate = pose.tilt_rate * max(1 - most / abs(pose.tilt_rate), 0.0)
    tilt = pose.tilt + 0.5 * (pose.tilt_rate + rate) * limits.step_s
    return Pose(tilt, planned.twist, rate, planned.twist_rate)


def _stopping_angle(pose: Pose, limits: SlewLimits) -> float:
    """|tilt + rate |rate| / 2a|, the Sun angle at which full braking would end."""
    return abs(pose.tilt + pose.tilt_rate * abs(pose.tilt_rate) / (2 * limits.tilt_acceleration))
