"""Starting states and limits that WMAP's flight tests share."""

import numpy as np
import pytest

from tests.flights import random_date, random_direction, set_mode

SCANNING_BY_S = 480
SCAN_COMMANDS = [set_mode(20, "inertial"), set_mode(21, "observing")]


def seeds(quick, total):
    """The first few run in `make test`, and all of them in `make verify`."""
    return [pytest.param(n, marks=[] if n < quick else [pytest.mark.verify]) for n in range(total)]


def start(seed, momentum_nms=0.0, tilt_deg=None):
    """Scenario keys for a drawn date, attitude and momentum. No tilt means any attitude."""
    rng = np.random.default_rng([seed, 2001])
    initial = {"momentum_nms": (momentum_nms * random_direction(rng)).tolist()}
    if tilt_deg is None:
        initial["quaternion"] = random_direction(rng, 4).tolist()
    else:
        initial["euler_313_deg"] = [
            rng.uniform(-180, 180),
            rng.uniform(0, tilt_deg),
            rng.uniform(-180, 180),
        ]
    return {"seed": seed, "epoch": random_date(rng), "initial": initial}


def scan_errors(flight, from_s, until_s=np.inf):
    """Peak errors: Sun angle in degrees, then spin and precession rates in per cent."""

    def peak(metric, nominal):
        return np.abs(flight.metric(metric, from_s, until_s) - nominal).max()

    return (
        peak("sun_angle_deg", 22.5),
        100 * peak("spin_rate_deg_s", 2.784) / 2.784,
        100 * peak("precession_rate_deg_s", -0.1) / 0.1,
    )


def measure_scan(measure, requirement, flight, from_s, limits=(0.25, 5, 5), case=""):
    """The default limits are the papers'."""
    names = ("Sun angle error (deg)", "Spin rate error (%)", "Precession rate error (%)")
    for name, error, limit in zip(names, scan_errors(flight, from_s), limits, strict=True):
        measure(requirement, f"{name}{case and ', '}{case}", error, at_most=limit)
    assert flight.modes()[-1] == "observing"
