"""Delta V: burn a set of thrusters, and hold attitude by pulsing them off and the rest on."""

import math

from fsw.control.burn_torque import BurnTorque
from fsw.demand import Demand
from fsw.devices.thrusters.drive import VALVE, ThrusterTable
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.vectors import dot, norm, subtract, unit
from fsw.modes.burn_plan import (
    BURN_CANCELLED,
    AbortBurn,
    BurnPlan,
    BurnTable,
    StartBurn,
    burn_obstacle,
    sum_over,
)
from fsw.modes.controls import Controls
from fsw.modes.names import DELTA_H, DELTA_V, INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing
from fsw.part import Part
from fsw.services.modes import Mode, Motion, Need
from fsw.services.monitors import Monitor
from fsw.vehicle import Vehicle
from hal.records import device_kind
from tlm_cmd.declarations import Event, Severity

BURN_ENDED = Event(
    111,
    "burn_ended",
    Severity.INFO,
    "Burn gave {given:.4f} of {planned:.4f} m/s, as commanded and not measured",
)
BURN_IN_DOUBT = Event(
    113,
    "burn_in_doubt",
    Severity.MEDIUM,
    "{device} was dropped in the burn; if a thruster failed, up to {speed:.4f} m/s is missing",
)

BURN_TIME = Monitor("burn_time", "", "A burn's time so far, as a share of its plan")


class DeltaV(Mode):
    """The burn ends on the impulse commanded along its direction, so pulsing costs no accuracy.

    There is no accelerometer: the speed change is wrong by as much as the table's thrust is.
    """

    name = DELTA_V
    submode = "burning"
    motion = Motion.THRUSTING
    needs = (Need.ATTITUDE, Need.RATE, Need.THRUSTERS)
    entered_from = (INERTIAL, THRUSTER_INERTIAL)
    keeps_sun = follows_plan = True

    def __init__(self, controls: Controls, pointing: Pointing, plan: BurnPlan) -> None:
        self._controls = controls
        self._pointing = pointing
        self._plan = plan

    def obstacle(self, estimate: Estimate) -> str | None:
        return None if self._plan.cleared_to_start else "only the delta_v command starts a burn"

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        assert self._plan.waiting, "`obstacle` sees to it"
        tables = self._controls.tables
        self._burn = burn = self._plan.waiting
        self._table = table = tables.of(ThrusterTable)
        self._force_body = sum_over(table.forces, burn.indices)
        self._mass_kg = tables.of(MassTable).mass_kg
        self._started_s = self._controls.clock.elapsed_s
        self._earlier_s = list(self._controls.thrusters.total_on_times_s)
        self._burn_torque = BurnTorque()
        self.return_to = previous.name

    def leave(self) -> None:
        services, mass_kg = self._controls.services, self._mass_kg
        # The integrator has learnt the burn's own torque, which ends here.
        self._pointing.tracking.reset()
        given = [impulse / mass_kg for impulse in self._impulses()]
        planned = norm(self._force_body) * self._burn.duration_s / mass_kg
        services.downlink.event(BURN_ENDED, given=math.fsum(given), planned=planned)
        for name, speed in zip((*self._table.names, VALVE), (*given, max(given)), strict=True):
            if speed > 0 and name in services.devices.dropped:
                services.downlink.event(BURN_IN_DOUBT, device=name, speed=speed)

    @property
    def overtime(self) -> float:
        """Time taken, over the plan's. Two cycles are allowed for the last pulses."""
        clock = self._controls.clock
        return (clock.elapsed_s - self._started_s) / (self._burn.duration_s + 2 * clock.period_s)

    def step(self, estimate: Estimate) -> Demand:
        controls, burn = self._controls, self._burn
        left_s = burn.duration_s - math.fsum(self._impulses()) / norm(self._force_body)
        if left_s < 0.5 * self._table.pulse_s:
            return self._end("the burn is done", estimate)
        table = controls.tables.of(ThrusterTable)
        if table is not self._table and table != self._table:
            return self._end("the thrusters table changed", estimate)
        if obstacle := burn_obstacle(controls, burn):
            return self._end(obstacle, estimate)
        torque = subtract(
            self._pointing.thruster_torque(estimate),
            self._burn_torque.estimate(estimate.unmodelled_torque),
        )
        on_times_s = controls.on_times_for(torque, burn.indices, left_s)
        return Demand([0.0] * len(controls.wheels.live), on_times_s)

    def _end(self, reason: str, estimate: Estimate) -> Demand:
        self._controls.modes.force(DELTA_H, reason)
        return self._controls.modes.current.step(estimate)

    def _impulses(self) -> list[float]:
        """Each thruster's along the burn's direction, from the on-times that really went out."""
        along = unit(self._force_body)
        now_s, earlier_s = self._controls.thrusters.total_on_times_s, self._earlier_s
        return [
            dot(force, along) * (_total_s(now_s, i) - _total_s(earlier_s, i))
            for i, force in enumerate(self._table.forces)
        ]


def _total_s(totals_s: list[float], thruster: int) -> float:
    """The list is short until a thruster has first been commanded."""
    return totals_s[thruster] if thruster < len(totals_s) else 0.0


def _install(vehicle: Vehicle) -> None:
    services, controls, pointing = vehicle.services, Controls(vehicle), vehicle.the(Pointing)
    plan = BurnPlan(controls, pointing)
    mode = DeltaV(controls, pointing, plan)

    def on_blame(suspect: str, reason: str) -> None:
        if device_kind(suspect) in ("rem", "tara"):
            plan.end_burn(suspect, reason)

    vehicle.modes.add(mode)
    services.devices.on_blame.append(on_blame)
    services.fdc.respond_with({"end_burn": plan.end_burn})
    services.fdc.watch(
        {BURN_TIME: lambda: {"": mode.overtime} if vehicle.modes.current is mode else None}
    )


PART = Part(
    _install,
    (BurnTable, StartBurn, AbortBurn, BURN_CANCELLED, BURN_ENDED, BURN_IN_DOUBT),
    monitors=(BURN_TIME,),
    requires=("thruster_control", "delta_h"),
    modes=(DELTA_V,),
    hazardous=True,
)
