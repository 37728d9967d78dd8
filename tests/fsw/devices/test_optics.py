"""The coarse eyes, derived rates and aberration, by themselves."""

import datetime
import itertools

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.devices.coarse_sun.fit import CoarseSunTable, any_lit, explanations, eye_cosines, settle
from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.devices.digital_sun import SunReading
from fsw.devices.trackers import TrackerReading
from fsw.environment.aberration import apparent, without_aberration
from fsw.environment.sun import SunEphemeris, SunTable
from fsw.estimation.attitude.self_calibration import TrackerOffsets
from fsw.estimation.kalman.filter import AttitudeFilter
from fsw.estimation.rates.optical import OpticalRates
from fsw.estimation.rates.sun_heads import HeadOffsets
from fsw.maths.quaternions import IDENTITY
from fsw.maths.units import ARCSEC
from fsw.maths.vectors import angle_between
from hal.records import Sample
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.estimation.test_estimators import _covariance, _propagate, _tracker
from tests.fsw.maths.test_maths import directions

TWELVE, SIX = (find_spacecraft(name).tables[CoarseSunTable] for name in ("wmap", "cubesat"))
eye_tables = st.sampled_from([TWELVE, SIX])
eye_gains = st.lists(st.sampled_from([0.95, 1.05]), min_size=12, max_size=12)


def _eyes(table, sun, gains=(1,) * 12, rng=None, **shares):
    """`shares` replace eyes' readings, and None silences one."""
    seen = {
        name: gain * max(np.dot(normal, sun), 0) + (rng.normal(0, 0.005) if rng else 0)
        for (name, normal), gain in zip(table.eyes.items(), gains, strict=False)
    }
    return {
        name: Sample((4000.0 * max(share, 0),))
        for name, share in (seen | shares).items()
        if share is not None
    }


def _fitted(table, samples):
    """From one cycle's samples alone."""
    cosines = eye_cosines(table, samples)
    return settle(table, cosines, explanations(table, cosines)) if any_lit(table, cosines) else None


def _error_deg(reading, sun):
    return np.degrees(angle_between(reading.sun_body, tuple(sun)))


def _turning(count, step, start=(0.6, 0.0, 0.8), axis=(0.48, 0.8, 0.36)):
    return Rotation.from_rotvec(np.outer(step * np.arange(count), axis)).apply(start)


@given(eye_tables, directions, eye_gains)
def test_gain_errors_blame_no_eye(table, sun, gains):
    reading = _fitted(table, _eyes(table, sun, gains))
    assert reading.outlier == ""
    assert _error_deg(reading, sun) < 4


@given(eye_tables, directions, eye_gains, st.integers(1, 6), st.floats(0, 1.03))
def test_one_wrong_eye_never_gets_another_blamed_nor_hides_the_error(table, sun, gains, eye, share):
    reading = _fitted(table, _eyes(table, sun, gains, **{f"css{eye}": share}))
    if reading is None:
        assert table is SIX
    else:
        assert reading.outlier in ("", f"css{eye}")
        # Three lit eyes and a length good to 10 % leave acos(0.9 / 1.05) unchecked.
        assert _error_deg(reading, sun) < np.degrees(reading.uncertainty) + 31


@given(directions, st.integers(1, 12), st.floats(0, 4095 / 4000))
def test_one_wrong_eye_of_twelve_cannot_spoil_the_sun(sun, eye, share):
    assert _error_deg(_fitted(TWELVE, _eyes(TWELVE, sun, **{f"css{eye}": share})), sun) < 5
    assert _fitted(TWELVE, _eyes(TWELVE, sun)).outlier == ""


def test_dark_eyes_give_no_sun():
    assert CoarseSunSensor().read(TWELVE, _eyes(TWELVE, (0, 0, 0))) is None
    assert CoarseSunSensor().read(TWELVE, {}) is None


@given(directions, st.integers(1, 6))
def test_the_unit_length_fills_in_a_silent_eye(sun, eye):
    samples = _eyes(SIX, sun, **{f"css{eye}": None})
    reading = _fitted(SIX, samples)
    if max(sample.values[0] for sample in samples.values()) <= 4000 * SIX.lit_above:
        assert reading is None
    else:
        assert _error_deg(reading, sun) < 2


@pytest.mark.parametrize("shares", [{"css5": 0.0}, {"css5": 0.4}, {"css6": 1.0}])
def test_six_eyes_that_fit_two_suns_give_none(shares):
    assert _fitted(SIX, _eyes(SIX, (0.1, 0.1, 0.99), **shares)) is None


@given(eye_tables, directions, st.floats(0.5, 1.5))
def test_a_wrong_full_sun_blames_no_eye(table, sun, brightness):
    reading = _fitted(table, _eyes(table, sun, [brightness] * 12))
    assert (reading is None and table is SIX) or reading.outlier == ""


@pytest.mark.parametrize("table", [TWELVE, SIX], ids=["twelve", "six"])
@pytest.mark.parametrize("step", [0.0, 0.01, 0.09])
def test_wild_samples_do_not_move_the_coarse_sun(table, step):
    rng, sensor = np.random.default_rng(1), CoarseSunSensor()
    for cycle, sun in enumerate(_turning(400, step)):
        wild = {f"css{rng.integers(1, 7)}": rng.uniform(0, 1)} if cycle % 10 == 9 else {}
        reading = sensor.read(table, _eyes(table, sun, rng=rng, **wild))
        assert _error_deg(reading, sun) < 5 + 2 * np.degrees(step)
        assert set(sensor.faulty) <= set(wild)


@pytest.mark.parametrize("eye", SIX.eyes)
@pytest.mark.parametrize("kind", ["dark", "frozen", "full", "garbage"])
def test_six_eyes_find_out_a_faulty_one_as_the_body_turns(eye, kind):
    rng, sensor, errors = np.random.default_rng(2), CoarseSunSensor(), []
    for sun in _turning(500, 0.02, start=(0.0, 0.41, -0.912)):
        share = {"dark": 0, "frozen": 0.5, "full": 1.02, "garbage": rng.uniform()}[kind]
        reading = sensor.read(SIX, _eyes(SIX, sun, rng=rng, **{eye: share}))
        assert set(sensor.faulty) <= {eye}
        errors.append(_error_deg(reading, sun) if reading else np.inf)
    assert max(errors[320:]) < 15


def test_an_expected_sun_chooses_between_explanations_and_blames_nothing():
    sun, sensor = (0.1, 0.1, 0.99), CoarseSunSensor()
    samples = _eyes(SIX, sun, css6=1.0)
    assert sensor.read(SIX, samples) is None
    sensor.expected_sun = (0.0, 0.0, 1.0)
    assert _error_deg(sensor.read(SIX, samples), sun) < 1
    assert sensor.faulty == {}


def test_an_eclipse_gives_no_sun_and_blames_no_eye():
    rng, sensor = np.random.default_rng(3), CoarseSunSensor()
    readings = []
    for sun in [(0, 0, 1)] * 30 + [(0, 0, 0)] * 30 + [(0, 0, 1)] * 2:
        readings.append(sensor.read(SIX, _eyes(SIX, sun, rng=rng)))
        assert sensor.faulty == {}
    assert readings[31:60] == [None] * 29
    assert _error_deg(readings[-1], (0, 0, 1)) < 2


RATE = np.array([5e-4, -4e-4, 0.047])


def _derived(rates, wild, trackers=("ast1", "ast2"), sun_sensor=True):
    """Each cycle's rates by device. `wild` has an error in radians by (cycle, device)."""
    rng, optical, attitude, found = (
        np.random.default_rng(4),
        OpticalRates(),
        Rotation.identity(),
        [],
    )
    for cycle, rate in enumerate(rates):
        attitude = attitude * Rotation.from_rotvec(rate)
        read = {
            name: attitude
            * Rotation.from_rotvec(rng.normal(0, 5 * ARCSEC, 3))
            * Rotation.from_rotvec([wild.get((cycle, name), 0), 0, 0])
            for name in (*trackers, "dss")
        }
        sun = SunReading(tuple(read["dss"].inv().apply([0.3, 0, 0.954])), 0.0, 1.0)
        readings = {n: TrackerReading(tuple(read[n].as_quat()), (0, 1, 0), 0.0) for n in trackers}
        now = optical.update(readings, sun if sun_sensor else None, HeadOffsets(), rate[2], 1.0)
        found.append({name: np.array(each.rate) for name, each in now.items()})
    return found


@pytest.mark.parametrize("size", [0.01, 0.1, 3])
@pytest.mark.parametrize("cycles", [[0], [1], [2], [20], [20, 21]], ids=str)
def test_wild_readings_reach_no_derived_rate(size, cycles):
    devices = {"ast1": 1, "ast2": -0.4, "dss": 0.3}
    wild = {
        (n, d): size * k * (-1) ** n for n, (d, k) in itertools.product(cycles, devices.items())
    }
    found = _derived([RATE] * 30, wild)
    assert max(np.abs(r - RATE).max() for now in found for r in now.values()) < 40 * ARCSEC
    assert all(len(now) == 3 for now in found[22:])


@pytest.mark.parametrize(("trackers", "late"), [(("ast1", "ast2"), 0), (("ast1",), 2)])
def test_a_true_change_of_rate_gets_through(trackers, late):
    rates = [RATE + np.array([0.006 * max(n - 19, 0), 0, 0]) for n in range(30)]
    found = _derived(rates, {}, trackers, sun_sensor=False)
    for rate, now in list(zip(rates, found, strict=True))[20 + late :]:
        assert now["ast1"] == pytest.approx(rate, abs=40 * ARCSEC)


@pytest.mark.parametrize("wild_at", range(3))
def test_a_wild_sample_does_not_seed_the_trackers_offsets(wild_at):
    offsets = TrackerOffsets()
    for n in range(3):
        offsets.seed({"ast1": (2e-4 + 1e-3 * (n == wild_at), 0, 0), "ast2": (0, 0, 0)}, 0.01)
    assert offsets.offsets["ast1"] == pytest.approx((1e-4, 0, 0))


@pytest.mark.filterwarnings("ignore:.*dubious year")
def test_rob_6_aberration_agrees_with_erfa(measure):
    rng, table, errors = np.random.default_rng(5), find_spacecraft("wmap").tables[SunTable], []
    first, last = (
        datetime.datetime(y, 1, 1, tzinfo=datetime.UTC).timestamp() for y in (1990, 2050)
    )
    for time_s in rng.uniform(first, last, 200):
        ephemeris = SunEphemeris()
        ephemeris.update(table, time_s)
        helio, bary = erfa.epv00(*erfa.taitt(*erfa.utctai(2440587.5, time_s / 86400)))
        velocity, distance = bary["v"] / erfa.DC, np.linalg.norm(helio["p"])
        terms = (velocity, distance, np.sqrt(1 - velocity @ velocity))
        sun = erfa.ab(np.array(ephemeris.sun_gci), *terms)
        errors.append(
            angle_between(apparent(ephemeris.sun_gci, ephemeris.velocity_gci), tuple(sun))
        )
        # A tracker fits the stars, where they seem to be, to their places in its catalogue.
        attitude, boresight = Rotation.random(random_state=rng), (0.0, 1.0, 0.0)
        stars = attitude.apply([[0.02, 1, 0], [-0.02, 1, 0], [0, 1, 0.02], [0, 1, -0.02]])
        stars /= np.linalg.norm(stars, axis=1, keepdims=True)
        fitted, _ = Rotation.align_vectors(stars, attitude.inv().apply(erfa.ab(stars, *terms)))
        fixed = without_aberration(tuple(fitted.as_quat()), boresight, ephemeris.velocity_gci)
        errors.append((Rotation.from_quat(fixed) * attitude.inv()).magnitude())
    measure("ROB-6", "Aberration's error from ERFA's (arcsec)", max(errors) / ARCSEC, at_most=0.1)


@given(directions)
def test_an_update_across_an_axis_is_the_joseph_update_with_that_gain(axis):
    kalman = AttitudeFilter()
    kalman.restart(IDENTITY, 1e-4, 1e-5)
    for _ in range(5):
        _propagate(kalman, (0.01, -0.02, 0.05), 1.0)
    before, taken = _covariance(kalman), _tracker((1e-5, -2e-5, 3e-5))
    correction = kalman.update_direction(taken, axis)

    noise, gain = np.array(taken.covariance), np.zeros((6, 3))
    optimal = before[:3, :3] @ np.linalg.inv(before[:3, :3] + noise)
    gain[:3] = (np.eye(3) - np.outer(axis, axis)) @ optimal
    kept = np.eye(6) - gain @ np.eye(3, 6)
    assert [*correction, *kalman.bias] == pytest.approx(gain @ taken.residual, abs=1e-12)
    after = kept @ before @ kept.T + gain @ noise @ gain.T
    assert np.allclose(_covariance(kalman), after, rtol=1e-6, atol=1e-19)
