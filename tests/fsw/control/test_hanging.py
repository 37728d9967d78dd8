"""The hanging law, with wheels whose momenta are given."""

import numpy as np
import pytest

from fsw.control.hanging import SERVO_CYCLES, Hanger
from fsw.maths.vectors import Z_AXIS, ZERO
from tests.fsw.control.wheels import wheels_holding

INERTIA = ((50.0, 0.0, 0.0), (0.0, 60.0, 0.0), (0.0, 0.0, 70.0))
DAMPING_PER_S, RUN_DOWN_S, PERIOD_S = 0.5, 2000.0, 0.1


def body_torque(law, momentum=ZERO, rate=ZERO):
    wheels = wheels_holding(momentum)
    torques = law.wheel_torques(DAMPING_PER_S, RUN_DOWN_S, INERTIA, wheels, rate, Z_AXIS, PERIOD_S)
    return torques and -np.array(torques) @ np.array(wheels.table.unit_axes)


def test_the_swing_is_damped_and_only_level_momentum_is_emptied():
    rate = (1e-3, 0.0, -2e-3)
    wanted = -DAMPING_PER_S * np.dot(INERTIA, rate) + np.array([0, 0.5, 0]) / (RUN_DOWN_S / 20)
    assert body_torque(Hanger(), (0.0, 0.5, 3.0), rate) == pytest.approx(wanted)


def test_a_large_momentum_is_emptied_at_a_steady_torque():
    most = wheels_holding(ZERO).table.max_momentum_nms / RUN_DOWN_S
    assert body_torque(Hanger(), (30.0, 0.0, 0.0)) == pytest.approx((most, 0, 0))


def test_a_wheel_that_friction_holds_back_is_driven_harder():
    law = Hanger()
    first, second = (body_torque(law, (0.5, 0.0, 0.0)) for _ in range(2))
    assert second == pytest.approx(first * (1 + 1 / SERVO_CYCLES))


@pytest.mark.parametrize(
    "wrong",
    [{"rate": (0.2, 0.0, 0.0)}, {"momentum": (0.0, 0.0, 30.0)}],
    ids=["it speeds up", "momentum appears"],
)
def test_the_wheels_coast_for_good_once_the_platform_answers_wrongly(wrong):
    law = Hanger()
    assert body_torque(law) == pytest.approx(ZERO)
    assert body_torque(law, **wrong) is None
    assert body_torque(law) is None
