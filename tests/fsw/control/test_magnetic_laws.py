"""The magnetic laws alone, with no simulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.control.b_dot import b_dot_dipole
from fsw.control.direction_rate import DirectionRate
from fsw.control.sun_spin import SunSpinner, SunSpinTable, spin_torque
from fsw.estimate import FieldMotion
from fsw.mass import MassTable
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import X_AXIS, ZERO, cross, dot, norm, scale, unit
from fsw.modes.safehold_eclipse import GyroDrift

MOMENTS = np.array([0.05, 0.042, 0.015])
MASS = MassTable.parse({"inertia_kg_m2": np.diag(MOMENTS), "mass_kg": 4})
SPIN = SunSpinTable.parse({"spin_deg_s": 3})
vectors = st.tuples(*[st.floats(-1, 1)] * 3)
directions = vectors.filter(lambda vector: norm(vector) > 0.1).map(unit)


@given(vectors, directions, st.floats(1e-3, 10))
def test_b_dot_never_adds_energy_however_its_bars_clip(rate, along, limit):
    field = scale(along, 3e-5)
    dipole = b_dot_dipole(rate, field, 1e-3, limit)
    assert max(map(abs, dipole)) <= limit
    assert dot(cross(dipole, field), rate) <= 1e-18


def test_b_dot_within_its_limits_damps_the_rate_across_the_field():
    field = (0.0, 0.0, 3e-5)
    torque = cross(b_dot_dipole((0.01, -0.02, 0.0), field, 1e-4, 1), field)
    assert torque == pytest.approx((-1e-6, 2e-6, 0))


def test_the_spin_law_rests_only_with_the_arrays_on_the_sun():
    spin, away = (3 * DEGREE, 0.0, 0.0), (-1.0, 0.0, 0.0)
    assert spin_torque(SPIN, MASS, X_AXIS, spin, X_AXIS, True) == pytest.approx(ZERO, abs=1e-15)
    # With its back to the Sun, the momentum alone would be right.
    assert spin_torque(SPIN, MASS, X_AXIS, scale(spin, -1), away, True)[0] > 0


@given(directions)
def test_the_spin_law_moves_the_momentum_straight_toward_the_sun(sun):
    torque = spin_torque(SPIN, MASS, X_AXIS, (3 * DEGREE, 0.0, 0.0), sun, True)
    error = 0.05 * 3 * DEGREE * np.subtract(sun, X_AXIS)
    assert torque == pytest.approx(error / SPIN.precession_time_s, abs=1e-15)


def test_stiffness_acts_as_a_larger_moment_about_the_spin_axis_would():
    rate = (3 * DEGREE, 0.002, -0.001)
    added = np.subtract(*[spin_torque(SPIN, MASS, X_AXIS, rate, None, on) for on in (True, False)])
    more_momentum = (SPIN.stiffness * 0.05 * rate[0], 0.0, 0.0)
    assert added == pytest.approx(cross(more_momentum, rate))


@pytest.mark.parametrize("spin_deg_s", [-8, 0.5, 3])
def test_the_field_gives_the_spin_that_the_sun_cannot(spin_deg_s):
    observer, rate = DirectionRate(), (spin_deg_s * DEGREE, 0.0, 0.0)
    for cycle in range(500):
        field = transform(from_rotation(scale(rate, 0.5 * cycle)), (1e-5, 2e-5, 0.0))
        across = cross(unit(field), cross(rate, unit(field)))
        observer.predict(MASS, ZERO, ZERO, 0.5)
        observer.correct(X_AXIS, FieldMotion(field, None, across, 2), 0.5)
    assert observer.rate == pytest.approx(rate, abs=0.02 * DEGREE)


def test_a_turn_that_the_sun_does_not_make_is_drift():
    gyros, drift = GyroDrift(), (0.0, 2e-4, -1e-4)
    for _ in range(3000):
        gyros.update(drift, X_AXIS, X_AXIS, 1.0)
    assert gyros.drift == pytest.approx(scale(drift, 0.9), abs=2e-6)


@pytest.mark.parametrize(("gyro_error_deg_s", "is_used"), [(0.5, True), (1.0, False)])
def test_only_a_gyro_that_has_agreed_steers_the_spin_through_an_eclipse(gyro_error_deg_s, is_used):
    spinner, gyro = SunSpinner(), (gyro_error_deg_s * DEGREE, 0.0, 0.0)
    at_rest = FieldMotion((1e-5, 2e-5, 0.0), None, ZERO, 2)
    for sun in [X_AXIS] * 70 + [None]:
        torque = spinner.torque(SPIN, MASS, X_AXIS, gyro, sun, at_rest, 1.0)
    assert spinner.uses_gyro == is_used
    wanted = spin_torque(SPIN, MASS, X_AXIS, gyro, X_AXIS, True) if is_used else ZERO
    assert torque == pytest.approx(wanted, abs=1e-15)
