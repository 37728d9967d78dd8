"""Detumble: B-dot on the torquers, until a Sun-pointing mode can take over. The wheels coast."""

from fsw.control.gyro_carry import GyroCarry
from fsw.control.magnetic_rules import detumble_warnings
from fsw.control.tumble import DetumbleTable, TumbleJudge, detumble_dipole
from fsw.demand import Demand
from fsw.devices.magnetometer import LEAD_CYCLES
from fsw.devices.torquers import Torquers
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.vectors import Vector
from fsw.modes.names import DETUMBLE, SAFEHOLD_CSS, SUN_ACQUISITION, SUN_SPIN
from fsw.part import Part
from fsw.services.modes import ANY_MODE, Mode, Need
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Event, Severity

QUIET_ENDED = Event(
    230,
    "quiet_ended",
    Severity.INFO,
    "The {quiet_s:g} s of quiet are over; detumble.quiet_s is now 0, so a restart will not wait",
)

# Long enough for a patch that is sent at power-on to order the quiet before any bar is driven.
_FIRST_DIPOLE_S = 3.0
_NEEDS = (Need.FIELD, Need.TORQUERS)


class Detumble(Mode):
    name = DETUMBLE
    needs: tuple[Need, ...] = _NEEDS
    entered_from = (ANY_MODE,)

    def __init__(self, vehicle: Vehicle) -> None:
        self._services = vehicle.services
        self._torquers = vehicle.the(Torquers)
        acquires = SUN_ACQUISITION in vehicle.part_names
        self._judge = TumbleJudge(vehicle.the(Wheels) if acquires else None)
        self._was_quiet = False

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.submode, self.needs = "damping", _NEEDS
        self._judge.restart()
        self._carry = GyroCarry()

    def leave(self) -> None:
        self._judge.restart()

    def step(self, estimate: Estimate) -> Demand:
        tables, clock = self._services.tables, self._services.clock
        table = tables.of(DetumbleTable)
        if clock.elapsed_s < max(table.quiet_s, _FIRST_DIPOLE_S):
            self.submode, self.needs = "quiet", ()
            return Demand()
        self.submode, self.needs = "damping", _NEEDS
        mass, field = tables.of(MassTable), estimate.field_motion
        slow = self._judge.is_slow(table, mass, _sound_rate(estimate), field, clock.step_s)
        if slow and table.goes_on and self._go_on():
            return self._services.modes.current.step(estimate)
        sound = estimate.rate_from_gyros and estimate.rate_trust is RateTrust.SOUND
        gyro_rate = estimate.mean_rate if sound else None
        field = self._carry.improve(field, gyro_rate, clock.step_s, LEAD_CYCLES * clock.period_s)
        return Demand(dipole_body=detumble_dipole(table, tables, field, self._torquers.lost))

    def watch(self, estimate: Estimate) -> None:
        """It runs before any mode."""
        table: DetumbleTable = self._services.tables[DetumbleTable]
        self._end_quiet_for_good(table)
        if self._services.modes.current.name in (SUN_ACQUISITION, SUN_SPIN):
            self._take_over_if_needed(table, estimate)

    def _end_quiet_for_good(self, table: DetumbleTable) -> None:
        services, clock = self._services, self._services.clock
        if self._was_quiet and 0 < table.quiet_s <= clock.elapsed_s:
            services.downlink.event(QUIET_ENDED, quiet_s=table.quiet_s)
            services.table_service.revert(table.replace({"quiet_s": 0.0}))
        self._was_quiet = clock.elapsed_s < table.quiet_s

    def _take_over_if_needed(self, table: DetumbleTable, estimate: Estimate) -> None:
        services, modes, clock = self._services, self._services.modes, self._services.clock
        judge, mass = self._judge, services.tables.of(MassTable)
        if modes.current.name == SUN_ACQUISITION and not judge.on_wheels:
            modes.request_first((SUN_SPIN, DETUMBLE), "too few wheels are in use")
        elif judge.is_too_fast(
            table, mass, _sound_rate(estimate), estimate.field_motion, clock.step_s
        ):
            reason = "the wheels cannot hold the momentum" if judge.on_wheels else "it is tumbling"
            modes.request(DETUMBLE, reason)

    def _go_on(self) -> bool:
        modes, judge = self._services.modes, self._judge
        if not judge.on_wheels:
            return modes.request(SUN_SPIN, "the tumble has slowed")
        reason = "the wheels can hold the momentum"
        if judge.gyros_agree:
            return modes.request(SUN_ACQUISITION, reason)
        return modes.request(SAFEHOLD_CSS, f"{reason}, but no gyro bears that out")


def _sound_rate(estimate: Estimate) -> Vector | None:
    return estimate.rate if estimate.rate_trust is RateTrust.SOUND else None


def _install(vehicle: Vehicle) -> None:
    mode = Detumble(vehicle)
    vehicle.modes.add(mode)
    vehicle.modes.before_step.append(mode.watch)


PART = Part(
    _install,
    (DetumbleTable, QUIET_ENDED),
    requires=("tam", "torquers", "protection", "losses"),
    modes=(DETUMBLE,),
    can_boot=True,
    warnings=detumble_warnings,
)
