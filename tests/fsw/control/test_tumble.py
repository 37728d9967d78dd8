"""When B-dot hands over and takes back, from rates that are given."""

import numpy as np
import pytest

from fsw.control.tumble import DetumbleTable, TumbleJudge, wheel_capacity
from fsw.estimate import NO_FIELD, FieldMotion
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO
from tests.fsw.control.wheels import wheels_holding

TABLE = DetumbleTable.parse({"slow_deg_s": 4, "fast_deg_s": 10, "confirm_s": 5})
MASS = MassTable.parse({"inertia_kg_m2": np.eye(3), "mass_kg": 4})


def seconds_until(verdict, gyro_deg_s, field_deg_s):
    rate = None if gyro_deg_s is None else (gyro_deg_s * DEGREE, 0.0, 0.0)
    field = NO_FIELD
    if field_deg_s is not None:
        field = FieldMotion((0.0, 0.0, 3e-5), None, (field_deg_s * DEGREE, 0.0, 0.0))
    return next((s for s in range(1, 700) if verdict(TABLE, MASS, rate, field, 1.0)), None)


@pytest.mark.parametrize(
    ("gyro_deg_s", "field_deg_s", "seconds"),
    [(3, 3, 6), (3, 5, None), (5, 3, None), (None, 1, 601), (50, 1, 601), (None, None, None)],
)
def test_the_field_alone_must_show_half_the_rate_for_ten_minutes(gyro_deg_s, field_deg_s, seconds):
    assert seconds_until(TumbleJudge(None).is_slow, gyro_deg_s, field_deg_s) == seconds


@pytest.mark.parametrize(
    ("gyro_deg_s", "field_deg_s", "seconds"),
    [(11, 11, 6), (None, 11, 6), (9, 11, None), (11, 9, None), (11, None, None)],
)
def test_a_tumble_needs_the_field_and_any_gyro_to_show_it(gyro_deg_s, field_deg_s, seconds):
    assert seconds_until(TumbleJudge(None).is_too_fast, gyro_deg_s, field_deg_s) == seconds


def test_capacity_is_what_fills_one_wheel_in_the_weakest_direction():
    wheels = wheels_holding(ZERO)
    shares = np.linalg.norm(np.linalg.pinv(wheels.table.unit_axes), axis=0)
    assert wheel_capacity(wheels) * shares.max() == pytest.approx(wheels.table.max_momentum_nms)
    assert wheel_capacity(wheels_holding(ZERO, ("rwa1", "rwa2"))) == 0


@pytest.mark.parametrize(("share", "seconds"), [(0.69, 6), (0.71, None)])
def test_with_wheels_it_is_the_momentum_that_must_be_low(share, seconds):
    wheels = wheels_holding((0.0, share * wheel_capacity(wheels_holding(ZERO)), 0.0))
    assert seconds_until(TumbleJudge(wheels).is_slow, 20, 20) == seconds
