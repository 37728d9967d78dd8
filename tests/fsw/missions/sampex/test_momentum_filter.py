"""The momentum filter's steps, and the gate on its vectors."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.missions.sampex.jump_gate import JumpGate
from fsw.missions.sampex.momentum_filter import blend, body_rate, predicted_turn, with_gyro

MOMENTS = np.array([15.0, 21.0, 13.0])
MASS = MassTable.parse({"inertia_kg_m2": np.diag(MOMENTS), "mass_kg": 160})
MOMENTUM, WHEEL_NMS = (0.1, 0.9, -0.05), 0.8


def test_the_prediction_follows_eulers_equation():
    def euler(_, momentum):
        return np.cross(momentum, (momentum - (0, WHEEL_NMS, 0)) / MOMENTS)

    true = solve_ivp(euler, (0, 0.5), MOMENTUM, rtol=1e-10, atol=1e-12).y[:, -1]
    predicted = transform(predicted_turn(MASS, MOMENTUM, WHEEL_NMS, 0.5), MOMENTUM)
    assert predicted == pytest.approx(true, abs=1e-6)


def test_pitch_takes_only_its_weight_of_the_derived_momentum():
    assert blend((1.0, 1.0, 1.0), (2.0, 2.0, 0.0), 0.1, 0.5) == pytest.approx((1.1, 1.05, 0.9))


def test_a_gyro_takes_the_pitch_rate_its_gain_of_the_way():
    x, y, z = body_rate(MASS, MOMENTUM, WHEEL_NMS)
    aided = with_gyro(MASS, MOMENTUM, WHEEL_NMS, y + 0.01, 0.2)
    assert body_rate(MASS, aided, WHEEL_NMS) == pytest.approx((x, y + 0.002, z))


def test_a_jump_is_admitted_once_it_has_lasted_and_then_gives_no_rate():
    gate = JumpGate()
    seen = [(gate.admits(jump, 1.0, 2.0, 1.0), gate.moved) for jump in (0.5, 3, 3, 3, 0.5)]
    assert seen == [(True, False), (False, False), (False, False), (True, True), (True, False)]
