"""The field, carried by a gyro that its readings bear out."""

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from fsw.control.gyro_carry import GyroCarry
from fsw.devices.field_track import FieldTrack
from fsw.estimate import FieldMotion
from tests.fsw.maths.test_maths import directions

STEP_S, FIELD = 0.5, np.array([0.0, 0.0, 3e-5])


def _field(rate, time_s):
    return tuple(Rotation.from_rotvec(-time_s * rate).apply(FIELD).tolist())


def _five_cycles_after_a_reading(rate, gyro_rate):
    """The motion by the magnetometer alone, and with the gyro."""
    track, carry = FieldTrack(), GyroCarry()
    for cycle in range(-4, 6):
        reading = _field(rate, cycle * STEP_S) if cycle <= 0 else None
        believed = track.update(reading, 1e-6, STEP_S, 10.0, False)
        alone = FieldMotion(track.field, track.ahead(STEP_S), track.rate_across, int(believed))
        improved = carry.improve(alone, gyro_rate, STEP_S, STEP_S)
    return alone, improved


@given(directions)
def test_a_sound_gyro_carries_the_field_through_a_tumble(axis):
    rate = np.radians(52) * np.array(axis)
    _, improved = _five_cycles_after_a_reading(rate, tuple(rate.tolist()))
    assert improved.ahead == pytest.approx(_field(rate, 6 * STEP_S), abs=1e-9)


@pytest.mark.parametrize("gyro_rate", [None, (-0.5, 0.0, 0.5), (0.0, 0.5, 0.5), (0.0, 0.0, 0.0)])
def test_a_gyro_that_the_field_denies_is_left_out(gyro_rate):
    alone, improved = _five_cycles_after_a_reading(np.array([0.5, 0.0, 0.5]), gyro_rate)
    assert improved is alone
