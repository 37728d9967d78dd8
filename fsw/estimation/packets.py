"""The Kalman estimator's housekeeping packets."""

from fsw.devices.trackers import MAX_TRACKERS
from fsw.estimation.commands import RATE_SOURCES
from fsw.maths.vectors import Vector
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
