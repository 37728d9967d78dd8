"""The monitor that finds a thruster stuck open or shut, by the torque on the body."""

import math
from collections.abc import Sequence

from fsw.devices.thrusters import VALVE, ThrusterTable
from fsw.estimation.missing_impulse import MissingImpulse
from fsw.maths.vectors import ZERO, Vector, add_scaled, dot, norm, subtract, unit
from fsw.missions.wmap.state import State
from fsw.services.fdc import Finding, Monitor

THRUSTER_RESPONSE = Monitor("thruster_response", "Nm", "Torque on the body that nothing commanded")

# A torque of this many thrusters' worth is a sensor's invention.
_MOST_THRUSTERS = 2.5
# A slow leak is measured as the momentum that it has added, over this time.
_LEAK_TIME_S = 10.0
# Pulses that never came are measured likewise.
_SHORTFALL_TIME_S = 2.0
# The computed momentum errs by this share of its parts, the body's and the wheels'.
_MOMENTUM_ERROR = 0.1
# Disturbances may be this share of a thruster's torque.
_DISTURBANCE_SHARE = 5e-4
# A torque that shows this soon after a patch began with the patch.
_AFTER_PATCH_S = 5.0


class ThrusterMonitor:
    def __init__(self, state: State) -> None:
        self._state = state
        self._earlier_on_times_s: Sequence[float] = ()
        self._misfits: dict[tuple[str, float], float] = {}
        self._most_momentum: float | None = None
        self._mean_torque = ZERO
        self._missing = MissingImpulse()
        self._revision = state.services.table_service.revision
        self._patched_s = -math.inf
        self._size = 0.0

    @property
    def patch_explains(self) -> bool:
        """Whether a table on trial is a likelier cause of the last finding than a thruster is."""
        state = self._state
        on_trial = state.services.trial.proven
        return state.services.trial.is_running and (
            self._size < 0.5 * state.tables.of(ThrusterTable).largest_torque
            or state.clock.elapsed_s - self._patched_s < _AFTER_PATCH_S
            or (ThrusterTable.table_name in on_trial and bool(state.thrusters.spreads))
        )

    def measure(self) -> Finding:
        state, rates = self._state, self._state.rates
        table: ThrusterTable = state.tables[ThrusterTable]
        earlier, self._earlier_on_times_s = self._earlier_on_times_s, state.thrusters.on_times_s
        torque = rates.unmodelled_torque
        if self._revision != state.services.table_service.revision:
            # The model's last cycle was on other tables.
            self._revision, torque = state.services.table_service.revision, None
            self._patched_s = state.clock.elapsed_s
            self._earlier_on_times_s, self._misfits = (), {}
        if (
            torque is None
            or not table.names
            or VALVE in state.services.devices.dropped
            or rates.disputed
            or norm(torque)
            > _MOST_THRUSTERS * table.largest_torque
            + norm(state.thrusters.impulse_body) / state.clock.step_s
        ):
            self._most_momentum = None
            self._missing.clear()
            return None
        leak = self._slow_leak(table, torque)
        shut, shortfall = self._shortfall(table, torque)
        excused = rates.model_error.expected + self._from_doubted_wheels()
        self._size = size = norm(rates.model_error.unexplained) - excused
        # The gyros cannot tell a thruster from a wheel gone wrong below what a wheel can do.
        if shortfall > max(size, 0.0):
            return {shut: shortfall}
        if size >= state.wheels.table.motor_torque_nm:
            return {self._stuck_thruster(table, torque, earlier): max(size, leak)}
        self._misfits = {}
        if leak > max(size, 0.0):
            fits = [dot(unit(each), self._mean_torque) for each in table.torques]
            return {table.names[fits.index(max(fits))]: leak}
        return {"": max(size, 0.0)}

    def _from_doubted_wheels(self) -> float:
        """The torque that a false tachometer can put into the model: w x h, and a motor's."""
        state, total = self._state, 0.0
        table = state.wheels.table
        for name in sorted(state.doubted_wheels):
            index = table.names.index(name)
            momentum = abs(state.wheels.momenta[index])
            if name in state.wheels.wild:
                momentum = max(momentum, 0.5 * table.max_momentum_nms)
            total += norm(state.rates.rate) * momentum
            total += table.motor_torque_nm if state.wheels.live[index] else 0.0
        return total

    def _shortfall(self, table: ThrusterTable, torque: Vector) -> tuple[str, float]:
        state = self._state
        error, thrusters = state.rates.model_error, state.thrusters
        if state.rates.smoothed:
            self._missing.clear()
            return "", 0.0
        excused = error.from_inertia + self._from_doubted_wheels()
        name, impulse = self._missing.update(table, thrusters, torque, excused, state.clock.step_s)
        return name, impulse / _SHORTFALL_TIME_S - error.ringing

    def _slow_leak(self, table: ThrusterTable, torque: Vector) -> float:
        """With no thruster firing, the size of the system momentum should not grow."""
        state = self._state
        if state.thrusters.spreads or state.doubted_wheels or state.rates.smoothed:
            self._most_momentum = None
            return 0.0
        step_s, momentum, wheels = state.clock.step_s, state.rates.momentum_body, state.wheels
        self._mean_torque = add_scaled(
            self._mean_torque, subtract(torque, self._mean_torque), min(step_s / _LEAK_TIME_S, 1.0)
        )
        parts = norm(subtract(momentum, wheels.momentum_body)) + norm(wheels.momentum_body)
        size, error = norm(momentum), _MOMENTUM_ERROR * parts
        most = size + error
        if self._most_momentum is not None:
            allowed = _DISTURBANCE_SHARE * table.largest_torque * step_s
            most = min(most, self._most_momentum + allowed)
        self._most_momentum = most
        return (size - error - most) / _LEAK_TIME_S

    def _stuck_thruster(self, table: ThrusterTable, seen: Vector, earlier: Sequence[float]) -> str:
        state, idle = self._state, [0.0] * len(table.names)
        for name, torque, on_s, earlier_s in zip(
            table.names,
            table.torques,
            state.thrusters.on_times_s or idle,
            earlier or idle,
            strict=True,
        ):
            duties = (on_s / state.clock.period_s, earlier_s / state.clock.period_s)
            for stuck_duty in (0.0, 1.0):
                misfit = _misfit(seen, torque, stuck_duty, *duties)
                self._misfits[name, stuck_duty] = (
                    self._misfits.get((name, stuck_duty), 0.0) + misfit
                )
        return min(self._misfits, key=self._misfits.__getitem__)[0]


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
