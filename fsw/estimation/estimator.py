"""The estimator `kalman`: rates first, then the filter, and the estimate that they make."""

from fsw.axes import AxesTable
from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import Estimate
from fsw.estimation.attitude.determination import AttitudeEstimator
from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.rates.source import ALL_GYRO
from fsw.estimation.sensors import Sensors
from fsw.maths.vectors import Vector, angle_between, dot
from fsw.services.modes import Motion
from fsw.vehicle import Vehicle


class KalmanEstimator:
    def __init__(self, vehicle: Vehicle) -> None:
        self.services = services = vehicle.services
        self.tables = services.tables
        self.clock = services.clock
        self.wheels = vehicle.the(Wheels)
        self.thrusters = vehicle.the(Thrusters)
        self.sensors = Sensors(vehicle)
        self.rates = Rates(services, self.sensors, self.wheels, self.thrusters)
        self.attitude = AttitudeEstimator(services, self.sensors, self.rates)

    def update(self) -> Estimate:
        sensors, rates, attitude = self.sensors, self.rates, self.attitude
        references = attitude.references
        sensors.gather(references.is_aiding and references.in_shadow())
        attitude.follow_gyro_table()
        rates.update(attitude.filter.gyro_error(sensors.gyros.rate))
        motion = self.services.modes.current.motion
        pulsed = motion is Motion.STEADY and self.thrusters.fired
        attitude.update(Motion.MANOEUVRE if pulsed else motion)

        sun_axis: Vector = self.tables[AxesTable].sun
        fine = sensors.digital_sun.sun_body if sensors.digital_sun else None
        eyes = sensors.coarse_sun
        coarse = eyes.sun_body if eyes else None
        if eyes and references.is_aiding:
            coarse = references.without_earthshine(eyes)
        sun_body = _best_sun(attitude.sun_body, fine, coarse, sun_axis)
        return Estimate(
            rate_trust=rates.trust,
            rate=rates.rate,
            mean_rate=rates.mean_rate,
            momentum_body=rates.momentum_body,
            q_body_from_gci=attitude.filter.q_body_from_gci if attitude.known else None,
            attitude_starts=attitude.starts,
            sun_body=sun_body,
            sun_angle=angle_between(sun_axis, sun_body) if sun_body else None,
            measured_sun_body=coarse or fine,
            predicted_sun_body=attitude.sun_body,
            sun_gci=sensors.ephemeris.sun_gci,
            field_body=sensors.magnetometer.field_body,
            surroundings=sensors.surroundings,
            unmodelled_torque=rates.unmodelled_torque,
            gyros_denied=rates.screen.denied,
            rate_from_gyros=rates.from_gyros == ALL_GYRO and rates.gyros.fit.sensed == ALL_GYRO,
            field_motion=sensors.magnetometer.motion,
        )


def _best_sun(
    predicted: Vector | None, fine: Vector | None, coarse: Vector | None, sun_axis: Vector
) -> Vector | None:
    """Of all three, the one whose Sun angle is the median, so that any one may be wrong."""
    if predicted is None or fine is None or coarse is None:
        return predicted or fine or coarse
    a, b, c = dot(predicted, sun_axis), dot(fine, sun_axis), dot(coarse, sun_axis)
    low, high = (predicted, fine) if a <= b else (fine, predicted)
    return low if c < min(a, b) else high if c >= max(a, b) else coarse
