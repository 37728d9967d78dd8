"""The Kalman filter, the ephemeris and the Sun sensors' solvers, by themselves."""

import datetime

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.environment.sun import SunTable, rsr_frame, sun_direction
from fsw.estimation.kalman.filter import AttitudeFilter, RateNoise
from fsw.estimation.kalman.measurement import Measurement, combined
from fsw.estimation.rates.inertia_error import InertiaError
from fsw.estimation.rates.optical import rate_from_sun
from fsw.estimation.rates.sun_heads import HeadOffsets
from fsw.maths.matrices import about_axis, diagonal
from fsw.maths.quaternions import IDENTITY, to_rotation
from fsw.maths.vectors import angle_between
from sim_bridge.maths import sun_frame
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.maths.test_maths import directions

TABLES = find_spacecraft("wmap").tables
NOISE = RateNoise(diagonal(1e-11, 1e-11, 1e-11), 4e-17, (1.0, 1.0, 1.0))


def _covariance(kalman):
    return kalman.P.copy()


def _propagate(kalman, rotation, step_s):
    kalman.turn(rotation, step_s)
    kalman.propagate(NOISE)


def _tracker(residual, boresight=(0.0, 1.0, 0.0)):
    return Measurement(
        residual, about_axis(boresight, 1e-8, 1e-10), about_axis(boresight, 1e8, 1e10)
    )


@given(directions, directions, st.sampled_from([1e-4, 1e-6]))
def test_the_update_is_the_textbook_kalman_update(first_axis, second_axis, sigma):
    kalman = AttitudeFilter()
    kalman.restart(IDENTITY, sigma, sigma / 10)
    for _ in range(5):
        _propagate(kalman, (0.01, -0.02, 0.05), 1.0)
    kalman.q_body_from_gci, before = IDENTITY, _covariance(kalman)
    taken = [_tracker((1e-5, -2e-5, 3e-5), first_axis), _tracker((2e-5, 0.0, 1e-5), second_axis)]
    kalman.update_attitude(combined(taken))

    sees = np.vstack([np.eye(3, 6)] * 2)
    noise = np.block(
        [
            [np.array(taken[0].covariance), np.zeros((3, 3))],
            [np.zeros((3, 3)), np.array(taken[1].covariance)],
        ]
    )
    gain = before @ sees.T @ np.linalg.inv(sees @ before @ sees.T + noise)
    state = gain @ np.concatenate([each.residual for each in taken])
    assert [*to_rotation(kalman.q_body_from_gci), *kalman.bias] == pytest.approx(state, rel=1e-7)
    assert np.allclose(_covariance(kalman), before - gain @ sees @ before, rtol=1e-6, atol=1e-19)


def test_the_covariance_stays_positive_through_a_day_without_measurements():
    kalman = AttitudeFilter()
    kalman.restart(IDENTITY, 1e-2, 1e-3)
    for _ in range(8640):
        _propagate(kalman, (0.007, 0.0, 0.47), 10.0)
    assert max(kalman.attitude_sigmas) > 1
    for _ in range(100):
        kalman.update_attitude(_tracker((0.0, 0.0, 0.0)))
        _propagate(kalman, (0.0007, 0.0, 0.047), 1.0)
        scale = np.diag(_covariance(kalman)) ** -0.5
        assert np.linalg.eigvalsh(_covariance(kalman) * np.outer(scale, scale)).min() > 0
    assert max(kalman.attitude_sigmas) < 5e-5


@pytest.mark.filterwarnings("ignore:.*dubious year")
def test_eph_1_the_onboard_sun_agrees_with_erfa_from_1990_to_2049(measure):
    start, end = (
        datetime.datetime(year, 1, 1, tzinfo=datetime.UTC).timestamp() for year in (1990, 2050)
    )
    times = np.random.default_rng(1).uniform(start, end, 4000)
    earth, _ = erfa.epv00(*erfa.taitt(*erfa.utctai(2440587.5, times / 86400)))
    errors = [
        angle_between(sun_direction(TABLES[SunTable], t), tuple(-p))
        for t, p in zip(times, earth["p"], strict=True)
    ]
    measure("EPH-1", "Sun direction error (deg)", np.degrees(max(errors)), at_most=0.02)


@given(directions.filter(lambda v: abs(v[2]) < 0.5))
def test_flight_and_truth_both_build_the_papers_rsr_frame(sun):
    for q in (rsr_frame(sun), sun_frame(sun)):
        x_axis, _, z_axis = Rotation.from_quat(q).as_matrix().T
        assert z_axis == pytest.approx(sun, abs=1e-12)
        assert x_axis * np.hypot(*sun[:2]) == pytest.approx(np.cross(sun, [0, 0, 1]), abs=1e-12)


@given(st.floats(0, 6.28))
def test_the_sun_sensors_rate_is_unbiased_at_the_scans_spin(azimuth):
    rate = np.array([5e-4, -4e-4, 0.047])
    before = (0.383 * np.cos(azimuth), 0.383 * np.sin(azimuth), 0.924)
    after = Rotation.from_rotvec(-rate).apply(before)
    assert rate_from_sun(before, tuple(after), rate[2], 1.0) == pytest.approx(rate, abs=2e-7)


@given(directions)
def test_a_heads_whole_mounting_error_is_found_from_half_a_cone(axis):
    error, heads = Rotation.from_rotvec(1e-3 * np.array(axis)), HeadOffsets()
    azimuths = np.linspace(0, np.pi, 65)
    suns = np.c_[0.38 * np.cos(azimuths), 0.38 * np.sin(azimuths), np.full(65, 0.925)]
    for sun in suns:
        read = error.apply(sun)
        heads.learn(1, tuple(read), tuple(np.cross(read, sun)), least_gain=1e-3)
    for sun in suns:
        assert angle_between(heads.corrected(1, tuple(error.apply(sun))), tuple(sun)) < 5e-6


@given(st.floats(0, 0.3), st.floats(-1, 1), st.floats(-1, 1))
def test_a_learnt_inertia_error_stays_within_its_bound(sigma, coupling, innovation):
    error = InertiaError()
    for _ in range(3):
        error.missed_change(coupling, 1.0)
        assert np.isfinite(error.learn(innovation, sigma, 1e-7, 1.0))
    assert abs(error.k) <= 4 * sigma
