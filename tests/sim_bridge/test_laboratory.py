"""The laboratory and the accelerometer, against closed forms."""

import math

import numpy as np
import pytest

from sim_bridge.assembly import Start
from sim_bridge.simulator import Simulator
from sim_bridge.truth import truth_model

PERIOD_S, GRAVITY = 0.05, 9.81
BODY = {"mass_kg": 5.0, "inertia_kg_m2": [[0.05, 0, 0], [0, 0.05, 0], [0, 0, 0.08]]}


def simulator(height_m=0.0, tilt_deg=0.0, rate=(0.0, 0.0, 0.0), lab=None, **sections):
    values = {"body": BODY | {"mass_centre_m": [0, 0, height_m]}, "lab": lab or {}, **sections}
    start = Start(0.0, 1, PERIOD_S, None, (0.0, math.radians(tilt_deg), 0.0), rate_rad_s=rate)
    return Simulator(truth_model(values).model_validate(values), start)


def history(simulated, duration_s, column):
    rows = [simulated.advance({}) for _ in range(round(duration_s / PERIOD_S))]
    return np.array(rows)[:, simulated.columns.index(column)]


def test_it_swings_as_a_pendulum_and_keeps_its_energy():
    swing = 2 * np.arcsin(history(simulator(-2e-3, tilt_deg=2), 45, "q_x"))
    phase = math.sqrt(5 * GRAVITY * 2e-3 / 0.05) * PERIOD_S * np.arange(len(swing))
    assert np.degrees(swing) == pytest.approx(2 * np.cos(phase), abs=0.03)


def test_a_top_heavy_platform_comes_to_rest_on_its_stop():
    tilt_deg = history(simulator(5e-4, tilt_deg=1, lab={"stop_deg": 25}), 30, "tilt_deg")
    assert tilt_deg.max() < 27
    assert tilt_deg[-20:] == pytest.approx(25.1, abs=0.1)


def test_drag_brings_the_spin_to_the_rate_that_the_turbine_torque_keeps():
    spinning = simulator(rate=(0.0, 0.0, 1.0), lab={"drag_nm_s": 0.008, "turbine_nm": 0.002})
    rate = history(spinning, 10.05, "rate_z_rad_s")[-1]
    assert rate == pytest.approx(0.25 + 0.75 / math.e, rel=0.005)


def accelerometer(position_m):
    return {"axes": np.eye(3).tolist(), "noise_m_s2": 0.0, "position_m": position_m}


def test_an_accelerometer_feels_gravity_and_its_circle():
    tilted = simulator(tilt_deg=30, acc=accelerometer([0.1, 0, 0]))
    assert tilted.read()["acc"].values == pytest.approx([0, 4.905, 8.496], abs=1e-3)
    spinning = simulator(rate=(0.0, 0.0, 2.0), acc=accelerometer([0.1, 0, 0]))
    assert spinning.read()["acc"].values == pytest.approx([-0.4, 0, GRAVITY], abs=1e-3)


def test_at_a_pendulums_centre_of_oscillation_it_feels_no_sideways_force():
    length_m = 0.05 / (5 * 0.002)
    swinging = simulator(-0.002, tilt_deg=10, acc=accelerometer([0, 0, -length_m]))
    assert swinging.read()["acc"].values[1] == pytest.approx(1.70, abs=0.01)
    swinging.advance({})
    assert swinging.read()["acc"].values[1] == pytest.approx(0, abs=0.01)
