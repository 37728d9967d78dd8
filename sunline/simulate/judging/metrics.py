"""The quantities that a check can name. They follow from the truth's columns and the body axes."""

import math
from collections.abc import Collection

import numpy as np

from sim_bridge.environment.laboratory import from_level
from sim_bridge.maths import ARCSEC, compose, euler_313, sun_frame, vec
from sunline.describe.spacecraft import Spacecraft
from sunline.simulate.judging.metric import Metric, needing
from sunline.simulate.judging.orbit_metrics import orbit_metrics
from sunline.simulate.judging.truth import Array, Truth, angle_deg, rotation_between
from sunline.simulate.scenario.model import ATTITUDE, STAR, Check
from sunline.simulate.scenario.truth_from_tables import body_axes

_RATE, _MOMENTUM = "rate_{}_rad_s", "momentum_{}_nms"


def metrics_of(
    spacecraft: Spacecraft, columns: Collection[str] | None = None, epoch_s: float | None = None
) -> dict[str, Metric]:
    """Those that these columns allow, or all. A ground site's are NaN with no `epoch_s`."""
    sun_axis, payload_axis = map(np.array, body_axes(spacecraft))
    metrics = {
        **_MOTION,
        **_estimate_metrics(spacecraft),
        **_axis_metrics(sun_axis, payload_axis),
        **orbit_metrics(payload_axis, math.nan if epoch_s is None else epoch_s),
        **_ACTUATORS,
    }
    if "lab" in spacecraft.design.parts:
        metrics = {name: each for name, each in metrics.items() if name in _WITHOUT_A_SUN}
        metrics |= _lab_metrics(spacecraft)
    return {
        name: each for name, each in metrics.items() if columns is None or each.needs in columns
    }


def _length(vectors: Array) -> Array:
    lengths: Array = np.linalg.norm(vectors, axis=1)
    return lengths


def _pointing_error(truth: Truth, check: Check) -> Array:
    if check.euler_313_deg:
        offset = euler_313(*map(math.radians, check.euler_313_deg))
        target = np.array(
            [compose(sun_frame(vec(sun)), offset) for sun in truth.vector("sun_{}").tolist()]
        )
    else:
        target = np.array([check.quaternion] * len(truth.values))
    return np.degrees(_length(rotation_between(truth.attitude, target)))


def _lab_metrics(spacecraft: Spacecraft) -> dict[str, Metric]:
    gravity = spacecraft.tables.named("lab").gravity_m_s2
    up_axis = spacecraft.tables.named("platform").up_axis

    def pointing_error(truth: Truth, check: Check) -> Array:
        if check.euler_313_deg:
            q = from_level(gravity, up_axis, euler_313(*map(math.radians, check.euler_313_deg)))
            check = check.model_copy(update={"quaternion": q, "euler_313_deg": None})
        return _pointing_error(truth, check)

    return {
        "pointing_error_deg": Metric(
            "From the check's `quaternion`, or its `euler_313_deg` from level",
            pointing_error,
            ATTITUDE,
        ),
        "tilt_deg": Metric("From level", lambda t, c: t["tilt_deg"]),
        "yaw_deg": Metric("About the vertical, from -180 to 180", lambda t, c: t["yaw_deg"]),
        "gravity_torque_nm": Metric(
            "About the pivot", lambda t, c: _length(t.vector("gravity_torque_{}_nm"))
        ),
    }


def _estimate_error(axis: int) -> Metric:
    return Metric(
        f"The estimate's error about {'xyz'[axis]}", lambda t, c: t.estimate_error[:, axis] / ARCSEC
    )


def _estimate_metrics(spacecraft: Spacecraft) -> dict[str, Metric]:
    """The estimate is known only in the cycles that have an `attitude` packet."""
    period_s = spacecraft.tables.named("telemetry").attitude_period_s
    cycles = max(round(period_s / spacecraft.boot.period_s), 1)
    return {name: _MOTION[name]._replace(cycles_apart=cycles) for name in _OF_THE_ESTIMATE}


def _rate_about_sun(sun: Array, rate: Array) -> Array:
    """The rate of +z about the Sun line. The Sun's own motion, 0.03 % of the scan's, is left in."""
    across = np.maximum(sun[:, 0] ** 2 + sun[:, 1] ** 2, 1e-30)
    return np.degrees((rate[:, 0] * sun[:, 0] + rate[:, 1] * sun[:, 1]) / across)


def _precession_rate(truth: Truth, check: Check) -> Array:
    return _rate_about_sun(truth.sun_body, truth.vector(_RATE))


def _sensed_precession_rate(truth: Truth, check: Check) -> Array:
    """If the sensors are all misaligned alike, the true +z wobbles whatever the control does."""
    errors = truth.estimate_error[np.isfinite(truth.estimate_error).all(axis=1)]
    error = np.median(errors, axis=0) if len(errors) else np.zeros(3)
    sun, rate = truth.sun_body, truth.vector(_RATE)
    return _rate_about_sun(sun - np.cross(error, sun), rate - np.cross(error, rate))


def _spin_rate(truth: Truth, check: Check) -> Array:
    return np.degrees(truth["rate_z_rad_s"]) - _precession_rate(truth, check) * truth.sun_body[:, 2]


def _axis_metrics(sun_axis: Array, payload_axis: Array) -> dict[str, Metric]:
    def sun_angle_excess(truth: Truth, check: Check) -> Array:
        """A turn about the payload axis sweeps the Sun axis round a cone, which comes this near."""
        apart_deg = angle_deg(sun_axis, payload_axis)
        least_deg = np.abs(angle_deg(truth.sun_body, payload_axis) - apart_deg)
        excess_deg: Array = angle_deg(truth.sun_body, sun_axis) - least_deg
        return excess_deg

    def star_error(truth: Truth, check: Check) -> Array:
        ra, dec = math.radians(check.ra_deg or 0.0), math.radians(check.dec_deg or 0.0)
        star = np.array([math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)])
        return angle_deg(truth.to_body(star), payload_axis)

    return {
        "sun_angle_deg": Metric(
            "From the Sun axis to the Sun", lambda t, c: angle_deg(t.sun_body, sun_axis)
        ),
        "sun_angle_excess_deg": Metric(
            "The Sun angle, less the least that a turn about the payload axis could make it",
            sun_angle_excess,
        ),
        "payload_sun_angle_deg": Metric(
            "From the payload axis to the Sun", lambda t, c: angle_deg(t.sun_body, payload_axis)
        ),
        "star_error_deg": Metric(
            "From the payload axis to the check's `ra_deg` and `dec_deg`, in J2000",
            star_error,
            STAR,
        ),
        "scan_angle_deg": Metric(
            "From the Sun axis to the system momentum",
            lambda t, c: angle_deg(t.to_body(t.vector(_MOMENTUM)), sun_axis),
        ),
        "rate_about_sun_axis_deg_s": Metric(
            "The body rate's part along the Sun axis",
            lambda t, c: np.degrees(t.vector(_RATE) @ sun_axis),
        ),
    }


_MOTION = {
    "pointing_error_deg": Metric(
        "From the check's `quaternion` (GCI) or `euler_313_deg` (RSR)", _pointing_error, ATTITUDE
    ),
    "attitude_error_deg": Metric(
        "The estimate's whole error", lambda t, c: np.degrees(_length(t.estimate_error))
    ),
    "attitude_error_arcsec": Metric(
        "The estimate's whole error", lambda t, c: _length(t.estimate_error) / ARCSEC
    ),
    **{f"attitude_error_{name}_arcsec": _estimate_error(axis) for axis, name in enumerate("xyz")},
    "rate_deg_s": Metric("Body rate", lambda t, c: np.degrees(_length(t.vector(_RATE)))),
    "pitch_rate_deg_s": Metric("About +y", lambda t, c: np.degrees(t["rate_y_rad_s"])),
    "spin_rate_deg_s": Metric("The third 3-1-3 Euler rate", _spin_rate),
    "precession_rate_deg_s": Metric("The first 3-1-3 Euler rate", _precession_rate),
    "sensed_precession_rate_deg_s": Metric(
        "The same, for the true motion of the axis that the sensors take for +z",
        _sensed_precession_rate,
    ),
    "momentum_nms": Metric("System momentum", lambda t, c: _length(t.vector(_MOMENTUM))),
    "momentum_sun_angle_deg": Metric(
        "From the system momentum to the Sun",
        lambda t, c: angle_deg(t.vector(_MOMENTUM), t.vector("sun_{}")),
    ),
}

_WHEELS = {
    "fastest_wheel_nms": Metric(
        "The largest wheel momentum, either way",
        lambda t, c: np.abs(t.numbered("rwa{}_nms")).max(axis=1),
    ),
    "slowest_wheel_nms": Metric(
        "The smallest wheel momentum, either way",
        lambda t, c: np.abs(t.numbered("rwa{}_nms")).min(axis=1),
    ),
}
_THRUSTERS = {
    "delta_v_m_s": Metric("Speed change so far", lambda t, c: _length(t.vector("delta_v_{}_m_s"))),
    "fuel_used_kg": Metric("Fuel used so far", lambda t, c: t["fuel_used_kg"]),
    "thruster_on_time_s": Metric(
        "All thrusters' on-times in the cycle, summed",
        lambda t, c: t.numbered("rem{}_s").sum(axis=1),
    ),
}
_TORQUERS = {
    "dipole_a_m2": Metric(
        "The strongest torquer bar's, either way",
        lambda t, c: np.abs(t.numbered("mtb{}_a_m2")).max(axis=1),
    ),
}
_ACTUATORS = (
    needing("rwa1_nms", _WHEELS)
    | needing("fuel_used_kg", _THRUSTERS)
    | needing("mtb1_a_m2", _TORQUERS)
)
_OF_THE_ESTIMATE = [name for name in _MOTION if name.startswith("attitude_error")]
_WITHOUT_A_SUN = (
    *_OF_THE_ESTIMATE,
    *("rate_deg_s", "pitch_rate_deg_s", "momentum_nms", *_ACTUATORS),
)
