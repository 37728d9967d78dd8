"""The Kalman estimator's packets, filled in."""

import math

from fsw.devices.digital_sun import DSS
from fsw.devices.gyros import GyroTable
from fsw.devices.trackers import TrackerTable
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.kalman.measurement import Measurement
from fsw.estimation.packets import FilterStatus, SensorStatus
from fsw.maths.units import ARCSEC, DEG_PER_HOUR
from fsw.maths.vectors import UNKNOWN, Vector, scale


def filter_status(estimator: KalmanEstimator) -> FilterStatus:
    attitude, kalman = estimator.attitude, estimator.attitude.filter
    taken, known = attitude.measurements, attitude.known
    trackers = estimator.tables[TrackerTable].mounts
    return FilterStatus(
        updating=attitude.updating,
        accepted=len(attitude.accepted) + attitude.sun_accepted,
        rate_source=estimator.rates.source.name,
        sigma_arcsec=scale(kalman.attitude_sigmas, 1 / ARCSEC) if known else UNKNOWN,
        bias_deg_h=scale(kalman.bias, 1 / DEG_PER_HOUR),
        bias_sigma_deg_h=scale(kalman.bias_sigmas, 1 / DEG_PER_HOUR) if known else UNKNOWN,
        table_bias_deg_h=estimator.tables[GyroTable].bias_deg_h,
        dss_residual_arcsec=_residual_arcsec(taken.sun),
        tracker_residual_arcsec=tuple([_residual_arcsec(taken.trackers.get(n)) for n in trackers]),
    )


def _residual_arcsec(measurement: Measurement | None) -> Vector:
    return UNKNOWN if measurement is None else scale(measurement.residual, 1 / ARCSEC)


def sensor_status(estimator: KalmanEstimator) -> SensorStatus:
    sensors, optical = estimator.sensors, estimator.rates.optical
    x, y, z = (
        r if has else math.nan
        for r, has in zip(sensors.gyros.rate, sensors.gyros.fit.sensed, strict=True)
    )
    return SensorStatus(
        gyro_rate_rad_s=(x, y, z),
        dss_rate_rad_s=optical[DSS].rate if DSS in optical else UNKNOWN,
        tracker_rate_rad_s=next(
            (each.rate for name, each in optical.items() if name != DSS), UNKNOWN
        ),
        dss_sun_body=sensors.digital_sun.sun_body if sensors.digital_sun else UNKNOWN,
        css_sun_body=sensors.coarse_sun.sun_body if sensors.coarse_sun else UNKNOWN,
        tracker_offset_arcsec=tuple(
            scale(offset, 1 / ARCSEC)
            for offset in estimator.attitude.measurements.mountings.offsets.values()
        ),
    )
