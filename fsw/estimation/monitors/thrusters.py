"""The monitor that finds a thruster stuck open or shut, by the torque on the body."""

import math
from collections.abc import Sequence

from fsw.devices.thrusters.drive import VALVE, ThrusterTable
from fsw.estimate import RateTrust
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.monitors.declarations import THRUSTER_RESPONSE
from fsw.estimation.monitors.missing_impulse import MissingImpulse
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add_scaled,
    distance,
    dot,
    interpolate,
    norm,
    unit,
)
from fsw.services.devices import DEVICE_KEPT
from fsw.services.monitors import Finding

# A torque of this many thrusters' worth can only be a sensor's error.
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
    def __init__(self, estimator: KalmanEstimator) -> None:
        self._estimator = estimator
        self._earlier_on_times_s: Sequence[float] = ()
        self._misfits: dict[tuple[str, float], float] = {}
        self._most_momentum: float | None = None
        self._mean_torque = ZERO
        self._missing = MissingImpulse()
        self._revision = estimator.services.table_service.revision
        self._patched_s = -math.inf
        self._size = 0.0

    def shut_valve(self, suspect: str, reason: str) -> None:
        """FDC's response of that name."""
        services = self._estimator.services
        if reason == THRUSTER_RESPONSE.reason and self._patch_explains():
            why = "the patch on trial is the first suspect"
            services.downlink.event(DEVICE_KEPT, device=VALVE, reason=reason, why=why)
        else:
            services.devices.drop(VALVE, reason)
        services.fdc.respond("sun_acquisition", suspect, reason)

    def _patch_explains(self) -> bool:
        """Whether a table on trial is a likelier cause of the last finding than a thruster is."""
        estimator = self._estimator
        on_trial = estimator.services.trial.proven
        return estimator.services.trial.is_running and (
            self._size < 0.5 * estimator.tables.of(ThrusterTable).largest_torque
            or estimator.clock.elapsed_s - self._patched_s < _AFTER_PATCH_S
            or (ThrusterTable.table_name in on_trial and bool(estimator.thrusters.spreads))
        )

    def measure(self) -> Finding:
        estimator, rates = self._estimator, self._estimator.rates
        table: ThrusterTable = estimator.tables[ThrusterTable]
        earlier, self._earlier_on_times_s = self._earlier_on_times_s, estimator.thrusters.on_times_s
        torque = rates.unmodelled_torque
        if self._revision != estimator.services.table_service.revision:
            # The model's last cycle was on other tables.
            self._revision, torque = estimator.services.table_service.revision, None
            self._patched_s = estimator.clock.elapsed_s
            self._earlier_on_times_s, self._misfits = (), {}
        if torque is None or not table.names or not self._can_judge(table, torque):
            self._most_momentum = None
            self._missing.clear()
            return None
        from_wheels = self._from_doubted_wheels() if estimator.wheels.doubted else 0.0
        leak = self._slow_leak(table, torque)
        shut, shortfall = self._shortfall(table, torque, from_wheels)
        excused = rates.model_error.expected + from_wheels
        self._size = size = norm(rates.model_error.unexplained) - excused
        if shortfall > max(size, 0.0):
            return {shut: shortfall}
        # The gyros cannot tell a thruster from a wheel gone wrong below what a wheel can do.
        if size >= estimator.wheels.table.motor_torque_nm:
            return {self._stuck_thruster(table, torque, earlier): max(size, leak)}
        self._misfits = {}
        if leak > max(size, 0.0):
            fits = [dot(unit(each), self._mean_torque) for each in table.torques]
            return {table.names[fits.index(max(fits))]: leak}
        return {"": max(size, 0.0)}

    def _can_judge(self, table: ThrusterTable, torque: Vector) -> bool:
        estimator = self._estimator
        if (
            VALVE in estimator.services.devices.dropped
            or estimator.rates.trust is RateTrust.DISPUTED
        ):
            return False
        commanded = norm(estimator.thrusters.impulse_body) / estimator.clock.step_s
        absurd = norm(torque) > _MOST_THRUSTERS * table.largest_torque + commanded
        return not absurd

    def _from_doubted_wheels(self) -> float:
        """The torque that a false tachometer can put into the model: w x h, and a motor's."""
        estimator, total = self._estimator, 0.0
        table = estimator.wheels.table
        for name in sorted(estimator.wheels.doubted):
            index = table.names.index(name)
            momentum = abs(estimator.wheels.momenta[index])
            if name in estimator.wheels.wild:
                momentum = max(momentum, 0.5 * table.max_momentum_nms)
            total += estimator.rates.speed * momentum
            total += table.motor_torque_nm if estimator.wheels.live[index] else 0.0
        return total

    def _shortfall(
        self, table: ThrusterTable, torque: Vector, from_wheels: float
    ) -> tuple[str, float]:
        """The thruster whose pulses most fail to show, and the torque that is missing."""
        estimator = self._estimator
        error, thrusters = estimator.rates.model_error, estimator.thrusters
        if estimator.rates.smoothed:
            self._missing.clear()
            return "", 0.0
        excused = error.from_inertia + from_wheels
        name, impulse = self._missing.update(
            table, thrusters, torque, excused, estimator.clock.step_s
        )
        return name, impulse / _SHORTFALL_TIME_S - error.ringing

    def _slow_leak(self, table: ThrusterTable, torque: Vector) -> float:
        """With no thruster firing, the size of the system momentum should not grow."""
        estimator = self._estimator
        if estimator.thrusters.spreads or estimator.wheels.doubted or estimator.rates.smoothed:
            self._most_momentum = None
            return 0.0
        step_s, momentum = estimator.clock.step_s, estimator.rates.momentum_body
        self._mean_torque = interpolate(self._mean_torque, torque, min(step_s / _LEAK_TIME_S, 1.0))
        stored = estimator.wheels.momentum_body
        parts = distance(momentum, stored) + norm(stored)
        size, error = norm(momentum), _MOMENTUM_ERROR * parts
        most = size + error
        if self._most_momentum is not None:
            allowed = _DISTURBANCE_SHARE * table.largest_torque * step_s
            most = min(most, self._most_momentum + allowed)
        self._most_momentum = most
        return (size - error - most) / _LEAK_TIME_S

    def _stuck_thruster(self, table: ThrusterTable, seen: Vector, earlier: Sequence[float]) -> str:
        estimator, idle = self._estimator, [0.0] * len(table.names)
        for name, torque, on_s, earlier_s in zip(
            table.names,
            table.torques,
            estimator.thrusters.on_times_s or idle,
            earlier or idle,
            strict=True,
        ):
            duties = (on_s / estimator.clock.period_s, earlier_s / estimator.clock.period_s)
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
