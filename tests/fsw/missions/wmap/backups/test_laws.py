"""The backups' laws and filters, each by itself on motion that is worked out here."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.devices.thrusters.drive import ThrusterTable
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.vectors import Z_AXIS
from fsw.missions.wmap.backups.cone import cone_momenta
from fsw.missions.wmap.backups.inertia_fit import InertiaFit
from fsw.missions.wmap.backups.momentum import MomentumFilter
from fsw.missions.wmap.backups.one_wheel_law import OneWheelLaw
from fsw.missions.wmap.backups.shots import Crossing
from fsw.missions.wmap.backups.spin_up import BiasBuilder, BiasTable, turning_rate
from fsw.missions.wmap.backups.thrust_scales import ThrustScales
from fsw.missions.wmap.backups.two_wheel import TwoWheelTable
from fsw.modes.controls import Controls
from tests.fsw.missions.wmap.backups.test_one_wheel_law import (
    BIAS_NMS,
    CONE,
    LIMITS,
    axis_of,
    chart_of,
)
from tests.harness import WMAP, Core

INERTIA = np.array(WMAP.tables[MassTable].inertia_kg_m2)
AS_BUILT = INERTIA * np.diag([1.03, 0.98, 1.02]) + [[0, 6, -4], [6, 0, 5], [-4, 5, 0]]
REST = [0.0] * 3


@pytest.fixture
def controls():
    return Controls(Core().core.vehicle)


def floats(vector):
    return tuple(np.asarray(vector, float).tolist())


def off_z(angle_deg, azimuth=0.0):
    angle = math.radians(angle_deg)
    return np.array([math.cos(azimuth), math.sin(azimuth), 0]) * math.sin(angle) + [
        0,
        0,
        math.cos(angle),
    ]


def chart_rates(chart, compliance, momentum, wheel, wheel_nms):
    """du/dt and dv/dt by Euler's equation, with no use of the chart's own f and g."""
    change = np.cross(momentum, compliance @ (momentum - wheel_nms * np.array(axis_of(wheel))))
    before, after = (chart.locate(floats(momentum + t * change)) for t in (-0.01, 0.01))
    return np.subtract(after, before) / 0.02


@pytest.mark.parametrize("wheel", [1, 2, 3])
@pytest.mark.parametrize("azimuth", [0.3, 2, 4.5])
def test_one_wheel_moves_the_longitude_alone_as_the_chart_says(wheel, azimuth):
    (compliance, chart), momentum = chart_of(AS_BUILT, wheel), BIAS_NMS * off_z(21, azimuth)
    f, g = chart.free_rates(*chart.locate(floats(momentum)))
    rates = chart_rates(chart, np.array(compliance), momentum, wheel, 2.0)
    assert rates == pytest.approx([f, g + 2.0 * chart.wheel_effect], abs=1e-8)


@pytest.mark.parametrize("end", [1, -1])
def test_one_wheel_closes_on_the_cones_edge_in_its_settling_time(end):
    """Abreast of +z and 0.5 deg inside the cone, the circulating law asks for v* = +-w(u')."""
    compliance, chart = chart_of(INERTIA, 1)
    places = [BIAS_NMS * off_z(20.75, azimuth) for azimuth in np.arange(0, math.tau, 0.02)]
    momentum = max(places, key=lambda each: end * chart.locate(floats(each))[1])
    law, (u, v) = OneWheelLaw(), chart.locate(floats(momentum))
    wheel_nms = law.wheel_momentum(chart, LIMITS, floats(momentum), CONE, opening=False)
    u_rate, v_rate = chart_rates(chart, np.array(compliance), momentum, 1, wheel_nms)
    assert law.circulating
    assert abs(wheel_nms) < LIMITS.wheel_nms
    later = (u + u_rate * LIMITS.settling_s, v + v_rate * LIMITS.settling_s)
    assert chart.angle(*later) == pytest.approx(CONE, abs=1e-5)


@pytest.mark.parametrize("azimuth", np.arange(0, math.tau, 0.8).tolist())
@pytest.mark.parametrize("error_deg", [-0.3, 0.3, 10])
def test_two_wheels_close_on_the_cone_within_their_limit(controls, azimuth, error_deg):
    table, wheels = WMAP.tables[TwoWheelTable], controls.wheels
    wheels.configure(wheels.table, frozenset(["rwa2"]), frozenset())
    sun = off_z(table.cone_deg + error_deg, azimuth)
    still = SimpleNamespace(body=floats(BIAS_NMS * sun), free_rate=(0.0, 0.0, 0.0))
    momenta = cone_momenta(
        controls, table, floats(sun), math.radians(table.cone_deg), still, REST, 1.0
    )
    rate = -np.linalg.solve(INERTIA, np.array(momenta) @ np.array(wheels.table.unit_axes))
    opening_deg_s = math.degrees(np.cross(rate, sun)[2] / math.hypot(*sun[:2]))
    assert momenta[1] == 0
    if abs(error_deg) < 1:
        assert opening_deg_s == pytest.approx(-error_deg / table.settling_time_s, rel=0.03)
    else:
        assert opening_deg_s < 0
        assert max(map(abs, momenta)) == pytest.approx(table.wheel_limit_nms(controls))


def test_the_turn_before_a_spin_up_stops_just_inside_its_angle(controls):
    rates = [turning_rate(controls, floats(off_z(a)), math.radians(20)) for a in (18, 20, 90)]
    assert np.degrees(rates) == pytest.approx(
        np.outer([0, 1 * 2 * 0.9 * 0.17 / 4, WMAP.tables[BiasTable].turn_rate_deg_s], [0, 1, 0])
    )


@pytest.mark.parametrize("thrust", [0.85, 1.15])
def test_the_bias_is_built_by_thrusters_that_are_off_their_table(controls, thrust):
    builder, momentum, along = BiasBuilder(controls), np.zeros(3), off_z(20)
    while not builder.done:
        estimate = Estimate(RateTrust.SOUND, momentum_body=floats(momentum))
        on_times_s = builder.step(floats(along), REST, estimate).on_times_s
        momentum += thrust * np.array(on_times_s) @ np.array(WMAP.tables[ThrusterTable].torques)
    assert momentum == pytest.approx(WMAP.tables[BiasTable].bias_nms * along, abs=0.2)


@pytest.mark.parametrize("spin", [0.045, -0.045])
def test_a_shot_is_due_once_a_turn_when_its_kick_points_the_wanted_way(controls, spin):
    crossing, misses = Crossing(controls), []
    estimate = Estimate(RateTrust.SOUND, (0.0, 0.0, spin))
    for time_s in range(round(3 * math.tau / abs(spin))):
        azimuth = 2 - spin * time_s
        crossing.update(Z_AXIS, floats(off_z(90, azimuth)), (1.0, 0.0, 0.2), 10, estimate)
        if crossing.due:
            # The middle of ten pulses of 40 ms.
            misses.append(math.remainder(azimuth - spin * 0.2, math.tau))
    assert len(misses) == 3
    assert np.abs(misses).max() <= abs(spin) / 2


def coning(controls, seconds):
    """Yields the estimate of an as-built body, whose momentum is found by the table's inertia."""
    attitude, momentum_gci = Rotation.identity(), BIAS_NMS * off_z(21)

    def rate_at(attitude, stored):
        return np.linalg.solve(AS_BUILT, attitude.inv().apply(momentum_gci) - stored)

    for time_s in range(seconds):
        stored = 2 * math.sin(time_s / 30) * np.array(axis_of(1))
        rate, controls.wheels.momentum_body = rate_at(attitude, stored), floats(stored)
        yield Estimate(
            RateTrust.SOUND,
            floats(rate),
            momentum_body=floats(INERTIA @ rate + stored),
            q_body_from_gci=floats(attitude.as_quat()),
        )
        attitude *= Rotation.from_rotvec(rate_at(attitude * Rotation.from_rotvec(rate / 2), stored))


def test_the_momentum_and_the_inertia_are_found_in_spite_of_the_table(controls):
    momentum, fit, true = MomentumFilter(controls), InertiaFit(controls), off_z(21)
    for estimate in coning(controls, 300):
        momentum.update(estimate, 300)
        fit.update(estimate)

    def error_deg(vector):
        return math.degrees(math.acos(np.dot(vector, true) / np.linalg.norm(vector)))

    assert (
        error_deg(Rotation.from_quat(estimate.q_body_from_gci).apply(estimate.momentum_body)) > 0.4
    )
    assert error_deg(momentum.gci) < 0.1
    fitted = np.linalg.inv(fit.inverse_inertia)
    assert np.abs(fitted - AS_BUILT).max() < 0.25 * np.abs(INERTIA - AS_BUILT).max()


@pytest.mark.parametrize(
    ("pulses", "true", "learnt"), [(30, 0.9, 0.901), (1, 0.9, 0.99), (30, 3, 1.3)]
)
def test_a_large_shot_shows_its_thrust_and_a_small_one_little(pulses, true, learnt):
    scales = ThrustScales()
    scales.note_shot(3, (0.1 * pulses, 0.0, 0.0), 0.1, (0.0, 0.0, 22.0))
    scales.learn((0.1 * pulses * true, 0.0, 22.0))
    assert (scales.of(3), scales.of(1)) == pytest.approx((learnt, 1), abs=1e-3)
