"""Delta H: the wheels run to their targets while the thrusters hold the body still."""

from fsw.demand import Demand
from fsw.estimate import Estimate, RateTrust
from fsw.maths.vectors import ZERO, Vector, add_scaled, distance, subtract
from fsw.modes.controls import Controls
from fsw.modes.names import (
    DELTA_H,
    DELTA_V,
    INERTIAL,
    SAFEHOLD_IRU,
    SUN_ACQUISITION,
    THRUSTER_INERTIAL,
)
from fsw.modes.pointing import Pointing
from fsw.modes.rate_loop import RateLoop
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.modes import Mode, Motion, Need
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import real

# A bending mode swings the measured momentum about the true one.
_SMOOTHING_CYCLES = 3


class DeltaHTable(Table, name="delta_h"):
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


class DeltaH(Mode):
    """It returns to the mode that it came from, or that the burn before it came from."""

    name = DELTA_H
    submode = "unloading"
    motion = Motion.THRUSTING
    needs: tuple[Need, ...] = (Need.RATE, Need.THRUSTERS)
    entered_from = (SUN_ACQUISITION, INERTIAL, THRUSTER_INERTIAL, DELTA_V)
    follows_plan = True

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        self._controls = controls
        self._pointing = pointing
        controls.services.commands.handle(BuildBias, self._build_bias)

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self._return_to = previous.return_to or previous.name
        self._entered_s = self._controls.clock.elapsed_s
        self._bias = ZERO
        self._rate_loop = RateLoop(self._controls)
        self._smoothed: Vector | None = None
        # From Sun Acquisition the body may be tumbling, and only its rate is controlled.
        self.keeps_sun = previous.follows_plan
        self.needs = (Need.RATE, Need.THRUSTERS)
        if previous.follows_plan:
            self.needs = (*self.needs, Need.ATTITUDE)
        else:
            self._pointing.forget()

    def step(self, estimate: Estimate) -> Demand:
        controls, table = self._controls, self._controls.tables.of(DeltaHTable)
        momentum = estimate.momentum_body
        smoothed = self._smoothed or momentum
        self._smoothed = add_scaled(smoothed, subtract(momentum, smoothed), 1 / _SMOOTHING_CYCLES)
        error = max(distance(momentum, self._bias), distance(self._smoothed, self._bias))
        # The last cycle's pulses may have yet to act.
        measured = estimate.rate_trust is RateTrust.SOUND and not controls.thrusters.fired
        if error < table.done_nms and measured:
            return self._leave("the momentum is on target", estimate)
        if not controls.can_thrust:
            return self._leave(Need.THRUSTERS.value, estimate)
        if controls.clock.elapsed_s - self._entered_s > table.timeout_s:
            controls.services.downlink.event(UNLOAD_TIMED_OUT, error=error)
            return self._leave("timed out", estimate)
        if Need.ATTITUDE not in self.needs:
            return self._rate_loop.brake(controls.wheels.split(self._bias), estimate)
        torque = self._pointing.thruster_torque(estimate)
        return controls.thrust_while_wheels_go_to(torque, controls.wheels.split(self._bias))

    def _leave(self, reason: str, estimate: Estimate) -> Demand:
        modes = self._controls.modes
        modes.request_first((self._return_to, SUN_ACQUISITION, SAFEHOLD_IRU), reason)
        return modes.current.step(estimate)

    def _build_bias(self, command: BuildBias) -> None:
        controls = self._controls
        if command.bias_nms != ZERO and not controls.wheels.full_control:
            raise RejectedError("the wheels in use cannot hold a bias on all axes")
        most = controls.tables.of(DeltaHTable).max_bias * controls.wheels.table.max_momentum_nms
        if max(map(abs, controls.wheels.split(command.bias_nms)), default=0.0) > most:
            raise RejectedError(f"that bias would put more than {most:g} Nms in a wheel")
        modes = controls.modes
        if modes.current.name == DELTA_V or not modes.request(DELTA_H, "by command"):
            raise RejectedError(modes.obstacle(DELTA_H) or "a burn is running; abort_burn ends it")
        self._bias = command.bias_nms


def _install(vehicle: Vehicle) -> None:
    vehicle.modes.add(DeltaH(Controls(vehicle), vehicle.the(Pointing)))


PART = Part(
    _install,
    (DeltaHTable, BuildBias, UNLOAD_TIMED_OUT),
    requires=("thruster_control",),
    modes=(DELTA_H,),
    hazardous=True,
)
