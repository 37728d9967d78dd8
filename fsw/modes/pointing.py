"""The planned attitude and the loops that follow it, shared so that it carries across modes."""

from fsw.axes import AxesTable
from fsw.control.goals import GciHold, Goal, Profile, StarHold, Stop
from fsw.control.planner import Planner
from fsw.control.slew_limits import SlewLimits, SlewTable
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.targets import Target
from fsw.control.tilt_twist import Pose, PoseFrame
from fsw.control.tracking import Gains, Reference, Tracking
from fsw.demand import Demand
from fsw.devices.wheels.drive import Wheels
from fsw.environment.sun import SunEphemeris
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.quaternions import IDENTITY, Quaternion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, norm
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
    """A mode gives it a goal or a target, and asks in each cycle for the torque that follows it."""

    def __init__(self, services: Services, sun: SunEphemeris) -> None:
        self._tables = services.tables
        self._clock = services.clock
        self._modes = services.modes
        self._sun = sun
        self._q_body_from_gci = IDENTITY
        self._axes = self._tables.of(AxesTable)
        self._limits = SlewLimits(self._tables.of(SlewTable), self._clock.period_s)
        self._frame = self.sun_frame()
        self.bias = FrameBias()
        self.forget()

    def forget(self) -> None:
        """Drop the target, its waiver, the plan and the loop's state. The next plan is to stop."""
        self.planner = Planner()
        self.tracking = Tracking()
        self.reference: Reference | None = None
        self._planned_cycle = -1
        self._attitude_starts = 0
        self._gains: type[Gains] | None = None

    @property
    def active(self) -> bool:
        """Whether a mode followed the plan in this cycle or the last."""
        return self._clock.cycles - self._planned_cycle <= 1

    @property
    def outside_by_command(self) -> bool:
        """Whether a command has overridden the Sun limit, and the plan is not yet back inside."""
        return self.planner.sun_limit_waived and self.active

    def sun_limit_waived(self) -> bool:
        """By command, or for a slew that may have to go round the payload's cone."""
        planner = self.planner
        may_go_round = planner.by_payload and not planner.arrived
        return (planner.sun_limit_waived or may_go_round) and self.active

    @property
    def sighted_gci(self) -> Vector | None:
        """The nadir, site or star that the payload is being pointed at."""
        goal, target = self.planner.goal, self.planner.target
        if not self.active:
            return None
        if target is not None:
            return target.direction
        return goal.star_gci if isinstance(goal, StarHold) else None

    def pose(self, estimate: Estimate) -> Pose:
        """Where the plan stands, or where it would start."""
        if self.active:
            return self.planner.pose(self.sun_frame())
        return self.sun_frame().pose(self._attitude(estimate), estimate.rate)

    def sun_frame(self) -> PoseFrame:
        """Without the bias."""
        return PoseFrame(self._sun.q_rsr_from_gci, self._tables.of(AxesTable).q_array_from_body)

    def sun_obstacle(self, estimate: Estimate) -> str | None:
        """Why a mode that keeps the Sun within its limit cannot start from here, or None."""
        tables, angle = self._tables, estimate.sun_angle
        limit_deg = tables.of(SlewTable).sun_limit_deg
        inside = angle is not None and angle <= (limit_deg + _SUN_NOISE_DEG) * DEGREE
        waived = self._modes.current.keeps_sun and self.outside_by_command
        if inside or waived or limit_deg >= _NO_LIMIT_DEG:
            return None
        return (
            f"the Sun is not yet within {limit_deg:g} deg of {tables.of(AxesTable).sun_axis_name}"
        )

    def aim(self, goal: Goal, waive_sun_limit: bool = False) -> None:
        self.planner.chase(goal)
        self.planner.sun_limit_waived = waive_sun_limit or self.outside_by_command

    def follow(self, target: Target) -> None:
        """On a new plan, which starts from the estimate."""
        self.forget()
        self.planner.chase(Stop(), target)

    def on_wheels(self, wheels: Wheels, estimate: Estimate) -> Demand:
        """Plan a cycle, and give the wheels the torque that follows the plan."""
        self._update_limits(norm(estimate.momentum_body))
        return Demand(wheels.torques_for(self._torque(WheelGains, wheels.saturated, estimate)))

    def thruster_torque(self, estimate: Estimate) -> Vector:
        """The same for thrusters, which have torque to spare for any stored momentum."""
        self._update_limits(0.0)
        return self._torque(ThrusterGains, False, estimate)

    def _update_limits(self, momentum_nms: float) -> None:
        table: SlewTable = self._tables[SlewTable]
        if table is not self._limits.table:
            self._limits = SlewLimits(table, self._clock.period_s)
        self._limits.allow_for_momentum(momentum_nms)

    def _torque(
        self, gains: type[WheelGains | ThrusterGains], saturated: bool, estimate: Estimate
    ) -> Vector:
        if gains is not self._gains:
            self._gains = gains
            self.tracking.reset()
        tables, attitude = self._tables, self._attitude(estimate)
        self.reference = reference = self._plan(attitude, estimate)
        return self.tracking.torque(
            tables[gains],
            tables[StructuralFilterTable],
            tables[MassTable].inertia_kg_m2,
            reference,
            attitude,
            estimate.rate,
            estimate.momentum_body,
            self._clock.period_s,
            saturated,
        )

    def _plan(self, attitude: Quaternion, estimate: Estimate) -> Reference:
        """Advance the plan to this cycle. It starts from the estimate if it was not in use."""
        clock, planner, active = self._clock, self.planner, self.active
        self._update_frame(active)
        axes, limits, frame = self._axes, self._limits, self._frame
        sun, orbit = self._sun.sun_gci, estimate.surroundings
        if not active or estimate.attitude_starts != self._attitude_starts:
            self._attitude_starts = estimate.attitude_starts
            planner.restart(frame.pose(attitude, estimate.rate))
            self.tracking.reset()
        elif clock.skipped:
            for _ in range(min(clock.skipped, MAX_CATCH_UP_CYCLES)):
                planner.step(axes, limits, frame, sun, orbit, clock.time_s)
        self._planned_cycle = clock.cycles
        reference = planner.step(axes, limits, frame, sun, orbit, clock.time_s)
        if planner.arrived:
            if isinstance(planner.goal, Stop) and planner.target is None:
                planner.goal = GciHold(reference.q_body_from_gci)
            if planner.sun_limit_waived and not isinstance(planner.goal, Profile):
                planner.sun_limit_waived = abs(planner.pose(frame).tilt) > limits.sun_limit
        return reference

    def _update_frame(self, plan_is_running: bool) -> None:
        """The Sun is updated only every few seconds, and a hold keeps its pose until then."""
        axes: AxesTable = self._tables[AxesTable]
        q_biased_from_gci = self.bias.applied_to(self._sun.q_rsr_from_gci, plan_is_running)
        if axes is not self._axes or q_biased_from_gci != self._frame.q_frame_from_gci:
            self._axes, self._frame = axes, PoseFrame(q_biased_from_gci, axes.q_array_from_body)

    def _attitude(self, estimate: Estimate) -> Quaternion:
        """The last that was known stands in until FDC ends the mode."""
        self._q_body_from_gci = estimate.q_body_from_gci or self._q_body_from_gci
        return self._q_body_from_gci
