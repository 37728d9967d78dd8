"""The planned attitude and the loops that follow it, shared so that it carries across modes."""

import math
from functools import cached_property

from fsw.control.braking import braking_impulse
from fsw.control.goals import GciHold, Profile, Stop
from fsw.control.guidance import Goal, Guidance, Reference, SlewTable
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.tilt_twist import Pose, pose_of
from fsw.control.tracking import Gains, Tracking
from fsw.devices.thrusters import Thrusters
from fsw.estimation.attitude import AttitudeEstimator
from fsw.estimation.mass import MassTable
from fsw.estimation.rates import Rates
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import Quaternion, compose, from_rotation, inverse, to_rotation
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add, limit_norm, norm, scale, subtract
from fsw.services.context import Services
from fsw.services.rules import require, require_unit
from tlm_cmd.declarations import Command, Table
from tlm_cmd.fields import real

# After a longer gap the plan falls behind rather than make this cycle late too.
MAX_CATCH_UP_CYCLES = 50


class WheelGains(Gains, Table, name="wheel_control"):
    """The loop that flies Inertial and Observing on the wheels."""


class ThrusterGains(Gains, Table, name="thruster_control"):
    """The loop that flies Delta V, Delta H and Thruster Inertial."""


class SunlineBiasTable(Table, name="sunline_bias", deliberate=True):
    """A small turn of the whole RSR frame, which lets solar pressure trim the orbit."""

    quaternion: Quaternion = real("From the RSR frame to the biased one", "", -1, 1, shape=(4,))
    max_deg: float = real("The largest bias allowed", "deg", 0, 10)
    rate_deg_s: float = real("How fast a new bias is eased in", "deg/s", 1e-6, 1)

    def check(self) -> None:
        require_unit("quaternion", [self.quaternion])
        angle_deg = norm(to_rotation(self.quaternion)) / DEGREE
        require(
            angle_deg <= self.max_deg, "quaternion", f"turns {angle_deg:.3g} deg, more than max_deg"
        )

    @cached_property
    def rotation(self) -> Vector:
        return to_rotation(self.quaternion)


class SetSunlineBias(Command, name="set_sunline_bias", service=130, subtype=12):
    """Set the `sunline_bias` table's quaternion."""

    quaternion: Quaternion = real("From the RSR frame to the biased one", "", -1, 1, shape=(4,))


class Pointing:
    def __init__(
        self, services: Services, rates: Rates, attitude: AttitudeEstimator, thrusters: Thrusters
    ) -> None:
        self._thrusters = thrusters
        self._services = services
        self._rates = rates
        self._attitude = attitude
        self.forget()
        services.commands.handle(SetSunlineBias, self._set_bias)

    def forget(self) -> None:
        """Drop the target, its waiver, the plan and the loop's state. The next plan is to stop."""
        self._bias = ZERO
        self._planned_cycle = -1
        self._filter_starts = 0
        self._gains: type[Gains] | None = None
        self.guidance = Guidance()
        self.tracking = Tracking()
        self.goal: Goal = Stop()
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

    def pose(self) -> Pose:
        """Where the plan stands, or where it would start."""
        if self.active:
            return self.guidance.pose
        return self._estimated_pose(self._attitude.ephemeris.q_rsr_from_gci)

    def aim(self, goal: Goal, waive_sun_limit: bool = False) -> None:
        self.goal = goal
        self.guidance.arrived, self.guidance.distance = False, math.inf
        self._waived = waive_sun_limit or self.outside_by_command

    def plan(self) -> Reference:
        """Advance the plan by a cycle. It starts from the estimate if it was not being followed."""
        clock, attitude, guidance = self._services.clock, self._attitude, self.guidance
        frame = self._biased_frame()
        if not self.active or attitude.starts != self._filter_starts:
            self._filter_starts = attitude.starts
            guidance.restart(self._estimated_pose(frame))
            self.tracking.reset()
        else:
            for _ in range(min(clock.skipped, MAX_CATCH_UP_CYCLES)):
                self._advance(frame)
        self._planned_cycle = clock.cycles
        self.reference = reference = self._advance(frame)
        if guidance.arrived and isinstance(self.goal, Stop):
            self.goal = GciHold(reference.q_body_from_gci)
        if guidance.arrived and self._waived and not isinstance(self.goal, Profile):
            limit = self._services.tables.of(SlewTable).sun_limit_deg * DEGREE
            self._waived = abs(guidance.pose.tilt) > limit
        return reference

    def torque(self, gains: type[WheelGains | ThrusterGains], saturated: bool) -> Vector:
        """Plan a cycle, and return the body torque that follows the plan."""
        if gains is not self._gains:
            self._gains = gains
            self.tracking.reset()
        reference, tables = self.plan(), self._services.tables
        return self.tracking.torque(
            tables[gains],
            tables[StructuralFilterTable],
            tables[MassTable].inertia_kg_m2,
            reference,
            self._attitude.q_body_from_gci,
            self._rates.rate,
            self._rates.momentum_body,
            self._services.clock.period_s,
            saturated,
        )

    def braking_torque(self) -> Vector:
        """For the thrusters to stop the body, with no plan and no need of an attitude."""
        inertia = self._services.tables.of(MassTable).inertia_kg_m2
        impulse = braking_impulse(multiply(inertia, self._rates.rate), self._thrusters.impulse_body)
        return scale(impulse, 1 / self._services.clock.period_s)

    def _estimated_pose(self, frame: Quaternion) -> Pose:
        return pose_of(compose(self._attitude.q_body_from_gci, inverse(frame)), self._rates.rate)

    def _advance(self, frame: Quaternion) -> Reference:
        # Thrusters have torque to spare, so stored momentum slows only a slew on wheels.
        momentum = 0.0 if self._gains is ThrusterGains else norm(self._rates.momentum_body)
        table, period_s = self._services.tables[SlewTable], self._services.clock.period_s
        return self.guidance.step(table, self.goal, frame, momentum, period_s)

    def _biased_frame(self) -> Quaternion:
        table: SunlineBiasTable = self._services.tables[SunlineBiasTable]
        q_rsr_from_gci = self._attitude.ephemeris.q_rsr_from_gci
        if not self.active:
            # A plan that starts from the estimate has no jump to ease.
            self._bias = table.rotation
        elif self._bias != table.rotation:
            most = table.rate_deg_s * DEGREE * self._services.clock.step_s
            self._bias = add(self._bias, limit_norm(subtract(table.rotation, self._bias), most))
        return (
            q_rsr_from_gci
            if self._bias == ZERO
            else compose(from_rotation(self._bias), q_rsr_from_gci)
        )

    def _set_bias(self, command: SetSunlineBias) -> None:
        table = self._services.tables.of(SunlineBiasTable)
        self._services.table_service.swap_in(table.replace({"quaternion": command.quaternion}))
