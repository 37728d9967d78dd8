"""Monitors that set what the actuators did against what they were told to do."""

from collections.abc import Sequence

from fsw.actuators.thrusters import VALVE, ThrusterTable
from fsw.actuators.torque_balance import TorqueBalance
from fsw.estimation.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import Vector, add_scaled, norm, scale
from fsw.services.fdc import Finding, Measure, Monitor
from fsw.wmap.attitude import Motion
from fsw.wmap.rates import ALL_GYRO
from fsw.wmap.state import State

WHEEL_TORQUE = Monitor("wheel_torque", "Nm", "Torque by tachometer, from the commanded torque")
WHEEL_TACH = Monitor("wheel_tach", "Nm", "A tachometer's step that the body did not feel")
WHEEL_WILD = Monitor("wheel_wild", "", "1 for a tachometer that has leapt too far to be believed")
WHEEL_SPEED = Monitor("wheel_speed", "", "Wheel speed, as a share of the top speed")
THRUSTER_RESPONSE = Monitor("thruster_response", "Nm", "Torque on the body that nothing commanded")

MONITORS: tuple[Monitor, ...] = (
    WHEEL_TORQUE,
    WHEEL_TACH,
    WHEEL_WILD,
    WHEEL_SPEED,
    THRUSTER_RESPONSE,
)


class ActuatorMonitors:
    def __init__(self, state: State) -> None:
        self._state = state
        self._wheels = state.wheels
        self._torque_errors: dict[str, float] = {}
        self._steps: dict[str, float] = {}
        self._balances: dict[str, TorqueBalance] = {}
        self._earlier_on_times_s: Sequence[float] = ()
        self._misfits: dict[tuple[str, float], float] = {}

    def measures(self) -> dict[Monitor, Measure]:
        return {
            WHEEL_TORQUE: lambda: self._torque_errors,
            WHEEL_TACH: self._wheel_tach,
            WHEEL_WILD: lambda: self._wheels.wild,
            WHEEL_SPEED: self._wheel_speed,
            THRUSTER_RESPONSE: self._thruster_response,
        }

    def update(self) -> None:
        state, wheels = self._state, self._wheels
        table, step_s, applied = wheels.table, state.clock.step_s, state.services.devices.applied
        steady = state.mode.motion is Motion.STEADY
        self._torque_errors, self._steps = {}, {}
        if state.clock.skipped:
            # A wheel may have timed its command out.
            return
        for name, now, change in zip(table.names, wheels.momenta, wheels.changes, strict=True):
            torque, powered = applied.get(name, (0.0, 0.0))
            if powered and change is not None:
                if name not in self._balances:
                    self._balances[name] = TorqueBalance()
                balance = self._balances[name]
                self._torque_errors[name] = balance.update(
                    table, torque, now, change, step_s, steady
                )
                self._steps[name] = abs(balance.residual)
            else:
                self._balances.pop(name, None)

    def _unexplained_torque(self) -> Vector | None:
        rates = self._state.rates
        if rates.surprise is None or not (rates.from_gyros == ALL_GYRO or rates.smoothed):
            return None
        inertia = self._state.tables[MassTable].inertia_kg_m2
        return scale(multiply(inertia, rates.surprise), 1 / self._state.clock.step_s)

    def _wheel_tach(self) -> Finding:
        errors = self._steps
        if not errors or max(errors.values()) < 2 * self._wheels.table.coulomb_friction_nm:
            return {}
        torque = self._unexplained_torque()
        # A step within the cycle is half in that cycle's mean rate.
        return {name: min(e, 2 * norm(torque)) for name, e in errors.items()} if torque else None

    def _wheel_speed(self) -> Finding:
        wheels = self._wheels
        table = wheels.table
        return {
            name: abs(momentum) / table.max_momentum_nms
            for name, momentum, live in zip(table.names, wheels.momenta, wheels.live, strict=True)
            if live
        }

    def _thruster_response(self) -> Finding:
        state = self._state
        table: ThrusterTable = state.tables[ThrusterTable]
        earlier, self._earlier_on_times_s = self._earlier_on_times_s, state.thrusters.on_times_s
        torque = self._unexplained_torque()
        if torque is None or not table.names:
            return None
        # The gyros cannot tell a thruster from a wheel gone wrong below what a wheel can do.
        if (
            norm(torque) < self._wheels.table.motor_torque_nm
            or VALVE in state.services.devices.dropped
        ):
            self._misfits = {}
            return {"": norm(torque)}
        idle = [0.0] * len(table.names)
        for name, each, on_s, earlier_s in zip(
            table.names,
            table.torques,
            state.thrusters.on_times_s or idle,
            earlier or idle,
            strict=True,
        ):
            duties = (on_s / state.clock.period_s, earlier_s / state.clock.period_s)
            for stuck_duty in (0.0, 1.0):
                misfit = _misfit(torque, each, stuck_duty, *duties)
                self._misfits[name, stuck_duty] = (
                    self._misfits.get((name, stuck_duty), 0.0) + misfit
                )
        return {min(self._misfits, key=self._misfits.__getitem__)[0]: norm(torque)}


def _misfit(
    seen: Vector, torque: Vector, stuck_duty: float, duty: float, earlier_duty: float
) -> float:
    """How badly one thruster, stuck shut or open, accounts for the torque seen.

    Mean rates show part of each pulse in its own cycle and the rest in the next. The fault may
    have begun in either.
    """
    own = (stuck_duty - stuck_duty**2 / 2) - (duty - duty**2 / 2)
    carried = (stuck_duty**2 - earlier_duty**2) / 2
    return min(norm(add_scaled(seen, torque, -share)) for share in (own, own + carried))
