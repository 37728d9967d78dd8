"""Each algorithm by itself, against the physical fact that it must keep."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.devices.torquers import BARS, TorquerTable, reachable_dipole
from fsw.environment.surroundings import Surroundings
from fsw.estimation.two_vector import two_vector_attitude
from fsw.maths.vectors import angle_between, cross, dot, norm, unit
from fsw.missions.sampex.coarse_sun import EYES, EyeTable, read_coarse_sun
from fsw.missions.sampex.control import ControlTable, pitch_error, unloading_dipole
from fsw.missions.sampex.digital_sun import GraySunTable, read_digital_sun
from fsw.missions.sampex.guidance import GuidanceTable, OrbitRateTarget, avoid_velocity
from fsw.missions.sampex.magnetometer import MagnetometerTable, read_field
from fsw.missions.sampex.safehold_laws import SafeholdTable, precession_dipole
from fsw.missions.sampex.sign_watch import SignWatch
from fsw.missions.sampex.sun_vote import SunVote, VoteTable
from fsw.missions.sampex.wheel import MomentumWheel, MomentumWheelTable
from hal.records import Sample
from sim_bridge.devices.base import Fault
from sim_bridge.devices.gray_sun import GraySunParameters, GraySunSensor
from sunline.describe.spacecraft import find_spacecraft

TABLES = find_spacecraft("sampex").tables
directions = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: norm(v) > 0.1).map(unit)


def toward_x(angle_deg):
    return (math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg)), 0.0)


def through_dss(angle_deg, **faults):
    sensor = GraySunSensor(
        "dss", 1, GraySunParameters(q_head_from_body=(0, 0, 0, 1), count_deg=0.5, noise_deg=0)
    )
    sensor.faults = faults
    sample = sensor.read(SimpleNamespace(sun_body=toward_x(angle_deg), sunlit=True, time_s=0.0))
    x, y, _ = read_digital_sun(TABLES.of(GraySunTable), {"dss": sample})
    return math.degrees(math.atan2(x, y))


@given(st.floats(-63.9, 63.9))
def test_dss_is_good_to_half_a_count(angle_deg):
    assert through_dss(angle_deg) == pytest.approx(angle_deg, abs=0.2501)


@pytest.mark.parametrize(
    ("bit", "value", "true_deg", "read_deg"),
    [
        (1, 1, -10.2, 10.25),
        (1, 1, 10.2, 10.25),
        (2, 0, 0.1, 63.75),
        (2, 1, 20.2, 20.25),
        (2, 1, 40.2, 23.75),
    ],
)
def test_stuck_bits_read_as_the_paper_says(bit, value, true_deg, read_deg):
    assert through_dss(true_deg, stuck_bit=Fault("stuck_bit", value, bit)) == pytest.approx(
        read_deg
    )


@pytest.mark.parametrize("values", [(256, 3), (1.5, 3), (-1, 0), (1, 2, 3), ()])
def test_dss_refuses_what_is_no_code(values):
    assert read_digital_sun(TABLES.of(GraySunTable), {"dss": Sample(values)}) is None


@given(directions)
def test_eyes_find_the_sun_anywhere(sun):
    x, y, z = sun
    counts = [Sample((3000 * max(cosine, 0),)) for cosine in (x, -x, z, -z, -y)]
    seen = read_coarse_sun(TABLES.of(EyeTable), dict(zip(EYES, counts, strict=True)))
    assert angle_between(seen, sun) < (0.11 if abs(y) < 0.051 else 1e-6)


@given(directions, directions, directions, st.floats(-math.pi, math.pi))
def test_two_vectors_give_the_attitude(first, second, axis, angle):
    assume(norm(cross(first, second)) > 0.01)
    true = Rotation.from_rotvec(angle * np.array(axis))
    q = two_vector_attitude(first, second, *map(tuple, true.apply([first, second])))
    assert (Rotation.from_quat(q) * true.inv()).magnitude() < 1e-9


@given(directions, directions, st.sampled_from([80, 90, 100]))
def test_avoidance_takes_the_nearest_allowed_direction(heading, other, limit_deg):
    sun = (0.0, 1.0, 0.0)
    assume(abs(other[1]) < 0.9)
    target = unit(cross(sun, other))
    moved = avoid_velocity(target, sun, heading, math.radians(limit_deg))
    turns = np.radians(np.arange(0, 360, 0.1))
    ring = np.column_stack([np.sin(turns), 0 * turns, np.cos(turns)])
    limit = max(math.cos(math.radians(limit_deg)), (ring @ heading).min())
    assert dot(moved, sun) == pytest.approx(0, abs=1e-9)
    assert dot(moved, heading) <= limit + 1e-9
    if (allowed := ring[ring @ heading < limit - 1e-9]).size:
        assert dot(moved, target) >= (allowed @ target).max() - 1e-9


def test_pitch_goes_the_long_way_rather_than_through_the_velocity():
    target = (math.sin(2.0), 0.0, math.cos(2.0))
    assert pitch_error(target, None) == pytest.approx(2.0)
    assert pitch_error(target, (-1.0, 0.0, 0.0)) == pytest.approx(2.0)
    assert pitch_error(target, (1.0, 0.0, 0.0)) == pytest.approx(2.0 - math.tau)


@given(st.floats(0, math.tau))
def test_target_never_jumps_wherever_the_sun_crosses_the_plane(crossing):
    guidance, targets = OrbitRateTarget(), []
    for angle in np.arange(-0.5, 10, 0.005):
        sine, cosine = math.sin(angle), math.cos(angle)
        sun = unit((1.0, 1e-3 * (angle - crossing), 0.0))
        targets.append(
            guidance.at(TABLES.of(GuidanceTable), (cosine, 0, sine), (-sine, 0, cosine), sun)
        )
    assert np.linalg.norm(np.diff(targets, axis=0), axis=1).max() < 0.025
    assert guidance.sign == 1


@given(directions, directions)
def test_both_magnetic_laws_push_the_momentum_toward_the_sun(sun, field):
    across = (sun[0], 0.0, sun[2])
    assert (
        dot(cross(precession_dipole(TABLES.of(SafeholdTable), sun, field), field), across) > -1e-9
    )
    dipole = unloading_dipole(TABLES.of(ControlTable), (0, 0.81, 0), sun, field, 0.81)
    assert dot(cross(dipole, field), (sun[0], sun[1] - 1, sun[2])) > -1e-12


@given(directions, directions, st.integers(0, 2))
def test_two_bars_give_the_torque_of_three(dipole, field, axis):
    assume(abs(field[axis]) > 0.3)
    reached = reachable_dipole(TABLES.of(TorquerTable), dipole, field, frozenset([BARS[axis]]))
    assert reached[axis] == 0
    assert cross(reached, field) == pytest.approx(cross(dipole, field), abs=1e-9)


@given(st.floats(-0.015, 0.015))
def test_pulses_are_whole_steps_that_add_up_to_the_torque(torque_nm):
    table, wheel = TABLES.of(MomentumWheelTable), MomentumWheel()
    wheel.read(table, {"rwa1": Sample((200.0, 1.0))}, False, 0.0, 0.5)
    torques = np.array([wheel.command(table, torque_nm, 0.5)[0] for _ in range(100)])
    steps = torques / table.motor_torque_nm * 0.5 / table.pulse_step_s
    assert steps == pytest.approx(steps.round())
    assert torques.mean() == pytest.approx(torque_nm + table.common.friction.at(0.8), abs=4e-6)


def reference_with(field, sun):
    return Surroundings((7e3, 0, 0), (0, 7.5, 0), sun, field)


@pytest.mark.parametrize(
    ("dss_deg", "css_deg", "true_deg", "field", "measured_scale", "bad"),
    [
        (0, 7, 0, (3e-5, 0, 0), 1, False),  # earthshine
        (0, 50, 0, (3e-5, 0, 0), 1, False),  # a bad eye
        (60, 5, 0, (3e-5, 0, 0), 1, True),
        (60, 5, 0, (3e-5, 0, 0), 0.8, False),  # the magnetometer is in doubt too
        (60, -50, 0, (3e-5, 0, 0), 1, False),  # all three differ
        (9, -9, -9, (0, 0, 3e-5), 1, True),  # a mirror image, which the models cannot see
    ],
)
def test_vote(dss_deg, css_deg, true_deg, field, measured_scale, bad):
    vote, measured = SunVote(), tuple(measured_scale * each for each in field)
    reference = reference_with(field, toward_x(true_deg))
    vote.update(TABLES.of(VoteTable), toward_x(dss_deg), toward_x(css_deg), measured, reference, 1)
    assert (vote.dss_bad, vote.outvoted_s) == (bad, float(bad))


@pytest.mark.parametrize(
    ("true_deg", "toggles", "found"), [(-2, 0, True), (2, 0, False), (-2, 1, False)]
)
def test_sign_watch_needs_a_still_bit_and_a_better_mirror_image(true_deg, toggles, found):
    watch, field = SignWatch(0), (3e-5, 0.0, 0.0)
    reference = reference_with(field, toward_x(true_deg))
    for second in range(3000):
        read_deg = -2 if toggles and second % 1000 == 0 else 2
        watch.update(TABLES.of(VoteTable), toward_x(read_deg), field, reference, 1)
    assert (watch.evidence_s(TABLES.of(VoteTable)) > 60) == found


def test_a_lost_bar_in_no_field_gets_no_stand_in():
    reached = reachable_dipole(TABLES.of(TorquerTable), (1, 2, 3), (0, 0, 0), frozenset(BARS[:1]))
    assert reached == (0, 2, 3)


@pytest.mark.parametrize(("x_coil", "x_nt"), [("primary", 190), ("spare", 1960)])
def test_each_coil_has_its_own_scale_and_offset(x_coil, x_nt):
    table = TABLES.of(MagnetometerTable).replace(
        {"count_nt": [2, 3, 4, 5], "offset_nt": [10, 20, 30, 40]}
    )
    field = read_field(table, x_coil, {"tam": Sample((100, 200, 300, 400))})
    assert 1e9 * np.array(field) == pytest.approx([x_nt, 580, 1170])
