"""One plan, advanced by whichever guidance law suits what it is chasing.

Guidance by tilt and twist keeps the Sun within its limit of the arrays. Payload guidance keeps it
out of the payload: that plans for a target, and whenever the Sun limit is not guard enough.
"""

import math

from fsw.axes import AxesTable
from fsw.control.aims import Aim, aim_at_attitude
from fsw.control.goals import Goal, Stop
from fsw.control.guidance import Guidance
from fsw.control.keep_out import cone_radius
from fsw.control.payload_guidance import PayloadGuidance
from fsw.control.slew_limits import SlewLimits
from fsw.control.targets import Target
from fsw.control.tilt_twist import Pose, PoseFrame
from fsw.control.tracking import Reference
from fsw.environment.surroundings import Surroundings
from fsw.maths.vectors import Vector, angle_between


class Planner:
    """It chases its `target` if it has one and an orbit, or else its `goal`.

    `distance` is the angle still to go, and infinite until a step has been planned.
    `sun_limit_waived` says that the goal may lie outside the Sun limit.
    """

    def __init__(self) -> None:
        self.goal: Goal = Stop()
        self.target: Target | None = None
        self.arrived = False
        self.distance = math.inf
        self.sun_limit_waived = False
        self.by_payload = False
        self.payload_guidance = PayloadGuidance()
        self._guidance = Guidance()
        self._last_aim: tuple[Pose, PoseFrame, Aim] | None = None

    def chase(self, goal: Goal, target: Target | None = None) -> None:
        self.goal, self.target = goal, target
        self.arrived, self.distance = False, math.inf

    def restart(self, pose: Pose) -> None:
        self.by_payload = False
        self._guidance.restart(pose)

    def pose(self, frame: PoseFrame) -> Pose:
        """Where the plan stands."""
        if self.by_payload:
            return frame.pose(self.payload_guidance.q_body_from_gci, self.payload_guidance.rate)
        return self._guidance.pose

    def step(
        self,
        axes: AxesTable,
        limits: SlewLimits,
        frame: PoseFrame,
        sun_gci: Vector,
        orbit: Surroundings | None,
        unix_s: float,
    ) -> Reference:
        """A new `axes` comes with a new `frame`."""
        by_payload = self.target is not None or (
            axes.keep_out > 0 and self._payload_needs_guarding(axes, limits)
        )
        if by_payload != self.by_payload:
            self._hand_over(axes, frame)
        if by_payload:
            guidance = self.payload_guidance
            if self.target is not None and orbit is not None:
                aim: Aim | None = self.target.aim(axes, limits, guidance.plan, orbit, unix_s)
            else:
                aim = self._aim_at_goal(axes, frame, limits.step_s)
            cone = cone_radius(axes.keep_out, orbit, limits.top_speed)
            reference = guidance.step(axes, limits, aim, sun_gci, cone)
            self.distance = guidance.distance
        else:
            reference = self._guidance.step(limits, self.goal, frame)
            self.distance = self._guidance.distance
        self.arrived = self.distance < limits.arrived_within
        return reference

    def _payload_needs_guarding(self, axes: AxesTable, limits: SlewLimits) -> bool:
        if self.goal.free_tilt != self.goal.free_twist:
            # An aim cannot leave one angle free, as the scan does.
            return False
        nearest_sun = angle_between(axes.sun, axes.payload) - limits.sun_limit
        return self.sun_limit_waived or nearest_sun < axes.keep_out

    def _hand_over(self, axes: AxesTable, frame: PoseFrame) -> None:
        """The other law takes up the plan where this one leaves it."""
        pose = self.pose(frame)
        if self.by_payload:
            self.restart(pose)
        else:
            rate = frame.to_body(pose.body_rate())
            self.payload_guidance.restart(axes, frame.q_body_from_gci(pose), rate)
            self.by_payload = True

    def _aim_at_goal(self, axes: AxesTable, frame: PoseFrame, step_s: float) -> Aim | None:
        """None to stop. A hold gives the same pose, and so the same aim, until the frame moves."""
        if self.goal.free_tilt:
            return None
        pose, last = self.goal.advance(step_s, frame)[0], self._last_aim
        if last is not None and pose is last[0] and frame is last[1]:
            return last[2]
        aim = aim_at_attitude(axes, frame.q_body_from_gci(pose), frame.to_body(pose.body_rate()))
        self._last_aim = (pose, frame, aim)
        return aim
