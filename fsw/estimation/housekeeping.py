"""The Kalman estimator's packets, filled in."""

import math

from fsw.devices.gyros import GyroTable
from fsw.devices.trackers import TrackerTable
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.packets import FilterStatus, SensorStatus
from fsw.maths.units import ARCSEC, DEG_PER_HOUR
from fsw.maths.vectors import UNKNOWN, scale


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
