"""The outlier screens and Safehold's choice of sensor, outside the loop."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.devices.step_screen import BRIDGE_CYCLES, StepScreen
from fsw.maths.vectors import Y_AXIS, cross, dot
from fsw.missions.sampex.safehold import agreed_field
from fsw.missions.sampex.safehold_sun import SunChoice

FIELD_NT, LEAST_NT, MOST_NT = 30000, 300, 4500
seeds = st.integers(0, 2**32 - 1)


def turning_field(rate_deg_s, count):
    angles = np.radians(rate_deg_s) * 0.5 * np.arange(count)
    return FIELD_NT * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])


def screened(readings):
    screen, values, fresh = StepScreen(), [], []
    for reading in readings.tolist():
        screen.update(tuple(reading), LEAST_NT, MOST_NT)
        values.append(screen.value or (math.nan,) * 3)
        fresh.append(screen.fresh)
    return np.array(values), np.array(fresh)


@pytest.mark.parametrize("noise_nt", [0, 50, 400])
@pytest.mark.parametrize("rate_deg_s", [0, 2, 20])
def test_sound_readings_pass_at_any_noise_and_rate(rate_deg_s, noise_nt):
    noise = np.random.default_rng(1).normal(0, noise_nt, (600, 3))
    values, fresh = screened(turning_field(rate_deg_s, 600) + noise)
    assert fresh[100:].mean() > 0.99
    assert np.isfinite(values[100:]).all()


@given(seeds, st.floats(1, 9), st.integers(1, BRIDGE_CYCLES - 1))
def test_a_short_burst_of_any_size_moves_the_value_little(seed, exponent, length):
    rng, true = np.random.default_rng(seed), turning_field(0.1, 60)
    readings, direction = true + rng.normal(0, 50, true.shape), rng.standard_normal(3)
    readings[30 : 30 + length] += 10**exponent * direction / np.linalg.norm(direction)
    values, fresh = screened(readings)
    assert np.linalg.norm(values - true, axis=1)[3:].max() < 0.05 * FIELD_NT
    assert fresh[-5:].all()


@given(seeds, st.integers(0, 40), st.integers(1, 100))
def test_garbage_is_never_believed_and_the_screen_recovers(seed, start, length):
    rng, end = np.random.default_rng(seed), start + length
    readings = turning_field(2, end + 12)
    readings[start:end] = rng.uniform(-65000, 65000, (length, 3))
    _, fresh = screened(readings)
    assert not fresh[start:end].any()
    assert fresh[end + BRIDGE_CYCLES :].all()


def test_a_lasting_step_is_believed_in_the_end():
    readings = turning_field(0.1, 40)
    readings[20:] += 5000
    _, fresh = screened(readings)
    assert np.flatnonzero(~fresh)[3:].tolist() == list(range(20, 20 + BRIDGE_CYCLES - 1))


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(-9, 9), st.booleans())
def test_no_reading_of_one_x_coil_turns_the_field_round(x, z, wrong, primary_is_wrong):
    true, coils = (x, 0.3, z), [(wrong, 0.3, z), (x, 0.3, z)]
    agreed = agreed_field(*(coils if primary_is_wrong else coils[::-1]))
    assert agreed[1:] == pytest.approx(true[1:], abs=1e-100)
    assert 0 <= agreed[0] * x <= x * x
    assert dot(cross(agreed, Y_AXIS), cross(true, Y_AXIS)) >= 0


def off_sun(angle_deg):
    return (math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg)), 0.0)


def chosen_deg(choice, seconds, dss_deg, css_deg, reports_no_sun=True):
    dss = None if dss_deg is None else off_sun(dss_deg)
    sensor, css = SimpleNamespace(sun_body=dss, fresh=bool(dss)), off_sun(css_deg)
    for _ in range(seconds):
        x, y, _ = choice.choose(sensor, css, reports_no_sun and not dss, math.radians(4), 2400, 1)
    return round(math.degrees(math.atan2(x, y)))


def test_a_lit_eye_is_ignored_for_as_long_as_an_eclipse_can_last():
    choice = SunChoice()
    assert chosen_deg(choice, 5, 1, 70) == 1
    assert chosen_deg(choice, 2300, None, 70) == 0
    assert chosen_deg(choice, 200, None, 70) == 70


def test_the_eyes_steer_at_once_beyond_the_dss_or_without_it():
    assert chosen_deg(SunChoice(), 1, None, 100) == 100
    assert chosen_deg(SunChoice(), 1, None, 20, reports_no_sun=False) == 20


@pytest.mark.parametrize(("dss_deg", "css_deg", "later_deg"), [(60, 0, 0), (1, 20, 20), (1, 8, 1)])
def test_a_frozen_dss_gives_way_until_it_moves(dss_deg, css_deg, later_deg):
    choice = SunChoice()
    assert chosen_deg(choice, 20, dss_deg, css_deg) == dss_deg
    assert chosen_deg(choice, 20, dss_deg, css_deg) == later_deg
    assert chosen_deg(choice, 1, dss_deg + 1, css_deg) == dss_deg + 1
