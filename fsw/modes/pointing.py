"""The planned attitude and the loops that follow it, shared so that it carries across modes."""

import math

from fsw.axes import AxesTable
from fsw.control.goals import GciHold, Profile, StarHold, Stop
from fsw.control.guidance import Goal, Guidance, Reference, SlewTable, slew_limits
from fsw.control.keep_out import cone_radius
from fsw.control.payload_guidance import Aim, PayloadGuidance, aim_at_attitude
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.targets import Target
from fsw.control.tilt_twist import Pose, SunFrame
from fsw.control.tracking import Gains, Tracking
from fsw.environment.sun import SunEphemeris
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.quaternions import IDENTITY, Quaternion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, angle_between, norm
from fsw.services.context import Services
from tlm_cmd.declarations import Table

# After a longer gap the plan falls behind rather than make this cycle late too.
MAX_CATCH_UP_CYCLES = 50
# So that sensor noise does not refuse an attitude that is on the limit itself.
_SUN_NOISE_DEG = 0.03
_NO_LIMIT_DEG = 180


class WheelGains(Gains, Table, name="wheel_control"):
    """The loop that follows a plan on the wheels."""


class ThrusterGains(Gains, Table, name="thruster_control"):
    """The loop that flies Delta V, Delta H and Thruster Inertial."""


class FrameBias:
    """A small turn of the RSR frame, in which plans are made. This one is none."""

    @property
    def rotation(self) -> Vector:
        return ZERO

    def applied_to(self, q_rsr_from_gci: Quaternion, plan_is_running: bool) -> Quaternion:
        return q_rsr_from_gci


class Pointing:
    """It chases a `goal`, or a `target` if there is one. `distance` is the angle still to go.

    `guidance` keeps the Sun within its limit of the arrays, and `payload_guidance` keeps it out of
    the payload. The second plans for a target, and whenever the first's limit is not enough.
    """

    def __init__(self, services: Services, sun: SunEphemeris) -> None:
        self._services = services
        self._sun = sun
        self._q_body_from_gci = IDENTITY
        self.bias = FrameBias()
        self.forget()

    def forget(self) -> None:
        """Drop the target, its waiver, the plan and the loop's state. The next plan is to stop."""
        self._planned_cycle = -1
        self._filter_starts = 0
        self._gains: type[Gains] | None = None
        self.guidance = Guidance()
        self.payload_guidance = PayloadGuidance()
        self._by_payload = False
        self.tracking = Tracking()
        self.goal: Goal = Stop()
        self.target: Target | None = None
        self.reference: Reference | None = None
        self._waived = False
        self.aim(self.goal)

    @property
    def active(self) -> bool:
        """Whether a mode followed the plan in this cycle or the last."""
        return self._services.clock.cycles - self._planned_cycle <= 1

    @property
    def outside_by_command(self) -> bool:
        """Whether a command has overridden the Sun limit, and the plan is not yet back inside."""
        return self._waived and self.active

    @property
    def sun_limit_waived(self) -> bool:
        """By command, or for a slew that may have to go round the payload's cone."""
        return self.active and (self._waived or (self._by_payload and not self.arrived))

    @property
    def sighted_gci(self) -> Vector | None:
        """The nadir, site or star that the payload is being pointed at."""
        if not self.active:
            return None
        if self.target is not None:
            return self.target.direction
        return self.goal.star_gci if isinstance(self.goal, StarHold) else None

    def pose(self, estimate: Estimate) -> Pose:
        """Where the plan stands, or where it would start."""
        if self.active:
            return self._planned_pose(self.sun_frame())
        return self.sun_frame().pose(self._attitude(estimate), estimate.rate)

    def sun_frame(self) -> SunFrame:
        """Without the bias."""
        turn = self._services.tables.of(AxesTable).q_array_from_body
        return SunFrame(self._sun.q_rsr_from_gci, turn)

    def sun_obstacle(self, estimate: Estimate) -> str | None:
        """Why a mode that keeps the Sun within its limit cannot start from here, or None."""
        tables, angle = self._services.tables, estimate.sun_angle
        limit_deg = tables.of(SlewTable).sun_limit_deg
        inside = angle is not None and angle <= (limit_deg + _SUN_NOISE_DEG) * DEGREE
        waived = self._services.modes.current.keeps_sun and self.outside_by_command
        if inside or waived or limit_deg >= _NO_LIMIT_DEG:
            return None
        return (
            f"the Sun is not yet within {limit_deg:g} deg of {tables.of(AxesTable).sun_axis_name}"
        )

    def aim(self, goal: Goal, waive_sun_limit: bool = False) -> None:
        self.goal, self.target = goal, None
        self.arrived, self.distance = False, math.inf
        self._waived = waive_sun_limit or self.outside_by_command

    def follow(self, target: Target) -> None:
        self.aim(Stop())
        self.target = target

    def plan(self, estimate: Estimate) -> Reference:
        """Advance the plan by a cycle. It starts from the estimate if it was not being followed."""
        clock, frame = self._services.clock, self.sun_frame()
        frame.q_rsr_from_gci = self.bias.applied_to(frame.q_rsr_from_gci, self.active)
        if not self.active or estimate.attitude_starts != self._filter_starts:
            self._filter_starts = estimate.attitude_starts
            self._by_payload = False
            self.guidance.restart(frame.pose(self._attitude(estimate), estimate.rate))
            self.tracking.reset()
        else:
            for _ in range(min(clock.skipped, MAX_CATCH_UP_CYCLES)):
                self._advance(frame, estimate)
        self._planned_cycle = clock.cycles
        self.reference = reference = self._advance(frame, estimate)
        if self.arrived and isinstance(self.goal, Stop) and self.target is None:
            self.goal = GciHold(reference.q_body_from_gci)
        if self.arrived and self._waived and not isinstance(self.goal, Profile):
            limit = self._services.tables.of(SlewTable).sun_limit_deg * DEGREE
            self._waived = abs(self._planned_pose(frame).tilt) > limit
        return reference

    def torque(
        self, gains: type[WheelGains | ThrusterGains], saturated: bool, estimate: Estimate
    ) -> Vector:
        """Plan a cycle, and return the body torque that follows the plan."""
        if gains is not self._gains:
            self._gains = gains
            self.tracking.reset()
        reference, tables = self.plan(estimate), self._services.tables
        return self.tracking.torque(
            tables[gains],
            tables[StructuralFilterTable],
            tables[MassTable].inertia_kg_m2,
            reference,
            self._attitude(estimate),
            estimate.rate,
            estimate.momentum_body,
            self._services.clock.period_s,
            saturated,
        )

    def _attitude(self, estimate: Estimate) -> Quaternion:
        """The last that was known stands in until FDC ends the mode."""
        self._q_body_from_gci = estimate.q_body_from_gci or self._q_body_from_gci
        return self._q_body_from_gci

    def _advance(self, frame: SunFrame, estimate: Estimate) -> Reference:
        # Thrusters have torque to spare, so stored momentum slows only a slew on wheels.
        momentum = 0.0 if self._gains is ThrusterGains else norm(estimate.momentum_body)
        table, period_s = self._services.tables[SlewTable], self._services.clock.period_s
        axes: AxesTable = self._services.tables[AxesTable]
        self._choose_guidance(axes, table, frame)
        if not self._by_payload:
            reference = self.guidance.step(table, self.goal, frame, momentum, period_s)
            self.arrived, self.distance = self.guidance.arrived, self.guidance.distance
            return reference
        guidance, orbit = self.payload_guidance, estimate.surroundings
        limits = slew_limits(table, momentum, period_s)
        if self.target is not None and orbit is not None:
            now_s = self._services.clock.time_s
            aim: Aim | None = self.target.aim(axes, limits, guidance.plan, orbit, now_s)
        else:
            aim = self._aim_at_goal(axes, frame, period_s)
        cone = cone_radius(axes.keep_out, orbit, limits.top_speed)
        reference = guidance.step(axes, limits, aim, self._sun.sun_gci, cone)
        self.distance = guidance.distance
        self.arrived = self.distance < table.arrived_deg * DEGREE
        return reference

    def _choose_guidance(self, axes: AxesTable, table: SlewTable, frame: SunFrame) -> None:
        """The one takes up the plan where the other leaves it."""
        goal = self.goal
        by_payload = self.target is not None or (
            axes.keep_out > 0
            and goal.free_tilt == goal.free_twist
            and (self._waived or not _limit_guards_payload(axes, table))
        )
        if by_payload and not self._by_payload:
            pose = self.guidance.pose
            rate = frame.to_body(pose.body_rate())
            self.payload_guidance.restart(axes, frame.q_body_from_gci(pose), rate)
        elif self._by_payload and not by_payload:
            self.guidance.restart(self._planned_pose(frame))
        self._by_payload = by_payload

    def _aim_at_goal(self, axes: AxesTable, frame: SunFrame, period_s: float) -> Aim | None:
        if self.goal.free_tilt:
            return None
        now, _ = self.goal.span(period_s, frame)
        return aim_at_attitude(axes, frame.q_body_from_gci(now), frame.to_body(now.body_rate()))

    def _planned_pose(self, frame: SunFrame) -> Pose:
        if not self._by_payload:
            return self.guidance.pose
        return frame.pose(self.payload_guidance.q_body_from_gci, self.payload_guidance.rate)


def _limit_guards_payload(axes: AxesTable, table: SlewTable) -> bool:
    return angle_between(axes.sun, axes.payload) - table.sun_limit_deg * DEGREE >= axes.keep_out
