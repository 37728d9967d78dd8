"""Delta V: burn a set of thrusters, and hold attitude by pulsing them off and the rest on."""

import math
from typing import NamedTuple

from fsw.control.burn_torque import BurnTorque
from fsw.devices.thrusters import MAX_THRUSTERS, VALVE, ThrusterTable
from fsw.estimation.attitude import Motion
from fsw.estimation.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, dot, norm, subtract, unit, weighted_sum
from fsw.missions.wmap.state import Demand, State, WmapMode
from fsw.modes.names import DELTA_H, DELTA_V, INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import ThrusterGains
from fsw.services.commands import RejectedError
from fsw.services.rules import require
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


class Burn(NamedTuple):
    start_s: float
    duration_s: float
    indices: tuple[int, ...]


def burn_obstacle(state: State, burn: Burn) -> str | None:
    """Why the burn cannot be flown with the thrusters and tables as they are now, or None."""
    table, limits = state.tables.of(ThrusterTable), state.tables.of(BurnTable)
    if max(burn.indices) >= len(table.names):
        return f"there are {len(table.names)} thrusters"
    for device in (VALVE, *[table.names[index] for index in burn.indices]):
        if device in state.services.devices.dropped:
            return f"{device} is dropped"
    if not state.can_thrust:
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

    def __init__(self, state: State) -> None:
        self._state = state
        self.waiting: Burn | None = None
        self.cleared_to_start = False
        state.services.commands.handle(StartBurn, self._plan)
        state.services.commands.handle(AbortBurn, self._abort)

    def start_if_due(self) -> bool:
        state = self._state
        if self.waiting is None or state.clock.elapsed_s < self.waiting.start_s:
            return False
        if obstacle := burn_obstacle(state, self.waiting):
            self.cancel(obstacle)
            return False
        to_go = state.pointing.guidance.distance + norm(state.pointing.tracking.error)
        if math.isinf(to_go):
            # A new target has yet to be planned for.
            return False
        if to_go > state.tables.of(BurnTable).start_within_deg * DEGREE:
            self.cancel("the spacecraft is not at the burn attitude")
            return False
        self.cleared_to_start = True
        started = state.modes.request(DELTA_V, "its start time came")
        if not started:
            self.cancel(str(state.modes.obstacle(DELTA_V)))
        self.waiting, self.cleared_to_start = None, False
        return started

    def cancel(self, reason: str) -> None:
        if self.waiting:
            self.waiting = None
            self._state.services.downlink.event(BURN_CANCELLED, reason=reason)

    def _plan(self, command: StartBurn) -> None:
        state = self._state
        if state.modes.current.name not in (INERTIAL, THRUSTER_INERTIAL):
            raise RejectedError(f"a burn starts from {INERTIAL} or {THRUSTER_INERTIAL}")
        if self.waiting:
            raise RejectedError("a burn is already waiting; abort_burn cancels it")
        indices = tuple(number - 1 for number in command.thrusters)
        burn = Burn(state.clock.elapsed_s + command.delay_s, command.duration_s, indices)
        if obstacle := burn_obstacle(state, burn):
            raise RejectedError(obstacle)
        self.waiting = burn

    def _abort(self, command: AbortBurn) -> None:
        if self._state.modes.current.name == DELTA_V:
            self._state.modes.request(DELTA_H, "the burn was aborted")
        elif self.waiting:
            self.cancel("by command")
        else:
            raise RejectedError("there is no burn to abort")


class DeltaV(WmapMode):
    """The burn ends on the impulse commanded along its direction, so pulsing costs no accuracy.

    There is no accelerometer: the speed change is wrong by as much as the table's thrust is.
    """

    name = DELTA_V
    submode = "burning"
    motion = Motion.THRUSTING
    needs_thrusters = True

    def __init__(self, state: State, plan: BurnPlan) -> None:
        super().__init__(state)
        self._plan = plan

    def enter(self, previous: str) -> None:
        assert self._plan.waiting, "the transition's guard sees to it"
        tables = self.state.tables
        self._burn = burn = self._plan.waiting
        self._table = table = tables.of(ThrusterTable)
        self._force_body = _sum_of(table.forces, burn.indices)
        self._mass_kg = tables.of(MassTable).mass_kg
        self._started_s = self.state.clock.elapsed_s
        self._earlier_s = list(self.state.thrusters.total_on_times_s)
        self._burn_torque = BurnTorque()
        self.began_in = previous

    def leave(self) -> None:
        services, mass_kg = self.state.services, self._mass_kg
        # The integrator has learnt the burn's own torque, which ends here.
        self.state.pointing.tracking.reset()
        given = [impulse / mass_kg for impulse in self._impulses()]
        planned = norm(self._force_body) * self._burn.duration_s / mass_kg
        services.downlink.event(BURN_ENDED, given=math.fsum(given), planned=planned)
        for name, speed in zip((*self._table.names, VALVE), (*given, max(given)), strict=True):
            if speed > 0 and name in services.devices.dropped:
                services.downlink.event(BURN_IN_DOUBT, device=name, speed=speed)

    @property
    def overtime(self) -> float:
        """Time taken, over the plan's. Two cycles are allowed for the last pulses."""
        clock = self.state.clock
        return (clock.elapsed_s - self._started_s) / (self._burn.duration_s + 2 * clock.period_s)

    def step(self) -> Demand:
        state, burn = self.state, self._burn
        left_s = burn.duration_s - math.fsum(self._impulses()) / norm(self._force_body)
        if left_s < 0.5 * self._table.pulse_s:
            return self._end("the burn is done")
        if state.tables.of(ThrusterTable) != self._table:
            return self._end("the thrusters table changed")
        if obstacle := burn_obstacle(state, burn):
            return self._end(obstacle)
        torque = subtract(
            state.pointing.torque(ThrusterGains, saturated=False),
            self._burn_torque.estimate(state.rates.unmodelled_torque),
        )
        on_times_s = state.on_times_for(torque, burn.indices, left_s)
        return Demand([0.0] * len(state.wheels.live), on_times_s)

    def _end(self, reason: str) -> Demand:
        self.state.modes.request(DELTA_H, reason)
        return self.state.modes.step()

    def _impulses(self) -> list[float]:
        """Each thruster's along the burn's direction, from the on-times that really went out."""
        along = unit(self._force_body)
        now_s, earlier_s = self.state.thrusters.total_on_times_s, self._earlier_s
        return [
            dot(force, along) * (math.fsum(now_s[i : i + 1]) - math.fsum(earlier_s[i : i + 1]))
            for i, force in enumerate(self._table.forces)
        ]
