"""The filter's optional states, its rate group, its tables, and what it keeps numpy out of."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.estimation.kalman.filter import AttitudeFilter, States
from fsw.estimation.kalman.measurement import Observation
from fsw.estimation.rates.model import rate_change
from fsw.estimation.tables import FilterTable, check_tuning
from fsw.mass import MassTable
from fsw.maths.matrices import cross_matrix
from fsw.maths.quaternions import IDENTITY, from_rotation, rotation_between, transform
from fsw.maths.vectors import scale
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.estimation.test_estimators import NOISE, _propagate, _tracker
from tests.fsw.maths.test_maths import directions
from tlm_cmd.fields import FieldError


@given(directions)
def test_one_late_propagation_matches_one_in_each_cycle(axis):
    each, late = AttitudeFilter(), AttitudeFilter()
    for kalman in (each, late):
        kalman.restart(IDENTITY, 1e-4, 1e-4)
    for _ in range(5):
        _propagate(each, scale(axis, 0.02), 0.2)
        late.turn(scale(axis, 0.02), 0.2)
    late.propagate(NOISE)
    assert late.q_body_from_gci == each.q_body_from_gci
    assert np.allclose(late.P, each.P, atol=2e-3 * each.P.max(), rtol=0)


@pytest.mark.parametrize("has_gyros", [True, False])
def test_states_keep_their_sigma_and_reopening_one_leaves_the_others(has_gyros):
    kalman, first, second = AttitudeFilter(has_gyros), States(10.0), States()
    kalman.open(first, [2.0, 3.0])
    kalman.open(second, [1.0])
    sees = np.eye(1, len(kalman.P), second.at.start)
    kalman.update(Observation(np.array([1.0]), sees, np.eye(1)), 5.0)
    for _ in range(30):
        _propagate(kalman, (0.1, 0.0, 0.0), 1.0)
    assert kalman.P.diagonal()[first.at] == pytest.approx([4, 9])
    kalman.open(first, [5.0] * 4)
    assert len(kalman.P) == (6 if has_gyros else 3) + 5
    assert kalman.estimate_of(second) == pytest.approx([0.5])
    assert kalman.P[second.at, second.at].item() == pytest.approx(0.5)


def test_states_decay_by_their_own_memory_over_any_steps():
    kalman, states, steps_s = AttitudeFilter(), States(), [0.01 * n for n in range(1, 40)] * 2
    for memory_s in (10.0, 30.0):
        states.memory_s = memory_s
        kalman.open(states, [1.0])
        sees = np.eye(1, len(kalman.P), states.at.start)
        kalman.update(Observation(np.array([1.0]), sees, np.eye(1)), 5.0)
        for step_s in steps_s:
            _propagate(kalman, (0.0, 0.0, 0.0), step_s)
        assert kalman.estimate_of(states) == pytest.approx([0.5 * np.exp(-sum(steps_s) / memory_s)])
        steps_s.reverse()


def test_a_residual_beyond_the_gate_changes_nothing():
    kalman = AttitudeFilter()
    kalman.restart(IDENTITY, 1e-3, 1e-5)
    before, sees = kalman.P.copy(), kalman.sensitivity([(1.0, 0.0, 0.0)])
    assert kalman.update(Observation(np.array([0.01]), sees, 1e-6 * np.eye(1)), 5.0) is None
    assert (kalman.q_body_from_gci, kalman.P.tolist()) == (IDENTITY, before.tolist())


def test_the_gyros_scale_and_mounting_errors_are_learnt():
    rng, kalman = np.random.default_rng(1), AttitudeFilter()
    errors = rng.normal(0, 0.003, (3, 3))
    kalman.restart(IDENTITY, 1e-4, 1e-5)
    kalman.open_matrix(kalman.gyro_matrix, 0.005, 0.005)
    for rate in rng.normal(0, 0.05, (60, 3)):
        read, before = tuple((rate + errors @ rate).tolist()), kalman.q_body_from_gci
        kalman.q_body_from_gci = IDENTITY
        _propagate(kalman, tuple(np.subtract(read, kalman.gyro_error(read)).tolist()), 1.0)
        residual = rotation_between(kalman.q_body_from_gci, from_rotation(tuple(rate.tolist())))
        kalman.update_attitude(_tracker(residual, (0.0, 0.0, 1.0)))
        assert all(type(each) is float for each in (*before, *kalman.gyro_error(read)))
    assert kalman.estimate_of(kalman.gyro_matrix) == pytest.approx(errors.ravel(), abs=3e-4)


def test_one_direction_never_narrows_the_turn_about_itself():
    rng, kalman, down = np.random.default_rng(2), AttitudeFilter(False), (0.0, 0.0, 1.0)
    kalman.open(States(), [1.0])
    kalman.restart(IDENTITY, 0.3, 0.0)
    for noise in rng.normal(0, 0.01, (200, 3)):
        expected = transform(kalman.q_body_from_gci, down)
        sees = kalman.sensitivity(cross_matrix(expected))
        kalman.update(Observation(down + noise - expected, sees, 1e-4 * np.eye(3)), 9.0)
    assert kalman.attitude_sigma == pytest.approx(0.3, rel=0.01)


@given(directions, st.floats(0.45, 1.0))
def test_eulers_equation_holds_through_a_fast_tumble_with_a_dipole(axis, speed):
    mass, torque = find_spacecraft("leo_3u").tables[MassTable], (1e-5, -2e-5, 1e-5)
    inertia, rate = np.array(mass.inertia_kg_m2), scale(axis, speed)
    true = solve_ivp(
        lambda _, w: np.linalg.solve(inertia, torque - np.cross(w, inertia @ w)),
        (0, 0.5),
        rate,
        rtol=1e-9,
    ).y[:, -1]
    momentum = tuple((inertia @ rate).tolist())
    change = rate_change(mass, rate, momentum, Wheels(), Thrusters(), 0.5, torque)
    assert np.add(rate, change.early) + change.late == pytest.approx(true, abs=2e-3 * speed**3)


def test_only_the_sensors_that_there_are_need_tuning():
    tables = find_spacecraft("leo_3u").tables
    assert tables[FilterTable].tracker_noise_arcsec == 0
    with pytest.raises(FieldError, match=r"tracker_noise_arcsec: must be given.* with trackers"):
        check_tuning(find_spacecraft("leo_6u").tables.with_table(tables[FilterTable]))


def test_safehold_and_the_dictionary_do_without_numpy():
    program = """
import sys
from fsw.safehold_core import SafeholdCore
from sunline.describe.spacecraft import find_spacecraft
for spacecraft in map(find_spacecraft, ("wmap", "leo_6u", "air_bearing")):
    SafeholdCore(spacecraft.software, spacecraft.boot)
print([name for name in sys.modules if name in ("numpy", "fsw.estimation.kalman.filter")])
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stdout.strip() == "[]", result.stderr
