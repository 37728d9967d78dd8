"""The Kalman estimator's rows in the `fdc` table."""

from fsw.services.monitors import Monitor, Runs

GYRO_WILD = Monitor(
    "gyro_wild",
    "deg/s",
    "A gyro unit's jump that neither model nor optics show",
    only_with=("gyros",),
)
GYRO_RATE = Monitor(
    "gyro_rate",
    "deg/s",
    "Gyro rate from the nearest of the DSS and tracker rates",
    only_with=("gyros", "trackers"),
)
GYRO_PAIR = Monitor(
    "gyro_pair",
    "deg/s",
    "Disagreement among gyro channels that share an axis",
    only_with=("gyros",),
)
GYRO_BIAS = Monitor(
    "gyro_bias",
    "deg/h",
    "The filter's bias on any axis, beyond scale error",
    only_with=("gyros",),
    runs=Runs.SLOWLY,
)


def _on_the_filter(name: str, unit: str, meaning: str, *needs: str) -> Monitor:
    return Monitor(name, unit, meaning, only_with=needs, runs=Runs.WITH_THE_FILTER)


TRACKER_PAIR = _on_the_filter(
    "tracker_pair", "deg", "A rejected tracker's distance from an accepted one", "trackers"
)
TRACKER_GATED = _on_the_filter(
    "tracker_gated", "", "1 for a rejected tracker, if another sensor denies it", "trackers"
)
TRACKER_SUN = _on_the_filter(
    "tracker_sun", "deg", "The trackers' Sun from the nearest Sun sensor's", "trackers", "css"
)
DSS_RESIDUAL = _on_the_filter(
    "dss_residual", "deg", "The DSS's distance from an accepted tracker's Sun", "trackers", "dss"
)
FILTER_UNAIDED = Monitor(
    "filter_unaided", "s", "Time since the filter accepted a tracker or the field", runs=Runs.SLOWLY
)
FILTER_DIVERGENCE = Monitor(
    "filter_divergence", "deg", "The filter's own attitude sigma", runs=Runs.SLOWLY
)

THRUSTER_RESPONSE = Monitor(
    "thruster_response", "Nm", "Torque on the body that nothing commanded", only_with=("thrusters",)
)


GYRO_MONITORS: tuple[Monitor, ...] = (GYRO_WILD, GYRO_RATE, GYRO_PAIR, GYRO_BIAS)
MONITORS: tuple[Monitor, ...] = (
    *GYRO_MONITORS,
    *(TRACKER_PAIR, TRACKER_GATED, TRACKER_SUN, DSS_RESIDUAL),
    *(FILTER_UNAIDED, FILTER_DIVERGENCE, THRUSTER_RESPONSE),
)
