"""Delta H: the wheels run to their targets while the thrusters hold the body still."""

from fsw.estimation.attitude import Motion
from fsw.maths.vectors import ZERO, Vector, add_scaled, norm, subtract
from fsw.missions.wmap.state import Demand, State, WmapMode
from fsw.modes.delta_v import DeltaV
from fsw.modes.names import DELTA_H, DELTA_V, PLANNED_MODES, SAFEHOLD_IRU, SUN_ACQUISITION
from fsw.modes.pointing import ThrusterGains
from fsw.modes.rate_loop import RateLoop
from fsw.services.commands import RejectedError
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import real

# A bending mode swings the measured momentum about the true one.
_SMOOTHING_CYCLES = 3


class UnloadTable(Table, name="delta_h"):
    """When Delta H ends."""

    done_nms: float = real("It is done this near its target", "Nms", 1e-4, 100)
    timeout_s: float = real("It gives up after this long", "s", 1, 86400)
    max_bias: float = real(
        "The most that a bias may ask of a wheel, as a share of its top speed", "", 0, 1
    )


class BuildBias(Command, name="delta_h", service=130, subtype=9, hazardous=True):
    """Enter Delta H, and leave this momentum in the wheels. `set_mode` unloads to zero."""

    bias_nms: Vector = real(
        "Target momentum, body frame", "Nms", -1000, 1000, shape=(3,), default=ZERO
    )


UNLOAD_TIMED_OUT = Event(
    112, "unload_timed_out", Severity.HIGH, "Delta H gave up {error:.2f} Nms from its target"
)


class DeltaH(WmapMode):
    """It returns to the mode that it came from, or that the burn before it came from."""

    name = DELTA_H
    submode = "unloading"
    motion = Motion.THRUSTING
    needs_thrusters = True

    def __init__(self, state: State, delta_v: DeltaV) -> None:
        super().__init__(state)
        self._delta_v = delta_v
        state.services.commands.handle(BuildBias, self._build_bias)

    def enter(self, previous: str) -> None:
        self._return_to = self._delta_v.began_in if previous == DELTA_V else previous
        self._entered_s = self.state.clock.elapsed_s
        self._bias = ZERO
        self._rate_loop = RateLoop(self.state)
        self._smoothed: Vector | None = None
        # From Sun Acquisition the body may be tumbling, and only its rate is controlled.
        self.needs_attitude = self.keeps_sun = previous in PLANNED_MODES
        if not self.needs_attitude:
            self.state.pointing.forget()

    def step(self) -> Demand:
        state, table = self.state, self.state.tables.of(UnloadTable)
        momentum = state.rates.momentum_body
        smoothed = self._smoothed or momentum
        self._smoothed = add_scaled(smoothed, subtract(momentum, smoothed), 1 / _SMOOTHING_CYCLES)
        error = max([norm(subtract(each, self._bias)) for each in (momentum, self._smoothed)])
        # The last cycle's pulses may have yet to act.
        measured = state.rates.known and not (state.rates.saturated or state.thrusters.fired)
        if error < table.done_nms and measured:
            return self._leave("the momentum is on target")
        if not state.can_thrust:
            return self._leave("the valve is shut, or thrusters are lacking")
        if state.clock.elapsed_s - self._entered_s > table.timeout_s:
            state.services.downlink.event(UNLOAD_TIMED_OUT, error=error)
            return self._leave("timed out")
        if not self.needs_attitude:
            return self._rate_loop.brake(state.wheels.split(self._bias))
        torque = state.pointing.torque(ThrusterGains, saturated=False)
        return state.thrust_while_wheels_go_to(torque, state.wheels.split(self._bias))

    def _leave(self, reason: str) -> Demand:
        modes = self.state.modes
        any(
            modes.request(name, reason) for name in (self._return_to, SUN_ACQUISITION, SAFEHOLD_IRU)
        )
        return modes.step()

    def _build_bias(self, command: BuildBias) -> None:
        state = self.state
        if command.bias_nms != ZERO and not state.wheels.full_control:
            raise RejectedError("the wheels in use cannot hold a bias on all axes")
        most = state.tables.of(UnloadTable).max_bias * state.wheels.table.max_momentum_nms
        if max(map(abs, state.wheels.split(command.bias_nms))) > most:
            raise RejectedError(f"that bias would put more than {most:g} Nms in a wheel")
        if state.modes.current.name == DELTA_V or not state.modes.request(DELTA_H, "by command"):
            raise RejectedError(
                state.modes.obstacle(DELTA_H) or "a burn is running; abort_burn ends it"
            )
        self._bias = command.bias_nms
