"""Sharing torque among wheels, and the pulse-width modulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.devices.thrusters.drive import ThrusterTable
from fsw.devices.thrusters.modulator import controls_all_axes, modulate
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.maths.matrices import spans_space
from hal.records import Sample
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.maths.test_maths import any_vectors, directions

TABLES = find_spacecraft("wmap").tables
THRUSTERS = TABLES[ThrusterTable]


def _wheels(axes, momenta, dropped=(), **changes):
    table = TABLES[WheelTable].replace({"axes": axes, "tach_scale": [1] * len(axes), **changes})
    wheels = Wheels()
    answers = {name: Sample((m / 0.13, 1)) for name, m in zip(table.names, momenta, strict=False)}
    wheels.read(table, answers, frozenset(dropped), 1.0)
    return wheels


@given(
    st.lists(directions, min_size=3, max_size=6).filter(spans_space),
    directions,
    st.floats(0.001, 5),
)
def test_torques_are_scaled_together_so_their_direction_holds(axes, direction, size):
    wheels = _wheels(axes, [20, -15, 10, 30, -25, 5], bias_momentum_nms=0, steering_time_s=1e5)
    asked = wheels.split(tuple(-size * np.array(direction)))
    motors = np.array([command[0] for command in wheels.command(asked, 0.0).values()])
    net = motors - [wheels.table.friction.at(momentum) for momentum in wheels.momenta]
    given_torque = -net @ axes
    assert given_torque / np.linalg.norm(given_torque) == pytest.approx(direction, abs=1e-6)
    assert np.abs(motors).max() <= 0.215
    assert (
        (np.abs(motors).max() == pytest.approx(0.215))
        if wheels.saturated
        else (np.linalg.norm(given_torque) == pytest.approx(size))
    )


@pytest.mark.parametrize("count", [4, 5, 6])
@pytest.mark.parametrize("dropped", [(), ("rwa2",)])
def test_spare_wheels_are_steered_from_rest_without_turning_the_body(count, dropped):
    axes = [
        (0.8 * np.cos(a), 0.8 * np.sin(a), 0.6)
        for a in np.linspace(0, 2 * np.pi, count, endpoint=False)
    ]
    wheels = _wheels(axes, [0] * count, dropped, bias_momentum_nms=10)
    torques = np.array(wheels.torques_for((0.01, 0.02, -0.03)))
    assert -torques @ axes == pytest.approx([0.01, 0.02, -0.03])
    steering = np.array(wheels.torques_for((0, 0, 0)))
    if sum(wheels.live) > 3:
        assert np.abs(steering[list(wheels.live)]).min() * 60 > 1.5
    assert not dropped or torques[1] == 0


@given(any_vectors, st.sampled_from([(), (2, 3), (0, 1), (4, 5, 6, 7)]))
def test_the_modulator_comes_within_a_pulse_in_whole_pulses(impulse, burning):
    on_times = np.array(modulate(THRUSTERS, impulse, 1.0, (), burning, 1.0))
    assert np.linalg.norm(on_times @ THRUSTERS.torques - impulse) < 0.15
    assert on_times / 0.04 == pytest.approx(np.round(on_times / 0.04))
    assert np.all((on_times >= 0) & (on_times <= 1))


def test_a_burn_set_is_pulsed_off_and_the_rest_on():
    on_times = modulate(THRUSTERS, (0.3, 0.3, 0), 1.0, (), (2, 3), 1.0)
    assert on_times[:4] == pytest.approx([0.08, 0, 1, 0.92])


def test_thrusters_that_cannot_turn_both_ways_are_known_not_to():
    assert controls_all_axes(THRUSTERS, ())
    assert controls_all_axes(THRUSTERS, ("rem5",))
    assert not controls_all_axes(THRUSTERS, ("rem3",))


@pytest.mark.parametrize("count", [3, 4])
def test_no_torque_goes_into_top_speed_and_a_spare_wheel_takes_it_over(count):
    axes = [(1, 0, 0), (0, 1, 0), (0, 0, 1), tuple(np.ones(3) / np.sqrt(3))][:count]
    wheels = _wheels(axes, [69, 5, -5, 5], steering_time_s=1e5)
    commands = wheels.command(wheels.torques_for((-0.05, 0.01, 0)), 1.0)
    net = [
        c[0] - wheels.table.friction.at(h)
        for c, h in zip(commands.values(), wheels.momenta, strict=True)
    ]
    assert net[0] == pytest.approx(0, abs=1e-9)
    assert -np.dot(net, axes) == pytest.approx([-0.05 * (count == 4), 0.01, 0], abs=1e-4)
    assert wheels.saturated == (count == 3)
