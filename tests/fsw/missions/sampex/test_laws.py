"""SAMPEX's control laws, each against its equation and the physical fact that it must keep."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.environment.surroundings import Surroundings
from fsw.estimate import Estimate
from fsw.maths.quaternions import IDENTITY
from fsw.maths.vectors import Y_AXIS, ZERO, cross, dot, scale
from fsw.missions.sampex.control import (
    ControlTable,
    dipole_for_torque,
    pitch_acceleration,
    unloading_dipole,
)
from fsw.missions.sampex.guidance import GuidanceTable, OrbitRateTarget
from fsw.missions.sampex.safehold import Safehold
from fsw.missions.sampex.safehold_laws import (
    FieldRate,
    SafeholdTable,
    bdot_dipole,
    precession_dipole,
    spin_correction,
)
from fsw.services.clock import Clock
from hal.records import Sample
from sunline.describe.spacecraft import find_spacecraft
from tests.fsw.maths.test_maths import directions
from tests.harness import Core

SAMPEX = find_spacecraft("sampex")
CONTROL, SAFEHOLD = SAMPEX.tables.of(ControlTable), SAMPEX.tables.of(SafeholdTable)
BIAS = 0.81
few = settings(max_examples=25)
fields = directions.map(lambda way: scale(way, 3e-5))


def across(vector, field):
    return np.array(vector) - np.array(field) * dot(vector, field) / dot(field, field)


@few
@given(directions, directions, fields)
def test_unloading_takes_away_the_momentum_error_across_the_field(way, sun, field):
    momentum = scale(way, 0.9)
    error = 2 * np.array(momentum) - BIAS * np.add(sun, Y_AXIS)
    torque = cross(unloading_dipole(CONTROL, momentum, sun, field, BIAS), field)
    assert torque == pytest.approx(-CONTROL.unloading_gain_per_s * across(error, field), abs=1e-12)


@few
@given(directions, st.floats(-0.1, 0.1), fields)
def test_a_custom_torque_leaves_pitch_to_the_wheel_and_holds_the_bias(way, excess_nms, field):
    x, _, z = torque = scale(way, 1e-4)
    given_nm = cross(dipole_for_torque(CONTROL, torque, excess_nms, field), field)
    wanted = (x, -CONTROL.unloading_gain_per_s * excess_nms, z)
    assert given_nm == pytest.approx(across(wanted, field), abs=1e-12)


def test_no_field_gives_no_dipole():
    assert unloading_dipole(CONTROL, (1, 1, 1), Y_AXIS, ZERO, BIAS) == ZERO
    assert dipole_for_torque(CONTROL, (1, 1, 1), 0.1, ZERO) == ZERO


def test_the_pitch_loop_is_second_order_up_to_its_rate_limit():
    wn, zeta = CONTROL.pitch_bandwidth_rad_s, CONTROL.pitch_damping
    assert pitch_acceleration(CONTROL, 0.02, 1e-3, 3e-3) == pytest.approx(
        wn**2 * 0.02 + 2 * zeta * wn * (1e-3 - 3e-3)
    )
    limit = math.radians(CONTROL.max_pitch_rate_deg_s)
    assert pitch_acceleration(CONTROL, -3, 1e-3, -limit) == 0


@few
@given(st.floats(0, math.tau), st.sampled_from([1, -1]))
def test_with_the_sun_normal_to_the_orbit_the_target_is_the_zenith(angle, side):
    node, north = np.array([1.0, 0, 0]), np.array([0, math.cos(1.43), math.sin(1.43)])
    zenith, heading = (
        math.cos(a) * node + math.sin(a) * north for a in (angle, angle + math.pi / 2)
    )
    sun = side * np.cross(node, north)
    target = OrbitRateTarget().at(
        SAMPEX.tables.of(GuidanceTable), *map(tuple, (zenith, heading, sun))
    )
    assert target == pytest.approx(zenith, abs=1e-9)


@few
@given(directions, fields, st.floats(-0.04, 0.04))
def test_b_dot_takes_energy_from_any_rate_but_the_wanted_spin(way, field, spin):
    departure = scale(way, 0.01)
    field_rate = cross(field, (departure[0], departure[1] + spin, departure[2]))
    torque = cross(bdot_dipole(SAFEHOLD, field, field_rate, spin), field)
    power = -np.dot(SAFEHOLD.bdot_gain_a_m2_s_t, np.square(cross(field, departure)))
    assert dot(torque, departure) == pytest.approx(power, abs=1e-15)


def test_a_bar_whose_switch_is_off_has_no_part_in_either_law_but_the_papers():
    table = SAFEHOLD.replace({"bdot_x": False, "bdot_y": False, "bdot_z": False})
    assert bdot_dipole(table, (1e-5, 2e-5, 1e-5), (1e-7, 1e-7, 1e-7), 0.01) == ZERO
    assert precession_dipole(table, (0.6, 0.8, 0.0), (0.0, 1e-5, 3e-5)) == (0, 12, 0)


@pytest.mark.parametrize(
    ("sun_deg", "dipole"),
    [(3, 0), (5, 12), (-5, -12), (179, 12)],
    ids=["in", "out", "opposite", "behind"],
)
def test_the_y_bar_is_bang_bang_with_a_deadband_only_in_front(sun_deg, dipole):
    sun = (math.sin(math.radians(sun_deg)), math.cos(math.radians(sun_deg)), 0.0)
    assert precession_dipole(SAFEHOLD, sun, (0.0, 0.0, 3e-5))[1] == dipole


def test_the_fields_rate_is_found_on_x_and_z_and_washed_out_on_y():
    rate = FieldRate()
    seen = [rate.update(SAFEHOLD, (1e-8 * t, 1e-8 * t, -2e-8 * t), 1.0) for t in range(400)]
    assert seen[-1] == pytest.approx((1e-8, 0, -2e-8), abs=2e-11)
    assert seen[10][1] > 0.8e-8
    assert rate.update(SAFEHOLD, None, 1.0) == rate.update(SAFEHOLD, (1.0, 1.0, 1.0), 1.0) == ZERO


def test_the_spin_is_found_from_the_fields_turning():
    field, spin = (2e-5, 1e-5, -2e-5), 0.0
    for _ in range(1000):
        spin += spin_correction(spin, field, cross(field, (0.0, 0.03, 0.0)), 1.0)
    assert spin == pytest.approx(0.03, rel=1e-3)


def test_safehold_closes_on_the_bias_in_its_time_constant():
    answers = {"rwa1": Sample((0.78 / 0.004, 1.0))}
    _, commands = Safehold(SAMPEX.tables, Clock(0.5)).step("safehold", answers, frozenset())
    friction_nm = 2e-4 + 2e-6 * 0.78 / 0.004
    assert commands["rwa1"][0] == pytest.approx(
        0.03 / SAFEHOLD.wheel_time_s + friction_nm, abs=8e-5
    )


def test_orbit_rate_rotation_needs_only_an_estimate_and_rests_the_bars_in_eclipse():
    modes = Core(SAMPEX).core.vehicle.modes
    modes.force("orbit_rate_rotation", "for the test")
    waiting = modes.current.step(Estimate())
    assert (list(waiting.wheel_torques), waiting.dipole_body) == ([0], ZERO)
    # The zenith, and so the target, is 0.01 rad from +z toward +x.
    position, velocity = (70.0, 0.0, 7e3), (7.5, 0.0, -0.075)
    estimate = Estimate(
        momentum_body=(0.01, BIAS, 0.0),
        q_body_from_gci=IDENTITY,
        predicted_sun_body=Y_AXIS,
        field_body=(0.0, 0.0, 3e-5),
        surroundings=Surroundings(position, velocity, Y_AXIS, (0.0, 0.0, 3e-5)),
    )
    dark = modes.current.step(estimate)
    assert (modes.current.submode, dark.dipole_body) == ("eclipse", ZERO)
    assert dark.wheel_torques[0] == pytest.approx(-21.6 * 0.05**2 * 0.01, rel=1e-3)
