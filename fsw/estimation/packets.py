"""The Kalman estimator's housekeeping packets."""

import math

from fsw.devices.gyros import GyroTable
from fsw.devices.trackers import MAX_TRACKERS, TrackerTable
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.rates import RATE_SOURCES
from fsw.maths.units import ARCSEC, DEG_PER_HOUR
from fsw.maths.vectors import UNKNOWN, Vector, scale
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import choice, flag, integer, reading


class FilterStatus(Telemetry, name="filter", structure=10):
    """The Kalman filter after this cycle's update, with body-frame residuals from before it."""

    updating: bool = flag("Whether the submode lets it update")
    accepted: int = integer("Measurements that passed the gate", high=255)
    rate_source: str = choice("Where rates come from", RATE_SOURCES)
    sigma_arcsec: Vector = reading("Attitude uncertainty", "arcsec", shape=(3,))
    bias_deg_h: Vector = reading("Gyro bias, beyond the table's", "deg/h", shape=(3,))
    bias_sigma_deg_h: Vector = reading("Its uncertainty", "deg/h", shape=(3,))
    dss_residual_arcsec: Vector = reading("As a rotation", "arcsec", shape=(3,))
    tracker_residual_arcsec: tuple[Vector, ...] = reading(
        "Each tracker's", "arcsec", shape=(3,), up_to=MAX_TRACKERS
    )
    table_bias_deg_h: Vector = reading("The gyro table's bias", "deg/h", shape=(3,))


class SensorStatus(Telemetry, name="sensors", structure=13):
    """Processed measurements, in the body frame."""

    gyro_rate_rad_s: Vector = reading(
        "Mean over the cycle, less the table's bias", "rad/s", shape=(3,)
    )
    dss_rate_rad_s: Vector = reading("Derived from the digital Sun sensor", "rad/s", shape=(3,))
    tracker_rate_rad_s: Vector = reading(
        "Derived from the first tracker in use", "rad/s", shape=(3,)
    )
    dss_sun_body: Vector = reading("By the digital Sun sensor", shape=(3,))
    css_sun_body: Vector = reading("By the coarse eyes", shape=(3,))
    tracker_offset_arcsec: tuple[Vector, ...] = reading(
        "Each tracker's learnt distance from their mean", "arcsec", shape=(3,), up_to=MAX_TRACKERS
    )


def filter_status(estimator: KalmanEstimator) -> FilterStatus:
    attitude = estimator.attitude
    residuals, per_arcsec = attitude.residuals, 1 / ARCSEC
    return FilterStatus(
        updating=attitude.updating,
        accepted=len(attitude.accepted),
        rate_source=estimator.rates.source,
        sigma_arcsec=scale(attitude.filter.attitude_sigmas, per_arcsec)
        if attitude.known
        else UNKNOWN,
        bias_deg_h=scale(attitude.filter.bias, 1 / DEG_PER_HOUR),
        bias_sigma_deg_h=scale(attitude.filter.bias_sigmas, 1 / DEG_PER_HOUR)
        if attitude.known
        else UNKNOWN,
        table_bias_deg_h=estimator.tables[GyroTable].bias_deg_h,
        dss_residual_arcsec=scale(residuals.get("dss", UNKNOWN), per_arcsec),
        tracker_residual_arcsec=tuple(
            [
                scale(residuals.get(name, UNKNOWN), per_arcsec)
                for name in estimator.tables[TrackerTable].mounts
            ]
        ),
    )


def sensor_status(estimator: KalmanEstimator) -> SensorStatus:
    sensors, optical = estimator.sensors, estimator.rates.optical
    x, y, z = (
        r if has else math.nan
        for r, has in zip(sensors.gyros.rate, sensors.gyros.fit.sensed, strict=True)
    )
    return SensorStatus(
        gyro_rate_rad_s=(x, y, z),
        dss_rate_rad_s=optical["dss"].rate if "dss" in optical else UNKNOWN,
        tracker_rate_rad_s=next(
            (each.rate for name, each in optical.items() if name != "dss"), UNKNOWN
        ),
        dss_sun_body=sensors.digital_sun.sun_body if sensors.digital_sun else UNKNOWN,
        css_sun_body=sensors.coarse_sun.sun_body if sensors.coarse_sun else UNKNOWN,
        tracker_offset_arcsec=tuple(
            scale(offset, 1 / ARCSEC)
            for offset in estimator.attitude.measurements.trackers.offsets.values()
        ),
    )
