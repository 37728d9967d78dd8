"""One wheel, outside the closed loop: what a healthy one can do, and what it cannot."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.tachometer import TachometerScreen
from fsw.devices.wheels.torque_balance import HealthyWheel, TorqueBalance
from sunline.describe.spacecraft import find_spacecraft

TABLE = find_spacecraft("wmap").tables[WheelTable]
LIMIT_NM = 0.006
RPM_NMS = 0.13 * np.pi / 30
TACHOMETERS = {"fine": (0.0013, 1e-4), "noisy": (0.0065, 1e-4), "whole rpm": (0.0013, RPM_NMS)}


def _fly(
    commands, step_s=1.0, motor=None, start=24.0, tach="fine", k=1.0, f=1.0, delay=0.0, seed=0
):
    """Yields the balance after each cycle. `motor(cycle, torque)` is what the motor gives."""
    rng, (noise, count) = np.random.default_rng(seed), TACHOMETERS[tach]
    balance, momentum, earlier, last = TorqueBalance(), start, 0.0, start
    for cycle, command in enumerate(commands):
        torque, earlier = k * ((1 - delay) * command + delay * earlier), command
        torque = motor(cycle, torque) if motor else torque
        momentum += (torque - f * TABLE.friction.at(momentum)) * step_s
        momentum = min(max(momentum, -70.0), 70.0)
        reading = round((momentum + noise * rng.standard_normal()) / count) * count
        balance.update(HealthyWheel(TABLE), command, reading, reading - last, step_s)
        last = reading
        yield balance


def _scan(cycles, f=1.0):
    return f * TABLE.friction.at(24.0) + 0.05 * np.sin(0.0486 * np.arange(cycles))


@settings(max_examples=30)
@given(
    rate_hz=st.sampled_from([1, 2, 10, 20]),
    start=st.floats(-70, 70),
    tach=st.sampled_from(list(TACHOMETERS)),
    k=st.floats(0.9, 1.1),
    f=st.floats(0.3, 4),
    delay=st.floats(0, 1),
    seed=st.integers(0, 999),
)
def test_rob_2_no_healthy_wheel_gives_evidence_against_itself(rate_hz, seed, **wheel):
    rng = np.random.default_rng(seed)
    commands = np.repeat(rng.uniform(-0.215, 0.215, 30), rng.integers(1, 20, 30)).tolist()
    for balance in _fly(commands, 1 / rate_hz, seed=seed, **wheel):
        assert balance.excess_nm < LIMIT_NM
        assert balance.step_nm < 0.08


@pytest.mark.parametrize("tach", TACHOMETERS)
@pytest.mark.parametrize(("k", "f"), [(0.9, 4), (1.1, 0.3)])
def test_torque_and_friction_are_learnt(tach, k, f):
    for balance in _fly(_scan(600, f / k), tach=tach, k=k, f=f, delay=1):
        assert balance.departure < 1
    assert balance.model.torque_scale == pytest.approx(k, abs=0.02)
    assert balance.model.friction_scale == pytest.approx(f, abs=0.1)


@pytest.mark.parametrize("tach", TACHOMETERS)
def test_a_runaway_is_told_from_a_lost_motor(tach):
    def last(torque):
        *_, balance = _fly([-0.15] * 24, motor=lambda n, t: t if n < 20 else torque, tach=tach)
        return balance

    assert last(0.35).runaway_nm > LIMIT_NM
    assert last(0.0).excess_nm > LIMIT_NM
    assert last(0.0).runaway_nm < 0


def test_a_jump_of_one_cycle_is_a_step_and_no_torque():
    steps = []
    for balance in _fly(_scan(60), motor=lambda n, torque: torque + {40: 2, 41: -2}.get(n, 0)):
        assert balance.excess_nm < 0.001
        steps.append(balance.step_nm)
    assert np.flatnonzero(steps).tolist() == [40, 41]


@pytest.mark.parametrize(
    ("readings", "believed"),
    [
        ([5, 5, 5, 50, 5, 50, 50, 50, 50, 5, 5, 5], [1, 1, 1, 0, 1, 0, 0, 0, 0, 0, 0, 1]),
        ([50, 5, 5, 5, 50], [1, 0, 1, 1, 0]),
        ([50, -20, 30, -60], [1, 0, 0, 0]),
        ([5, 5, 5, None, 50, 50], [1, 1, 1, 0, 1, 1]),
        ([200, 200, 200], [0, 0, 0]),
    ],
    ids=["a leap", "a wild first reading", "garbage", "after silence", "beyond top speed"],
)
def test_which_readings_are_believed(readings, believed):
    screen, estimate, verdicts = TachometerScreen(), 0.0, []
    for reading in readings:
        screen.take(reading, estimate, 3.5, 105.0)
        estimate = reading if screen.believed else estimate
        verdicts.append(screen.believed)
    assert verdicts == believed


@pytest.mark.parametrize(
    ("readings", "probation", "drift", "believed"),
    [
        ([5] * 6 + [50] * 8, 10, 0, [1] * 6 + [0] * 6 + [1] * 2),
        ([5] * 10 + [50] * 20, 10, 0, [1] * 10 + [0] * 20),
        ([5] * 3 + [50, -50] * 3 + [10] * 6, 0, 0.5, [1] * 3 + [0] * 10 + [1] * 2),
        ([5] * 3 + [10] * 20, 0, 0.5, [1] * 3 + [0] * 20),
        ([106, 104, 102, 100], 10, 0, [0] * 4),
    ],
    ids=["outlasts", "too late", "within the drift", "a step", "began too fast"],
)
def test_the_ways_back_for_a_wheel_that_is_never_dropped(readings, probation, drift, believed):
    screen, estimate, verdicts = TachometerScreen(probation), 0.0, []
    for reading in readings:
        screen.take(reading, estimate, 3.5, 105.0, drift)
        estimate = reading if screen.believed else estimate
        verdicts.append(screen.believed)
    assert verdicts == believed
