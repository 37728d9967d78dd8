"""The filter's tuning, and the rule that it must cover the sensors that the spacecraft has."""

from fsw.devices.digital_sun import DigitalSunTable
from fsw.devices.gyros import GyroTable
from fsw.devices.trackers import TrackerTable
from fsw.estimation.rates.observer import RateTable
from fsw.services.rules import require
from fsw.services.tables import Tables
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real


class FilterTable(Table, name="filter"):
    """Kalman filter tuning. Noises are one sigma, and are left at 0 for a sensor that is absent."""

    tracker_noise_arcsec: float = real(
        "Tracker noise across its boresight", "arcsec", 0, 36000, default=0.0
    )
    boresight_noise_arcsec: float = real(
        "Tracker noise about its boresight", "arcsec", 0, 36000, default=0.0
    )
    dss_noise_arcsec: float = real("Sun sensor noise", "arcsec", 0, 36000, default=0.0)
    gyro_noise_arcsec_sqrt_s: float = real(
        "White noise of a channel", "arcsec/s^0.5", 0, 3600, default=0.0
    )
    bias_walk_arcsec_s_sqrt_s: float = real(
        "Random walk of the bias", "arcsec/s^1.5", 0, 100, default=0.0
    )
    initial_attitude_deg: float = real(
        "Attitude uncertainty at a start from a tracker", "deg", 1e-3, 30, default=0.5
    )
    initial_bias_deg_h: float = real("Bias uncertainty at a start", "deg/h", 0, 36000, default=0.0)
    gate_sigma: float = real("Residuals beyond this are rejected", "sigma", 2, 1000, default=5.5)
    update_in_manoeuvres: bool = flag(
        "Update in wheel slews too; the paper's filter did not", default=True
    )
    manoeuvre_noise_arcsec: float = real(
        "Added to each tracker's and Sun sensor's noise then", "arcsec", 0, 3600, default=0.0
    )
    recovery_s: float = real(
        "Restart after every tracker is rejected this long", "s", 1, 3600, default=8.0
    )
    recovery_bias_deg_h: float = real(
        "Bias uncertainty at any restart", "deg/h", 0, 36000, default=0.0
    )
    agreement_deg: float = real(
        "A tracker to start from agrees with another sensor", "deg", 0.01, 30, default=0.5
    )
    coarse_agreement_deg: float = real(
        "The same, against the coarse eyes", "deg", 0.1, 180, default=10.0
    )
    smoothed_rate_noise_arcsec_sqrt_s: float = real(
        "Stands in for gyro noise on an axis with the observer's rate",
        "arcsec/s^0.5",
        0,
        36000,
        default=0.0,
    )
    raw_rate_noise_arcsec_sqrt_s: float = real(
        "The same, with a raw derived rate", "arcsec/s^0.5", 0, 36000, default=0.0
    )
    misalignment_deg: float = real(
        "Mounting errors up to this are learnt, not rejected", "deg", 0, 5, default=0.1
    )
    learning_time_s: float = real("Time constant of that learning", "s", 1, 86400, default=1000.0)
    drift_watch_s: float = real(
        "Corrections are averaged this long, to see the bias move", "s", 1, 3600, default=10.0
    )
    time_tag_error_s: float = real(
        "The most that a sound sensor's time tag is off", "s", 0, 1, default=0.005, added=True
    )


# The least value of each key that a kind of sensor needs.
_FOR_GYROS = {
    "gyro_noise_arcsec_sqrt_s": 1e-4,
    "bias_walk_arcsec_s_sqrt_s": 1e-8,
    "initial_bias_deg_h": 1e-3,
    "recovery_bias_deg_h": 1e-3,
}
_FOR_DERIVED_RATES = {
    "smoothed_rate_noise_arcsec_sqrt_s": 1e-3,
    "raw_rate_noise_arcsec_sqrt_s": 1e-3,
}
_FOR_TRACKERS = {"tracker_noise_arcsec": 0.01, "boresight_noise_arcsec": 0.01, **_FOR_DERIVED_RATES}
_FOR_DSS = {"dss_noise_arcsec": 0.01, **_FOR_DERIVED_RATES}


def check_tuning(tables: Tables) -> None:
    for sensor, present, keys in (
        ("gyros", bool(tables.of(GyroTable).units), _FOR_GYROS),
        ("trackers", bool(tables.of(TrackerTable).mounts), _FOR_TRACKERS),
        ("a digital Sun sensor", bool(tables.of(DigitalSunTable).q_head_from_body), _FOR_DSS),
    ):
        if present:
            for key, least in keys.items():
                _require_given(tables.of(FilterTable), key, least, sensor)
            _require_given(tables.of(RateTable), "wild_deg_s", 1e-4, sensor)


def _require_given(table: Table, key: str, least: float, sensor: str) -> None:
    require(
        getattr(table, key) >= least,
        f"{table.table_name}.{key}",
        f"must be given, and at least {least:g}, for a spacecraft with {sensor}"
        f" ({table.fields[key].meaning})",
    )
