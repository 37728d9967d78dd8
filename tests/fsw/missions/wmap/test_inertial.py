"""Slews, holds and the command quaternion table, on wheels and on thrusters."""

import cmath

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from fsw.control.goals import RsrHold
from fsw.control.guidance import Guidance
from fsw.control.slew_limits import SlewLimits, SlewTable
from fsw.control.tilt_twist import Pose, PoseFrame
from sunline.describe.spacecraft import find_spacecraft
from tests.flights import command, fly_scenario, patch, rejected, set_mode
from tests.fsw.missions.wmap.cases import seeds, start

INERTIAL = set_mode(1, "inertial")


def _attitudes(flight):
    return Rotation.from_quat(flight.truth.attitude)


def _on_the_sun():
    return _attitudes(fly_scenario(1))[0]


def _slew(euler_from, euler_to, **keys):
    commands = [
        set_mode(100, "inertial"),
        command(101, "slew_rsr", euler_313_deg=euler_from),
        command(700, "slew_rsr", euler_313_deg=euler_to),
    ]
    return fly_scenario(1400, command=commands, **keys)


@pytest.mark.parametrize("seed", seeds(2, 30))
def test_inr_1_any_slew_inside_the_cone(measure, seed):
    rng = np.random.default_rng(seed)
    first, second = (
        [rng.uniform(-180, 180), 25 - rng.uniform(0.2, 2) ** 4, rng.uniform(-180, 180)]
        for _ in range(2)
    )
    if seed == 0:
        # An eigenaxis slew between these peaks at 31.4 deg.
        first, second = [0, 22.5, 0], [270, 22.5, 270]
    elif seed == 1:
        first[1] = second[1] = 25
    flight = _slew(first, second, **start(seed, rng.uniform(0, 10), 5))
    settling_s = flight.settling_s("pointing_error_deg", 0.02, 700, euler_313_deg=second)
    measure("INR-1", "Time to 0.02 deg, up to 10 Nms stored (s)", settling_s, at_most=600)
    measure(
        "INR-1", "Sun angle on the way (deg)", flight.metric("sun_angle_deg", 100).max(), at_most=25
    )
    assert flight.alarms() == []


@pytest.mark.parametrize("angle_deg", [179, 180, 181])
def test_a_half_turn_goes_the_short_way_round(angle_deg):
    flight = fly_scenario(
        400, command=[INERTIAL, command(5, "slew_rsr", euler_313_deg=[0, 0, angle_deg])]
    )
    turned_deg = np.degrees(flight.metric("rate_z_rad_s").sum())
    assert abs(turned_deg) == pytest.approx(min(angle_deg, 360 - angle_deg), abs=0.05)
    assert angle_deg == 180 or np.sign(turned_deg) == np.sign(180 - angle_deg)
    assert flight.metric("pointing_error_deg", euler_313_deg=[0, 0, angle_deg])[-1] < 0.02


def test_inr_1_a_target_outside_the_cone_needs_the_override():
    outside = (_on_the_sun() * Rotation.from_euler("x", 40, degrees=True)).as_quat().tolist()
    commands = [
        INERTIAL,
        rejected(command(5, "slew_gci", quaternion=outside)),
        rejected(command(6, "slew_rsr", euler_313_deg=[0, 25.1, 0])),
        command(50, "slew_gci", quaternion=outside, override=True),
        command(350, "slew_to_sun"),
    ]
    flight = fly_scenario(650, command=commands)
    assert flight.metric("sun_angle_deg", 0, 50).max() < 0.1
    assert flight.metric("pointing_error_deg", 340, 350, quaternion=outside).max() < 0.02
    assert flight.metric("sun_angle_deg")[-1] < 0.02
    assert flight.alarms() == []


def test_the_stored_attitudes():
    flight = fly_scenario(
        500, command=[INERTIAL, command(2, "slew_to_scan_start"), command(250, "slew_to_sun")]
    )
    assert flight.metric("pointing_error_deg", 240, 250, euler_313_deg=[0, 22.5, 0]).max() < 0.02
    assert flight.metric("pointing_error_deg", 490, euler_313_deg=[0, 0, 0]).max() < 0.02


@pytest.mark.verify
@pytest.mark.parametrize("held_s", [3000, 86400])
def test_inr_2_a_gci_target_stays_among_the_stars(measure, held_s):
    target = (_on_the_sun() * Rotation.from_rotvec([0.1, -0.2, 0.3])).as_quat().tolist()
    flight = fly_scenario(
        300 + held_s, command=[INERTIAL, command(2, "slew_gci", quaternion=target)]
    )
    error = flight.metric("pointing_error_deg", 300, quaternion=target)
    measure("INR-2", f"GCI target's error over {held_s} s (deg)", error.max(), at_most=0.02)
    assert flight.alarms() == []


@pytest.mark.verify
@pytest.mark.parametrize("held_s", [3000, 86400])
def test_inr_2_an_rsr_target_follows_the_sun(measure, held_s):
    flight = fly_scenario(
        300 + held_s, command=[INERTIAL, command(2, "slew_rsr", euler_313_deg=[30, 10, -20])]
    )
    error = flight.metric("pointing_error_deg", 300, euler_313_deg=[30, 10, -20])
    measure("INR-2", f"RSR target's error over {held_s} s (deg)", error.max(), at_most=0.02)
    attitudes = _attitudes(flight)
    assert np.degrees((attitudes[300].inv() * attitudes[-1]).magnitude()) > 0.9 * held_s / 86400


@pytest.mark.parametrize("burning", [False, True])
def test_inr_3_the_quaternion_table_is_followed(measure, burning):
    times = [0, 200, 400, 600]
    points = _on_the_sun() * Rotation.from_rotvec(
        [[0, 0, 0], [4, 1, 2], [8, 3, 4], [11, 6, 6]], degrees=True
    )
    # Either sign of a quaternion is the same attitude.
    quaternions = (points.as_quat() * [[1], [-1], [1], [-1]]).tolist()
    burn = (
        [command(100, "delta_v", delay_s=20, duration_s=400, thrusters=[3, 4])] if burning else []
    )
    flight = fly_scenario(
        760,
        patch=[patch(5, "quaternions", times_s=times, q_body_from_gci=quaternions)],
        command=[INERTIAL, command(50, "follow_quaternions"), *burn],
    )
    planned = Slerp(times, points)(np.clip(flight.truth["time_s"] - 50, 0, 600))
    error_deg = np.degrees((planned.inv() * _attitudes(flight)).magnitude())
    mode, limit = ("delta_v", 2) if burning else ("inertial", 0.1)
    measure(
        "INR-3",
        f"Error from the table in {mode} (deg)",
        error_deg[50:][flight.truth.modes[50:] == mode].max(),
        at_most=limit,
    )
    assert error_deg[-1] < 0.02


def test_a_quaternion_table_that_leaves_the_cone_or_is_empty_is_refused():
    far = (_on_the_sun() * Rotation.from_euler("y", 30, degrees=True)).as_quat().tolist()
    flight = fly_scenario(
        20,
        patch=[patch(8, "quaternions", times_s=[0], q_body_from_gci=[far])],
        command=[
            INERTIAL,
            rejected(command(5, "follow_quaternions")),
            rejected(command(10, "follow_quaternions")),
        ],
    )
    assert [len(flight.events(text)) for text in ("is empty", "beyond the limit")] == [1, 1]


@pytest.mark.parametrize("seed", seeds(1, 21))
def test_two_2_thruster_inertial_slews_any_angle_and_starts_a_burn(measure, seed):
    rng = np.random.default_rng(seed)
    target = [rng.uniform(-180, 180), 180 - 9 * seed % 180, rng.uniform(-180, 180)]
    flight = fly_scenario(
        1000,
        patch=[patch(0, "wheels", failed=seed % 3 + 1)],
        command=[
            set_mode(100, "thruster_inertial"),
            command(110, "slew_rsr", euler_313_deg=target, override=True),
            command(800, "delta_v", delay_s=10, duration_s=30, thrusters=[3, 4]),
        ],
        **start(seed, 1.5, 20),
    )
    assert [m for m in flight.modes() if m != "delta_h"][1:] == [
        "thruster_inertial",
        "delta_v",
        "thruster_inertial",
    ]
    measure(
        "TWO-2", "Body rate in the slew (deg/s)", flight.metric("rate_deg_s").max(), at_most=5.3
    )
    measure(
        "TWO-2",
        "Holding error (deg)",
        flight.metric("pointing_error_deg", 500, euler_313_deg=target).max(),
        at_most=2,
    )
    assert flight.alarms() == []


@pytest.mark.parametrize(("failed", "then"), [(0, "sun_acquisition"), (2, "safehold_iru")])
def test_two_2_thruster_inertial_times_out_by_table(failed, then):
    patches = [patch(0, "wheels", failed=failed), patch(0, "thruster_inertial", timeout_s=60)]
    flight = fly_scenario(100, patch=patches, command=[set_mode(10, "thruster_inertial")])
    assert flight.mode_changes()[-1] == (70, then)


def test_two_2_the_default_timeout_is_half_an_hour():
    flight = fly_scenario(1820, command=[set_mode(10, "thruster_inertial")])
    assert flight.mode_changes()[-1] == (1810, "sun_acquisition")


@given(st.lists(st.tuples(st.floats(-3.2, 3.2), st.integers(5, 130)), min_size=2, max_size=5))
@example([(0, 88), (np.pi, 115), (2.094, 130)])
@settings(max_examples=25)
def test_inr_1_a_plan_stays_in_the_cone_however_often_its_target_changes(legs):
    guidance, limits = Guidance(), SlewLimits(find_spacecraft("wmap").tables[SlewTable], 1.0)
    for leg, (azimuth, cycles) in enumerate(legs, start=1):
        goal = RsrHold(Pose(cmath.rect(np.radians(24.99), azimuth), 0.0))
        for _ in range(cycles if leg < len(legs) else 400):
            guidance.step(limits, goal, PoseFrame((0, 0, 0, 1)))
            assert np.degrees(abs(guidance.pose.tilt)) < 25.001
    assert guidance.distance < limits.arrived_within
