"""Delta V: burn a set of thrusters, and hold attitude by pulsing them off and the rest on."""

import math
from typing import NamedTuple

from fsw.control.burn_torque import BurnTorque
from fsw.demand import Demand
from fsw.devices.thrusters.drive import MAX_THRUSTERS, VALVE, ThrusterTable
from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, dot, norm, subtract, unit, weighted_sum
from fsw.modes.controls import Controls
from fsw.modes.names import DELTA_H, DELTA_V, INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.modes import Mode, Motion, Need
from fsw.services.monitors import (
    Monitor,
)
from fsw.services.rules import require
from fsw.vehicle import Vehicle
from hal.records import device_kind
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import integer, real


class BurnTable(Table, name="delta_v"):
    """What a burn must meet before it starts."""

    max_duration_s: float = real("The longest burn allowed", "s", 0, 86400)
    max_imbalance: float = real("Net torque of the set, as a share of one thruster's", "", 0, 12)
    start_within_deg: float = real(
        "The slew to the burn attitude must be this near done", "deg", 0, 180
    )


class StartBurn(Command, name="delta_v", service=130, subtype=7, hazardous=True):
    """Burn at the present target attitude, then unload, then return."""

    delay_s: float = real("Wait before the burn", "s", 0, 86400, default=0.0)
    duration_s: float = real("Time at full thrust; pulsing stretches it", "s", 0.001, 86400)
    thrusters: tuple[int, ...] = integer("The burn set", 1, MAX_THRUSTERS, up_to=MAX_THRUSTERS)

    def check(self) -> None:
        require(0 < len(self.thrusters) == len(set(self.thrusters)), "thrusters", "name each once")


class AbortBurn(Command, name="abort_burn", service=130, subtype=8):
    """Cancel a waiting burn, or end a running one through Delta H."""


BURN_CANCELLED = Event(110, "burn_cancelled", Severity.MEDIUM, "Burn cancelled: {reason}")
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


class Burn(NamedTuple):
    start_s: float
    duration_s: float
    indices: tuple[int, ...]


def burn_obstacle(controls: Controls, burn: Burn) -> str | None:
    """Why the burn cannot be flown with the thrusters and tables as they are now, or None."""
    table, limits = controls.tables.of(ThrusterTable), controls.tables.of(BurnTable)
    if max(burn.indices) >= len(table.names):
        return f"there are {len(table.names)} thrusters"
    for device in (VALVE, *[table.names[index] for index in burn.indices]):
        if device in controls.services.devices.dropped:
            return f"{device} is dropped"
    if not controls.can_thrust:
        return "the thrusters in use do not control all axes"
    if burn.duration_s > limits.max_duration_s:
        return f"the longest burn allowed is {limits.max_duration_s:g} s"
    torque = norm(_sum_of(table.torques, burn.indices))
    if torque > limits.max_imbalance * max(map(norm, table.torques)):
        return f"the set is unbalanced, with a net torque of {torque:.2f} Nm"
    if norm(_sum_of(table.forces, burn.indices)) < 0.5 * table.force_n:
        return "the set's forces cancel"
    return None


def _sum_of(vectors: tuple[Vector, ...], indices: tuple[int, ...]) -> Vector:
    return weighted_sum(vectors, [float(index in indices) for index in range(len(vectors))])


class BurnPlan:
    """The one burn that may be waiting for its start."""

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        self._controls = controls
        self._pointing = pointing
        controls.modes.before_step.append(self._start_if_due)
        controls.modes.on_leave.append(self._on_leave)
        self.waiting: Burn | None = None
        self.cleared_to_start = False
        controls.services.commands.handle(StartBurn, self._plan)
        controls.services.commands.handle(AbortBurn, self._abort)

    def _start_if_due(self, estimate: Estimate) -> None:
        controls = self._controls
        if self.waiting is None or controls.clock.elapsed_s < self.waiting.start_s:
            return
        if obstacle := burn_obstacle(controls, self.waiting):
            self.cancel(obstacle)
            return
        to_go = self._pointing.planner.distance + norm(self._pointing.tracking.error)
        if math.isinf(to_go):
            # A new target has yet to be planned for.
            return
        if to_go > controls.tables.of(BurnTable).start_within_deg * DEGREE:
            self.cancel("the spacecraft is not at the burn attitude")
            return
        self.cleared_to_start = True
        if not controls.modes.request(DELTA_V, "its start time came"):
            self.cancel(str(controls.modes.obstacle(DELTA_V)))
        self.waiting, self.cleared_to_start = None, False

    def _on_leave(self) -> None:
        if not self.cleared_to_start:
            self.cancel("the mode changed")

    def end_burn(self, suspect: str, reason: str) -> None:
        """FDC's response of that name. Delta H finds its own way on if it cannot fire."""
        if self._controls.modes.current.name == DELTA_V:
            self._controls.modes.force(DELTA_H, reason)

    def cancel(self, reason: str) -> None:
        if self.waiting:
            self.waiting = None
            self._controls.services.downlink.event(BURN_CANCELLED, reason=reason)

    def _plan(self, command: StartBurn) -> None:
        controls = self._controls
        if controls.modes.current.name not in (INERTIAL, THRUSTER_INERTIAL):
            raise RejectedError(f"a burn starts from {INERTIAL} or {THRUSTER_INERTIAL}")
        if self.waiting:
            raise RejectedError("a burn is already waiting; abort_burn cancels it")
        indices = tuple(number - 1 for number in command.thrusters)
        burn = Burn(controls.clock.elapsed_s + command.delay_s, command.duration_s, indices)
        if obstacle := burn_obstacle(controls, burn):
            raise RejectedError(obstacle)
        self.waiting = burn

    def _abort(self, command: AbortBurn) -> None:
        if self._controls.modes.current.name == DELTA_V:
            self._controls.modes.force(DELTA_H, "the burn was aborted")
        elif self.waiting:
            self.cancel("by command")
        else:
            raise RejectedError("there is no burn to abort")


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
        self._force_body = _sum_of(table.forces, burn.indices)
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
        if controls.tables.of(ThrusterTable) != self._table:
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
            dot(force, along) * (math.fsum(now_s[i : i + 1]) - math.fsum(earlier_s[i : i + 1]))
            for i, force in enumerate(self._table.forces)
        ]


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
