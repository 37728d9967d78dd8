"""The quantities that a check can name, for any spacecraft."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim_bridge.maths import ARCSEC, euler_313, sun_frame, then, vec
from sunline.simulate.judging.truth import Array, Truth, angle_deg, rotation_between
from sunline.simulate.scenario.model import Check


class Metric(NamedTuple):
    """`compute` gives a value for each cycle. `needs_target` asks the check for an attitude."""

    meaning: str
    compute: Callable[[Truth, Check], Array]
    needs_target: bool = False


def _length(vectors: Array) -> Array:
    lengths: Array = np.linalg.norm(vectors, axis=1)
    return lengths


def _pointing_error(truth: Truth, check: Check) -> Array:
    if check.euler_313_deg:
        offset = euler_313(*map(math.radians, check.euler_313_deg))
        target = np.array(
            [then(sun_frame(vec(sun)), offset) for sun in truth.vector("sun_{}").tolist()]
        )
    else:
        target = np.array([check.quaternion] * len(truth.values))
    return np.degrees(_length(rotation_between(truth.attitude, target)))


def _estimate_error(axis: int) -> Metric:
    return Metric(
        f"The estimate's error about {'xyz'[axis]}", lambda t, c: t.estimate_error[:, axis] / ARCSEC
    )


COMMON_METRICS = {
    "pointing_error_deg": Metric(
        "From the check's `quaternion` (GCI) or `euler_313_deg` (RSR)",
        _pointing_error,
        needs_target=True,
    ),
    "attitude_error_arcsec": Metric(
        "The estimate's whole error", lambda t, c: _length(t.estimate_error) / ARCSEC
    ),
    **{f"attitude_error_{name}_arcsec": _estimate_error(axis) for axis, name in enumerate("xyz")},
    "rate_deg_s": Metric("Body rate", lambda t, c: np.degrees(_length(t.vector("rate_{}_rad_s")))),
    "momentum_nms": Metric("System momentum", lambda t, c: _length(t.vector("momentum_{}_nms"))),
    "momentum_sun_angle_deg": Metric(
        "From the system momentum to the Sun",
        lambda t, c: angle_deg(t.vector("momentum_{}_nms"), t.vector("sun_{}")),
    ),
    "fastest_wheel_nms": Metric(
        "The largest wheel momentum, either way",
        lambda t, c: np.abs(t.numbered("rwa{}_nms")).max(axis=1),
    ),
    "slowest_wheel_nms": Metric(
        "The smallest wheel momentum, either way",
        lambda t, c: np.abs(t.numbered("rwa{}_nms")).min(axis=1),
    ),
}
