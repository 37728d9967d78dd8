"""Guidance by tilt and twist, its goals and the planner, with no loop and no simulator."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.axes import AxesTable
from fsw.control.goals import Cone, GciHold, Profile, ProfileTable, RsrHold, StarHold, Stop
from fsw.control.guidance import Guidance
from fsw.control.planner import Planner
from fsw.control.slew_limits import SlewLimits, SlewTable
from fsw.control.tilt_twist import Pose, PoseFrame
from fsw.environment.sun import rsr_frame
from fsw.maths.quaternions import IDENTITY, from_euler_313, from_rotation
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, wrap
from tests.fsw.maths.test_maths import directions

SLEW = SlewTable(
    sun_limit_deg=25.0,
    sun_margin_deg=0.0,
    max_rate_deg_s=2.0,
    gyroscopic_torque_nm=0.1,
    tilt_acceleration_deg_s2=0.2,
    twist_acceleration_deg_s2=0.5,
    settling_time_s=3.0,
    arrived_deg=0.01,
)
LIMITS = SlewLimits(SLEW, 1.0)
SUN_ON_Z = PoseFrame(IDENTITY)
few = settings(max_examples=15)
angles = st.floats(-3.1, 3.1)


def poses_toward(goal, start, steps):
    guidance, poses = Guidance(), [start]
    guidance.restart(start)
    for _ in range(steps):
        guidance.step(LIMITS, goal, SUN_ON_Z)
        poses.append(guidance.pose)
    return poses


def degrees_apart(q, p):
    return math.degrees((Rotation.from_quat(q).inv() * Rotation.from_quat(p)).magnitude())


def test_momentum_slows_a_plan_only_while_it_is_stored():
    limits = SlewLimits(SLEW, 1.0)
    limits.allow_for_momentum(20.0)
    assert limits.top_speed == pytest.approx(0.1 / 20)
    limits.allow_for_momentum(1.0)
    assert limits.top_speed == pytest.approx(2 * DEGREE)


@few
@given(angles, angles, angles)
def test_a_slew_tilts_in_a_straight_line_and_twists_within_its_limits(azimuth, to_azimuth, twist):
    start, end = Pose(cmath.rect(0.4, azimuth), 0.0), Pose(cmath.rect(0.3, to_azimuth), twist)
    poses = poses_toward(RsrHold(end), start, 160)
    along = np.array([(pose.tilt - start.tilt) / (end.tilt - start.tilt) for pose in poses])
    assert np.abs(along.imag).max() < 1e-9
    assert along.real.max() == pytest.approx(1, abs=1e-3)
    assert (poses[-1].tilt, poses[-1].twist) == pytest.approx((end.tilt, twist), abs=1e-6)
    rates_deg_s = np.array([(pose.tilt_rate, pose.twist_rate) for pose in poses]) / DEGREE
    assert np.abs(rates_deg_s).max() <= 2 + 1e-9
    assert np.all(np.abs(np.diff(rates_deg_s, axis=0)) <= (0.2 + 1e-9, 0.5 + 1e-9))


def test_a_stop_takes_the_braking_distance_and_does_not_go_back():
    last = poses_toward(Stop(), Pose(0j, 0.0, 1j * DEGREE, 2 * DEGREE), 10)[-1]
    assert last.tilt / DEGREE == pytest.approx(1j / (2 * 0.2))
    assert last.twist / DEGREE == pytest.approx(2**2 / (2 * 0.5))
    assert last.body_rate() == pytest.approx((0, 0, 0), abs=1e-15)


def test_the_scan_settles_on_the_rates_of_its_euler_angles():
    cone = Cone(0.0)
    cone.sun_angle, cone.precession_rate, cone.spin_rate = 0.39, -0.002, 0.03
    before, after = poses_toward(cone, Pose(0.39 + 0j, 0.0), 100)[-2:]
    euler = Rotation.from_quat([before.attitude(), after.attitude()]).as_euler("ZXZ")
    assert euler[:, 1] == pytest.approx(0.39)
    assert [wrap(turn) for turn in euler[1] - euler[0]] == pytest.approx([-0.002, 0, 0.03])


@few
@given(directions, directions)
def test_a_gci_hold_keeps_its_attitude_in_each_new_frame(sun, later_sun):
    attitude = from_euler_313(0.3, 1.0, -2.0)
    goal = GciHold(attitude)
    for frame in (PoseFrame(rsr_frame(sun)), PoseFrame(rsr_frame(later_sun))):
        pose, _ = goal.advance(1.0, frame)
        assert degrees_apart(frame.q_body_from_gci(pose), attitude) < 1e-5


@few
@given(directions, directions)
def test_a_star_hold_gives_the_arrays_the_best_roll_for_each_new_sun(sun, later_sun):
    axes, star = AxesTable.parse({}), (0.0, 0.6, 0.8)
    goal = StarHold(axes, star, IDENTITY)
    for each in (sun, later_sun):
        frame = PoseFrame(rsr_frame(each))
        body = Rotation.from_quat(frame.q_body_from_gci(goal.advance(1.0, frame)[0]))
        assert body.apply(axes.payload) == pytest.approx(star, abs=1e-6)
        best = np.linalg.norm(np.cross(each, star))
        assert body.apply(axes.sun) @ each == pytest.approx(
            best, abs=1e-6 if best > 0.011 else 0.03
        )


def test_a_profile_turns_steadily_and_waits_at_the_sun_limit():
    points = [IDENTITY, from_rotation((0.6, 0.0, 0.0))]
    goal = Profile(ProfileTable.parse({"times_s": [2, 8], "q_body_from_gci": points}), 0.4)
    poses = [goal.advance(1.0, SUN_ON_Z)[0] for _ in range(9)]
    assert [pose.tilt for pose in poses] == pytest.approx([0, 0, 0, 0.1, 0.2, 0.3, 0.4, 0.4, 0.4])
    assert [pose.tilt_rate for pose in poses] == pytest.approx([0, 0, *[0.1] * 4, 0, 0, 0])


def test_the_plan_does_not_jump_as_one_guidance_law_hands_it_to_the_other():
    axes, planner, references, laws = AxesTable.parse({"keep_out_deg": 30}), Planner(), [], []
    target = from_euler_313(1.0, 0.3, 0.5)
    planner.chase(GciHold(target))
    for step in range(90):
        planner.sun_limit_waived = 10 <= step < 20
        references.append(planner.step(axes, LIMITS, SUN_ON_Z, Z_AXIS, None, 0.0))
        laws.append(planner.by_payload)
    assert laws == [False] * 10 + [True] * 10 + [False] * 70
    rates, next_rates = np.array([(each.rate, each.next_rate) for each in references]).swapaxes(
        0, 1
    )
    assert rates[1:] == pytest.approx(next_rates[:-1], abs=1e-12)
    attitudes = Rotation.from_quat([each.q_body_from_gci for each in references])
    turned = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec()
    assert turned == pytest.approx((rates + next_rates)[:-1] / 2, abs=1e-4)
    assert planner.arrived
    assert degrees_apart(references[-1].q_body_from_gci, target) < 0.01


def test_payload_guidance_follows_a_hold_that_moves_with_the_sun():
    axes, planner = AxesTable.parse({"keep_out_deg": 70}), Planner()
    planner.chase(RsrHold(Pose(0j, 0.0)))
    for turn in (0.0, 0.05):
        frame = PoseFrame(from_rotation((turn, 0.0, 0.0)))
        sun = (0.0, -math.sin(turn), math.cos(turn))
        references = [planner.step(axes, LIMITS, frame, sun, None, 0.0) for _ in range(40)]
        assert planner.by_payload
        assert degrees_apart(references[-1].q_body_from_gci, frame.q_frame_from_gci) < 0.01
