"""The part `gyros`: the common one, and the aid that a gyro gives to SAMPEX if it is fitted.

The two vectors measure pitch poorly, or not at all, while they are nearly in line. The gyro gives
the pitch rate there. Its drift is learnt from the two vectors for the rest of the orbit.
"""

import math
from dataclasses import replace

from fsw.devices import gyros
from fsw.maths.units import DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import UNKNOWN, ZERO, Vector, add_scaled, limit_norm, norm, scale, subtract
from fsw.missions.sampex.attitude import AttitudeEstimator
from fsw.services.monitors import REPORT_ONLY, Finding, Monitor, Rule
from fsw.vehicle import Vehicle
from hal.records import Samples
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import flag, reading

# Seconds of well-measured attitude: before the gyro is used, and in the drift's memory.
_LEARNT_AFTER_S, _MEMORY_S = 300.0, 2000.0
# The momentum filter needs four of its time constants to find the rate.
_SETTLED_AFTER_S = 200.0
# Beyond what the momentum filter's rate is ever out by, with sound sensors.
_GATE = 0.15 * DEGREE
_SMOOTHING_S = 5.0

GYRO_RATE = Monitor(
    "gyro_rate",
    "deg/s",
    "Between the gyro, less its drift, and the rate from the two vectors",
    rule=Rule(0.3, 30, REPORT_ONLY),
)


class GyroStatus(Telemetry, name="gyro", structure=34):
    """The gyro, in the body frame."""

    rate_rad_s: Vector = reading("As read; NaN on an axis not sensed", "rad/s", shape=(3,))
    drift_deg_h: Vector = reading("As learnt, beyond the table's", "deg/h", shape=(3,))
    in_use: bool = flag("Whether attitude determination takes its pitch rate")


class GyroAid:
    """db/dt = p (w_gyro - b - w) / T, for the drift b and the estimated rate w.

    p is the weight that the two vectors give to pitch. T is the time learnt so far, up to a limit.
    `disagreement` is the smoothed |w_gyro - b - w|, and None until b is learnt. `pitch_rate` is
    None unless the gyro agrees with the estimate.
    """

    def __init__(self) -> None:
        self.drift = self._smoothed = ZERO
        self.pitch_rate: float | None = None
        self.disagreement: float | None = None
        self._learnt_s = self._estimated_s = 0.0

    def update(self, gyro: gyros.GyroReading, attitude: AttitudeEstimator, step_s: float) -> None:
        self._estimated_s = self._estimated_s + step_s if attitude.known else 0.0
        self.pitch_rate = self.disagreement = None
        sensed = gyro.fit.sensed
        if self._estimated_s < _SETTLED_AFTER_S or gyro.saturated or not any(sensed):
            return
        rate = subtract(gyro.rate, self.drift)
        residual = _on_axes(sensed, subtract(rate, attitude.rate), 0.0)
        if self._learnt_s >= _LEARNT_AFTER_S:
            share = min(step_s / _SMOOTHING_S, 1.0)
            self._smoothed = add_scaled(self._smoothed, subtract(residual, self._smoothed), share)
            self.disagreement = norm(self._smoothed)
            if sensed[1] and max(abs(residual[1]), abs(self._smoothed[1])) < _GATE:
                self.pitch_rate = rate[1]
            residual = limit_norm(residual, _GATE)
        if weight_s := attitude.pitch_weight * step_s:
            self._learnt_s = min(self._learnt_s + weight_s, _MEMORY_S)
            self.drift = add_scaled(self.drift, residual, weight_s / self._learnt_s)


def _on_axes(sensed: gyros.AxisFlags, vector: Vector, otherwise: float) -> Vector:
    x, y, z = vector
    return (
        x if sensed[0] else otherwise,
        y if sensed[1] else otherwise,
        z if sensed[2] else otherwise,
    )


def _install(vehicle: Vehicle) -> None:
    gyros.PART.install(vehicle)
    sensor, aid = vehicle.the(gyros.Gyros), vehicle.the(GyroAid)
    attitude = vehicle.the(AttitudeEstimator)

    def update(samples: Samples) -> None:
        aid.update(sensor.reading, attitude, vehicle.clock.step_s)

    def disagreement() -> Finding:
        if aid.disagreement is None:
            return None
        units = list(sensor.reading.by_unit)
        return {units[0] if len(units) == 1 else "": aid.disagreement / DEGREE}

    def status() -> GyroStatus:
        return GyroStatus(
            rate_rad_s=_on_axes(sensor.reading.fit.sensed, sensor.reading.rate, math.nan),
            drift_deg_h=UNKNOWN if aid.disagreement is None else scale(aid.drift, 1 / DEG_PER_HOUR),
            in_use=aid.pitch_rate is not None,
        )

    vehicle.sensors.append(update)
    vehicle.services.fdc.watch({GYRO_RATE: disagreement})
    vehicle.services.housekeeping.offer(GyroStatus, status)


PART = replace(
    gyros.PART,
    install=_install,
    declarations=(*gyros.PART.declarations, GyroStatus),
    monitors=(*gyros.PART.monitors, GYRO_RATE),
)
