"""Coarse eyes that see the Earth's light and shadow, with no ephemeris."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.maths.vectors import angle_between
from hal.records import Sample
from sim_bridge.environment.light import view_factor
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.maths.test_maths import directions

SIX = find_spacecraft("leo_6u").tables[CoarseSunTable]
EDGE = 0.94
SUN = (0.0, 0.0, 1.0)


def _eyes(sun, nadir=(0, 0, -1), albedo=0.0, sunlight=1.0, gains=(1,) * 6, **shares):
    """`shares` replace eyes' readings, and None silences one."""
    seen = {
        name: gain * sunlight * max(np.dot(normal, sun), 0)
        + gain * albedo * view_factor(np.dot(normal, nadir), EDGE)
        for (name, normal), gain in zip(SIX.eyes.items(), gains, strict=True)
    }
    return {n: Sample((4000.0 * s,)) for n, s in (seen | shares).items() if s is not None}


def _settled(samples, expected=None, cycles=5):
    sensor = CoarseSunSensor()
    sensor.expected_sun = expected
    for _ in range(cycles):
        sensor.read(SIX, samples)
    return sensor


def _error_deg(reading, sun):
    return np.degrees(angle_between(reading.sun_body, tuple(sun)))


@given(directions, directions, st.lists(st.sampled_from([0.95, 1.05]), min_size=6, max_size=6))
def test_the_brightest_earth_blames_no_eye_and_stays_within_the_uncertainty(sun, nadir, gains):
    sensor = _settled(_eyes(sun, nadir, 0.5 * max(-np.dot(sun, nadir), 0), gains=gains))
    assert sensor.faulty == {}
    assert _error_deg(sensor.reading, sun) < np.degrees(sensor.reading.uncertainty) + 2 < 20
    assert sensor.reading.certain_sun is not None


@given(directions, st.floats(0, 0.5))
def test_the_earth_alone_is_never_the_sun(nadir, albedo):
    assert _settled(_eyes(SUN, nadir, albedo, sunlight=0), cycles=40).reading is None


@pytest.mark.parametrize("cycles", [1, 8, 25])
@pytest.mark.parametrize("missing", [{}, {"css1": None}, {"css6": None}], ids=str)
def test_the_penumbra_blames_no_eye_and_leaves_no_false_sun(cycles, missing):
    sensor, fading = CoarseSunSensor(), np.linspace(1, 0, cycles + 1).tolist()
    for sunlight in [1] * 10 + fading + [0] * 100 + fading[::-1] + [1] * 10:
        reading = sensor.read(SIX, _eyes(SUN, sunlight=sunlight, **missing))
        assert sensor.faulty == {}
        assert reading is None or _error_deg(reading, SUN) < 1
        assert sunlight or sensor.may_repeat(SIX, "css2", 0.0)
    assert reading is not None


@given(
    cycles=st.integers(6, 20),
    wild=st.dictionaries(st.integers(0, 5), st.floats(0, 1), min_size=1, max_size=2),
    rising=st.booleans(),
)
def test_wild_samples_in_the_penumbra_cost_no_eye(cycles, wild, rising):
    """At 2 Hz, an eye is dropped once it has been named for 8 cycles."""
    ramp = np.linspace(0, 1, cycles + 1).tolist()[:: 1 if rising else -1]
    sensor, named = _settled(_eyes(SUN, sunlight=ramp[0])), 0
    for cycle, sunlight in enumerate(ramp + ramp[-1:] * 10):
        sensor.read(SIX, _eyes(SUN, sunlight=sunlight, css5=wild.get(cycle - 2, sunlight)))
        named += len(sensor.faulty)
    assert named < (8 if len(wild) > 1 else 1)


def test_an_eye_that_gives_garbage_is_not_taken_for_a_penumbra():
    sensor, named = _settled(_eyes(SUN)), []
    for share in np.random.default_rng(1).uniform(size=200).tolist():
        sensor.read(SIX, _eyes(SUN, css5=share))
        named.append(list(sensor.faulty) == ["css5"])
    assert all(named[20:])


def test_wild_samples_in_eclipse_make_no_sun():
    sensor = _settled(_eyes(SUN, sunlight=0))
    for share in (0.9, 0.92, 0, 0.7, 0, 0.2, 0.5, 0.8, 0, 0):
        assert sensor.read(SIX, _eyes(SUN, sunlight=0, css1=share)) is None


def test_an_eye_stuck_at_full_scale_is_not_chased_through_an_eclipse():
    sensor = _settled(_eyes(SUN, sunlight=0, css1=1.02), cycles=25)
    assert sensor.reading is None
    # A sound eye that clips on the Sun over a dark Earth reads just the same, so it is no alarm.
    assert sensor.may_repeat(SIX, "css1", 4080.0)
    assert not sensor.may_repeat(SIX, "css1", 3000.0)


@pytest.mark.parametrize("dark", [0, None], ids=["zero", "invalid"])
def test_noiseless_eyes_keep_a_sun_that_one_of_them_faces(dark):
    sensor, unlit = CoarseSunSensor(), dict.fromkeys(["css2", "css4", "css6"], dark)
    for cycle in range(200):
        creeping = 0.01 - 0.001 * min(cycle // 12, 3)
        flickering = 0.01 + 0.001 * (cycle // 7 % 2)
        reading = sensor.read(SIX, _eyes(SUN, css1=creeping, css3=flickering, css5=0.999, **unlit))
        assert cycle < 3 or _error_deg(reading, SUN) < 1
    assert sensor.may_repeat(SIX, "css5", 3996.0)


def test_eyes_that_repeat_only_while_clipped_are_not_taken_for_noiseless():
    sensor = _settled(_eyes(SUN, css5=1.02), cycles=15)
    sensor.read(SIX, _eyes(SUN, css5=1.01, css1=0.002))
    for _ in range(25):
        sensor.read(SIX, _eyes(SUN, sunlight=0, css1=1.02))
    assert sensor.reading is None


def test_a_missing_eye_is_filled_in_after_a_penumbra_or_at_once_with_an_attitude():
    sun = tuple(Rotation.from_rotvec([0.4, 0, 0]).apply(SUN).tolist())
    samples = _eyes(sun, albedo=0.3, css5=None)
    assert _settled(samples, cycles=20).reading is None
    assert _error_deg(_settled(samples, cycles=40).reading, sun) < 2
    assert _error_deg(_settled(samples, expected=sun).reading, sun) < 2


def test_an_eye_too_bright_for_the_earth_is_named_if_the_rest_bear_the_attitude_out():
    sensor = _settled(_eyes(SUN, albedo=0.3, css1=1.0), expected=SUN)
    assert list(sensor.faulty) == ["css1"]
    assert _error_deg(sensor.reading, SUN) < 10
