"""The one-wheel law by itself, on the momentum's motion in a body whose inertia it knows."""

import math

import numpy as np
import pytest

from fsw.maths.matrices import multiply
from fsw.maths.vectors import Z_AXIS, add_scaled, angle_between, clamp, cross, scale, unit
from fsw.missions.wmap.backups.chart import Chart
from fsw.missions.wmap.backups.one_wheel_law import Limits, OneWheelLaw
from tests.as_built import as_built
from tests.fsw.missions.wmap.backups.cases import INERTIA

BIAS_NMS, CONE, STEP_S = 22.5, math.radians(21.25), 2.0
LIMITS = Limits(wheel_nms=3.4, ramp_s=17, settling_s=15, parking_s=40, most_stray=math.radians(1))


def axis_of(wheel):
    azimuth = math.radians(120 * (wheel - 1))
    return (0.866 * math.cos(azimuth), 0.866 * math.sin(azimuth), -0.5)


def chart_of(inertia, wheel):
    compliance = tuple(map(tuple, np.linalg.inv(inertia).tolist()))
    return compliance, Chart(compliance, axis_of(wheel), BIAS_NMS, CONE)


def steer(inertia, wheel, duration_s=2600):
    """The cone's angles in degrees from 900 s on, and the turns made round it in that time."""
    (compliance, chart), law = chart_of(inertia, wheel), OneWheelLaw()
    momentum, stored, path = (0.0, 0.0, BIAS_NMS), 0.0, []

    def change(at):
        return cross(at, multiply(compliance, add_scaled(at, axis_of(wheel), -stored)))

    for time_s in np.arange(STEP_S, duration_s, STEP_S).tolist():
        cone = min(CONE, math.radians(0.1) * time_s)
        wanted = law.wheel_momentum(chart, LIMITS, momentum, cone, opening=cone < CONE)
        stored += STEP_S * clamp((wanted - stored) / 4, 0.2)
        midway = add_scaled(momentum, change(momentum), STEP_S / 2)
        momentum = scale(unit(add_scaled(momentum, change(midway), STEP_S)), BIAS_NMS)
        if time_s >= 900:
            path.append((angle_between(Z_AXIS, momentum), math.atan2(momentum[1], momentum[0])))
    angles, azimuths = np.array(path).T
    return np.degrees(angles), np.ptp(np.unwrap(azimuths)) / math.tau


@pytest.mark.parametrize("wheel", [1, 2, 3])
def test_it_circulates_on_the_nominal_body(wheel):
    angles, turns = steer(np.diag(INERTIA), wheel)
    assert turns > 1.5
    assert np.abs(angles - 21.25).max() < 0.5


def test_the_balance_line_is_where_linear_theory_puts_it():
    """For a wheel 45 deg from x, v0 / u = (dy - dx) / (dy + dx), with dx = Cz - Cx."""
    moments = np.array([571.0, 573.0, 566.0])
    compliance = tuple(map(tuple, np.diag(1 / moments).tolist()))
    chart = Chart(compliance, unit((1.0, 1.0, 0.0)), BIAS_NMS, 0.01)
    dx, dy = 1 / moments[2] - 1 / moments[:2]
    assert abs(chart.balance(0.01)) / 0.01 == pytest.approx((dy - dx) / (dy + dx), rel=0.03)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.verify) for n in range(2, 24))]
)
def test_it_holds_an_as_built_body(seed):
    """A balance line that barely meets the cone leaves little room to come back in."""
    inertia = as_built("wmap", seed, "inertia", extreme=seed % 2)["body"]["inertia_kg_m2"]
    _, chart = chart_of(inertia, seed % 3 + 1)
    angles, _ = steer(inertia, seed % 3 + 1)
    narrowest = math.degrees(chart.balance_angle(chart.nearest_balance()))
    assert 19.5 < angles.min() <= angles.max() < (22.5 if narrowest < 15 else 23)
