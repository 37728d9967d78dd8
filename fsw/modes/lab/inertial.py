"""Inertial Mode in a laboratory: hold an attitude on the wheels, or turn to another.

It follows the plan with the same guidance and loop as in space, with the vertical for the Sun
line. Gravity's torque is taken up by the loop's integrator.
"""

import cmath

from fsw.control.design_rules import loop_warnings, slew_warnings
from fsw.control.goals import GciHold, Goal, Profile, ProfileTable, Stop
from fsw.control.guidance import Guidance
from fsw.control.slew_limits import SlewLimits
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.tilt_twist import Pose
from fsw.control.tracking import Reference, Tracking
from fsw.demand import Demand
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.environment.lab import LabTable
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.quaternions import IDENTITY, Quaternion, normalise
from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.modes.lab.balance import WHEELS_FILLING, Balance, BalanceStatus
from fsw.modes.lab.platform import PlatformTable, TurnTable, level_frame
from fsw.modes.names import HANGING, INERTIAL, SAFEHOLD_IRU
from fsw.modes.pointing import MAX_CATCH_UP_CYCLES, WheelGains
from fsw.modes.pointing_part import ATTITUDE_ERROR, ControlStatus, control_status, straying
from fsw.modes.slews import FollowQuaternions, SlewGci, stored_profile
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.context import Services
from fsw.services.modes import ANY_MODE, Mode, Motion, Need, SetMode
from fsw.services.monitors import Finding
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command
from tlm_cmd.fields import real

_ROUNDING = 1e-6


class Turn(Command, name="turn", service=130, subtype=30):
    """Turn to a yaw and a tilt, and hold them. With neither, the platform is level at zero yaw."""

    yaw_deg: float = real(
        "From the laboratory's x axis, anticlockwise from above", "deg", -360, 360, default=0.0
    )
    tilt_deg: float = real(
        "From level, right-handed about the hinge", "deg", -180, 180, default=0.0
    )
    hinge_deg: float = real(
        "0 tilts it about its x axis, and 90 about its y", "deg", -360, 360, default=0.0
    )


class LabInertial(Mode):
    name = INERTIAL
    needs: tuple[Need, ...] = (Need.ATTITUDE, Need.RATE, Need.WHEELS)
    entered_from: tuple[str, ...] = (ANY_MODE,)

    def __init__(self, services: Services, wheels: Wheels, balance: Balance) -> None:
        self._services = services
        self._wheels = wheels
        self._balance = balance
        self._guidance, self._tracking = Guidance(), Tracking()
        self._goal: Goal = Stop()
        self._reference: Reference | None = None
        self._attitude = IDENTITY
        self._attitude_starts = 0
        self._read_tables()

    def obstacle(self, estimate: Estimate) -> str | None:
        full = self._balance.full_wheel()
        return f"{full} is full; it empties in the mode {HANGING}" if full else None

    def leave(self) -> None:
        self._goal, self._reference = Stop(), None

    def step(self, estimate: Estimate) -> Demand:
        tables, wheels = self._services.tables, self._wheels
        # The last that was known stands in until FDC ends the mode.
        self._attitude = estimate.q_body_from_gci or self._attitude
        reference = self._plan(estimate)
        arrived = self._arrived
        self.submode = "holding" if arrived else "slewing"
        self.motion = Motion.STEADY if arrived else Motion.MANOEUVRE
        torque = self._tracking.torque(
            tables[WheelGains],
            tables[StructuralFilterTable],
            tables[MassTable].inertia_kg_m2,
            reference,
            self._attitude,
            estimate.rate,
            estimate.momentum_body,
            self._services.clock.period_s,
            wheels.saturated,
        )
        return Demand(wheels.torques_for(torque))

    def turn(self, command: Turn) -> None:
        self._follow_tables()
        yaw = command.yaw_deg * DEGREE
        pose = Pose(cmath.rect(command.tilt_deg * DEGREE, yaw + command.hinge_deg * DEGREE), yaw)
        target = self._frame.q_body_from_gci(pose)
        self._aim(GciHold(target), [target], False)

    def slew(self, command: SlewGci) -> None:
        self._aim(GciHold(command.quaternion), [command.quaternion], command.override)

    def follow(self, command: FollowQuaternions) -> None:
        tables = self._services.tables
        profile = stored_profile(tables)
        limit_deg = 180.0 if command.override else tables.of(PlatformTable).tilt_limit_deg
        goal = Profile(profile, limit_deg * DEGREE)
        self._aim(goal, list(profile.q_body_from_gci), command.override)

    def error(self) -> Finding:
        return {"": norm(self._tracking.error) / DEGREE} if self._reference else None

    def status(self) -> ControlStatus:
        return control_status(self._reference, self._tracking, self._wheels)

    @property
    def _arrived(self) -> bool:
        return self._guidance.distance < self._limits.arrived_within

    def _aim(self, goal: Goal, attitudes: list[Quaternion], override: bool) -> None:
        """A target enters the mode, though only `set_mode` leaves Safehold."""
        self._follow_tables()
        modes, limit_deg = self._services.modes, self._platform.tilt_limit_deg
        tilt_deg = max([abs(self._frame.pose(normalise(q)).tilt) for q in attitudes]) / DEGREE
        if tilt_deg > limit_deg + _ROUNDING and not override:
            raise RejectedError(
                f"the tilt would be {tilt_deg:.1f} deg, beyond platform.tilt_limit_deg"
                f" ({limit_deg:g})"
            )
        if modes.current.name == SAFEHOLD_IRU:
            raise RejectedError("Safehold has control; leave it with set_mode")
        if modes.current is not self:
            modes.command(SetMode(mode=INERTIAL))
            self._services.fdc.rearm()
        self._goal = goal

    def _plan(self, estimate: Estimate) -> Reference:
        clock, guidance = self._services.clock, self._guidance
        self._follow_tables()
        self._limits.allow_for_momentum(norm(estimate.momentum_body))
        if self._reference is None or estimate.attitude_starts != self._attitude_starts:
            self._attitude_starts = estimate.attitude_starts
            guidance.restart(self._frame.pose(self._attitude, estimate.rate))
            self._tracking.reset()
        else:
            for _ in range(min(clock.skipped, MAX_CATCH_UP_CYCLES)):
                guidance.step(self._limits, self._goal, self._frame)
        reference = guidance.step(self._limits, self._goal, self._frame)
        if self._arrived and isinstance(self._goal, Stop):
            self._goal = GciHold(reference.q_body_from_gci)
        self._reference = reference
        return reference

    def _follow_tables(self) -> None:
        tables = self._services.tables
        if (
            tables[LabTable] is not self._lab
            or tables[PlatformTable] is not self._platform
            or tables[TurnTable] is not self._turn
        ):
            self._read_tables()
            # A pose means nothing in another frame, so the plan starts again.
            self._attitude_starts = -1

    def _read_tables(self) -> None:
        tables = self._services.tables
        self._lab, self._platform = tables.of(LabTable), tables.of(PlatformTable)
        self._turn = tables.of(TurnTable)
        self._frame = level_frame(self._lab, self._platform)
        slew = self._turn.within(self._platform.tilt_limit_deg)
        self._limits = SlewLimits(slew, self._services.clock.period_s)


def _install(vehicle: Vehicle) -> None:
    services, wheels = vehicle.services, vehicle.the(Wheels)
    balance = Balance(services, wheels)
    mode = LabInertial(services, wheels, balance)
    vehicle.modes.add(mode)
    vehicle.modes.before_step.append(balance.update)
    services.commands.handle(Turn, mode.turn)
    services.commands.handle(SlewGci, mode.slew)
    services.commands.handle(FollowQuaternions, mode.follow)
    services.fdc.watch({ATTITUDE_ERROR: mode.error})
    services.trial.symptoms.append(straying(mode.error))
    services.housekeeping.offer(ControlStatus, mode.status)
    services.housekeeping.offer(BalanceStatus, balance.status)


def _warnings(tables: Tables) -> list[str]:
    platform = tables.of(PlatformTable)
    slew = tables.of(TurnTable).within(platform.tilt_limit_deg)
    frame = level_frame(tables.of(LabTable), platform)
    warnings = loop_warnings(tables, WheelGains) + slew_warnings(tables, slew, frame, "turns")
    if platform.full_share >= tables.of(WheelTable).speed_ceiling:
        warnings.append(
            "platform.full_share is past wheels.speed_ceiling, so control is lost first"
        )
    return warnings


PART = Part(
    _install,
    (
        *(WheelGains, TurnTable, ProfileTable, StructuralFilterTable),
        *(Turn, SlewGci, FollowQuaternions, ControlStatus, BalanceStatus, WHEELS_FILLING),
    ),
    monitors=(ATTITUDE_ERROR,),
    requires=("wheels", "hanging"),
    modes=(INERTIAL,),
    warnings=_warnings,
)
