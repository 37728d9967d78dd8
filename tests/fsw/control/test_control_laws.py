"""The structural filter, braking, the Sun search and the eyes' check on the gyros, each alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.axes import AxesTable
from fsw.control.braking import braking_impulse
from fsw.control.burn_torque import BurnTorque
from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.control.sun_pointing import turn_rate
from fsw.control.sun_search import SunSearch, star_search_rate
from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.gyros import GyroTable, read_gyros
from fsw.estimation.rates.direction_witness import DirectionWitness
from fsw.maths.vectors import ZERO
from fsw.modes.pointing import WheelGains
from fsw.modes.safehold_wheels import SafeholdTable
from fsw.modes.sun_acquisition import AcquisitionTable
from hal.records import Sample
from sim_bridge.parameters import BendingParameters
from sunline.analyse.check.models import Axis, Law, Rate, attitude_loop, pid
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.maths.test_maths import directions

TABLES = find_spacecraft("wmap").tables
FILTER = TABLES[StructuralFilterTable]


def _filtered(inputs, bandwidth=0.16, period_s=1.0):
    structural = StructuralFilter()
    return np.array(
        [structural.apply(FILTER, bandwidth, 0.8, period_s, (x, 0.0, 0.0))[0] for x in inputs]
    )


@pytest.mark.parametrize("period_s", [1.0, 0.1])
def test_the_filter_passes_a_steady_torque_and_stops_its_notch(period_s):
    times = np.arange(0, 100, period_s)
    signal = 2 + np.cos(2 * np.pi * FILTER.notch_hz * times)
    assert _filtered(signal, period_s=period_s)[-5:] == pytest.approx(2, abs=1e-9)


def test_a_loop_too_fast_for_the_filter_flies_without_it():
    assert _filtered([1.0, -1.0], bandwidth=0.5).tolist() == [1, -1]


def _largest_poles(loop, rate, structure):
    """At 1 Hz, with 15 % too much torque and a mode that has a tenth of the inertia."""
    integral_rate = getattr(loop, "integral_rate", 0)
    law = Law(*pid(loop.bandwidth_rad_s, loop.damping, integral_rate), rate, structure)
    modes = [BendingParameters(frequency_hz=float(hz)) for hz in np.linspace(0.3, 1, 36)]
    axes = [Axis(1.15, 1.15, delay, mode) for mode in modes for delay in (0, 0.5, 1)]
    return [attitude_loop(law, axis, 1.0).largest_pole() for axis in axes]


@pytest.mark.parametrize(
    ("kind", "rate"),
    [(WheelGains, Rate.CARRIED), (AcquisitionTable, Rate.CARRIED), (SafeholdTable, Rate.MEAN)],
)
def test_rob_6_each_wheel_loop_is_stable_for_any_bending_mode_and_delay(measure, kind, rate):
    poles = _largest_poles(TABLES[kind], rate, FILTER)
    measure("ROB-6", "Largest closed-loop pole, 0.3 to 1 Hz, linear model", poles, at_most=1)
    assert max(_largest_poles(TABLES[kind], rate, None)) > 1


@given(st.floats(-60, 60), st.floats(0.8, 1.2), st.floats(0, 1))
def test_braking_stops_the_body_with_any_delay_up_to_a_cycle(momentum, strength, delay):
    last = 0.0
    for _ in range(60):
        impulse = np.clip(braking_impulse((momentum, 0, 0), (last, 0, 0))[0], -3.5, 3.5)
        momentum += strength * ((1 - delay) * impulse + delay * last)
        last = impulse
    assert abs(momentum) < 1e-3


def test_a_burns_torque_is_known_from_its_first_cycles():
    burn = BurnTorque()
    shown = [(9.0, 9.0, 9.0), (0.5, 0.0, 0.0), (1.0, 0.0, 0.0), None, (1.0, 0.0, 0.0)]
    assert [burn.estimate(each)[0] for each in shown] == [0, 0.5, 1, 1, 1]


def _turned(sun, rotation):
    return tuple(Rotation.from_rotvec(rotation).inv().apply(sun).tolist())


def _eyes(**changes):
    return CoarseSunTable.parse(TABLES[CoarseSunTable].values() | changes)


@pytest.mark.parametrize(("eclipse_s", "in_shadow"), [(100, False), (0, True)])
def test_no_search_starts_until_an_eclipse_must_have_ended(eclipse_s, in_shadow):
    search, eyes, turning = SunSearch(), _eyes(eclipse_s=eclipse_s), []
    for time_s in range(110):
        search.update(None, ZERO, eyes, 1.0, in_shadow and time_s < 100)
        rate = turn_rate(TABLES[AcquisitionTable], TABLES[AxesTable], search, ZERO, 0.0)
        turning.append(rate != ZERO)
    assert turning == [False] * 100 + [True] * 10


@given(directions)
def test_a_search_for_stars_turns_across_the_trackers_boresight(boresight):
    rate = star_search_rate(tuple(boresight), 0.02)
    assert [np.linalg.norm(rate), np.dot(rate, boresight)] == pytest.approx([0.02, 0], abs=1e-9)


@pytest.mark.parametrize("beside", [0.0, 0.2, -0.2])
def test_the_sun_comes_to_the_arrays_round_the_payloads_cone(beside):
    axes, search, eyes = AxesTable.parse({"keep_out_deg": 30}), SunSearch(), _eyes()
    sun, from_payload_deg = (
        tuple((np.array([1, beside, -1]) / np.hypot(2**0.5, beside)).tolist()),
        [],
    )
    for _ in range(200):
        search.update(sun, ZERO, eyes, 2.0)
        sun = _turned(sun, 2 * np.array(turn_rate(TABLES[AcquisitionTable], axes, search, ZERO, 0)))
        from_payload_deg.append(np.degrees(np.arccos(sun[0])))
    assert 30.4 < min(from_payload_deg) < 35
    assert sun == pytest.approx((0, 0, 1), abs=1e-3)


def test_a_lost_sun_is_followed_by_the_rate_and_then_sought_about_two_axes():
    search, rate, eyes = SunSearch(), (0.1, 0.0, 0.0), _eyes(memory_s=5)
    search.update((0.0, 0.0, 1.0), rate, eyes, 1.0)
    for _ in range(5):
        search.update(None, rate, eyes, 1.0)
    assert search.sun_body == pytest.approx(_turned([0, 0, 1], [0.5, 0, 0]))
    axes = []
    for _ in range(130):
        search.update(None, tuple(0.1 * a for a in search.axis), eyes, 1.0)
        axes.append(search.axis)
    assert search.sun_body is None
    assert [axes[60], axes[64], axes[129]] == [(1, 0, 0), (0, 1, 0), (1, 0, 0)]


def _first_denial(sun, rate_deg_s, error_deg_s, seed=0):
    """WMAP's gyros, which clip at 5.3 deg/s, against eyes with noise and gains 5 % out."""
    witness, rng = DirectionWitness(), np.random.default_rng(seed)
    gains = rng.choice([0.95, 1.05], 3)
    x, y, z = np.clip(np.add(rate_deg_s, error_deg_s), -5.3, 5.3) * 36000
    gyros = read_gyros(TABLES[GyroTable], {"tara1": Sample((x, z)), "tara2": Sample((y, z))})
    for cycle in range(100):
        sun = _turned(sun, np.radians(rate_deg_s))
        seen = gains * sun + 0.005 * rng.standard_normal(3)
        witness.update(gyros, gyros.rate, tuple(seen / np.linalg.norm(seen)), np.radians(0.1), 1.0)
        if witness.doubts:
            return cycle
    return None


@settings(max_examples=30)
@given(directions, directions, st.floats(0, 15), st.integers(0, 99))
def test_the_eyes_never_doubt_sound_gyros_even_saturated_ones(sun, axis, speed, seed):
    assert _first_denial(sun, speed * np.array(axis), (0, 0, 0), seed) is None


@pytest.mark.parametrize(("error_deg_s", "within_s"), [(11, 5), (-2, 10), (0.5, 45)])
def test_the_eyes_doubt_a_gyro_that_claims_a_turn_at_rest(error_deg_s, within_s):
    assert _first_denial((0, 0, 1), (0, 0, 0), (error_deg_s, 0, 0)) <= within_s
