"""The cross-product law, outside the loop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.control.unloading import unloading_dipole
from fsw.maths.vectors import ZERO, scale
from tests.fsw.maths.test_maths import directions


@given(directions, directions, st.floats(1e-6, 1))
def test_the_torque_never_adds_momentum_and_no_bar_passes_its_limit(way, field_way, size_nms):
    momentum, field = scale(way, size_nms), scale(field_way, 3e-5)
    dipole = unloading_dipole(momentum, field, 200.0, 0.4)
    assert max(map(abs, dipole)) <= 0.4
    assert np.cross(dipole, field) @ momentum <= 1e-20


@given(directions, directions)
def test_a_small_momentum_across_the_field_goes_in_the_time_constant(way, field_way):
    momentum, field = scale(way, 1e-3), scale(field_way, 3e-5)
    torque = np.cross(unloading_dipole(momentum, field, 200.0, 0.4), field)
    across = np.cross(field_way, np.cross(momentum, field_way))
    assert torque == pytest.approx(-across / 200, abs=1e-15)


def test_no_field_gives_no_dipole():
    assert unloading_dipole((1.0, 0.0, 0.0), ZERO, 200.0, 0.4) == ZERO
