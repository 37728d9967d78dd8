"""Flight maths against scipy and numpy, and at its awkward points."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.control.tilt_twist import Pose, pose_of
from fsw.maths import matrices, quaternions, vectors
from sim_bridge import maths as truth_maths

numbers = st.floats(-1, 1)
any_vectors = st.tuples(numbers, numbers, numbers)
directions = any_vectors.filter(lambda v: math.hypot(*v) > 0.1).map(vectors.unit)
attitudes = (
    st.tuples(*[numbers] * 4).filter(lambda q: math.hypot(*q) > 0.1).map(quaternions.normalise)
)
angles = st.floats(-math.pi, math.pi)


def same_attitude(q, rotation):
    return (Rotation.from_quat(q).inv() * rotation).magnitude() < 1e-9


@given(attitudes, any_vectors)
def test_transform_undoes_scipys_apply(q, v_body):
    v_gci = tuple(Rotation.from_quat(q).apply(v_body))
    assert quaternions.transform(q, v_gci) == pytest.approx(v_body, abs=1e-12)
    assert truth_maths.rotate(q, v_body) == pytest.approx(v_gci, abs=1e-12)


@given(attitudes, attitudes)
def test_quaternions_multiply_in_the_order_of_their_matrices(q, p):
    expected = np.array(quaternions.to_matrix(q)) @ quaternions.to_matrix(p)
    assert np.allclose(quaternions.to_matrix(quaternions.compose(q, p)), expected)
    assert np.allclose(quaternions.to_matrix(q), Rotation.from_quat(q).as_matrix().T)


@given(attitudes)
def test_a_matrix_gives_back_its_quaternion(q):
    assert same_attitude(quaternions.from_axes(quaternions.to_matrix(q)), Rotation.from_quat(q))


@given(attitudes)
def test_q_and_minus_q_give_the_same_short_rotation(q):
    rotation = quaternions.to_rotation(q)
    assert rotation == quaternions.to_rotation(tuple(-part for part in q))
    assert vectors.norm(rotation) <= math.pi + 1e-12
    assert same_attitude(quaternions.from_rotation(rotation), Rotation.from_quat(q))


@given(angles, angles, angles)
def test_euler_angles_are_scipys_intrinsic_zxz(phi, theta, psi):
    expected = Rotation.from_euler("ZXZ", [phi, theta, psi])
    assert same_attitude(quaternions.from_euler_313(phi, theta, psi), expected)
    assert same_attitude(truth_maths.euler_313(phi, theta, psi), expected)


@given(directions)
def test_the_angle_survives_a_dot_product_just_past_one(v):
    longer = vectors.scale(v, 1 + 2e-16)
    assert vectors.angle_between(v, longer) < 1e-15
    assert vectors.angle_between(v, vectors.scale(longer, -1)) == pytest.approx(math.pi)


@pytest.mark.parametrize("v", [(0, 0, 0), (1e-320, 0, 0), (math.nan, 0, 1), (math.inf, 0, 1)])
def test_a_vector_with_no_direction_gives_the_fallback(v):
    assert vectors.unit(v, vectors.X_AXIS) == vectors.X_AXIS


@given(attitudes, st.tuples(*[st.floats(-10, 0)] * 3))
def test_the_symmetric_inverse_holds_when_badly_conditioned(q, exponents):
    turn, eigenvalues = Rotation.from_quat(q).as_matrix(), 10.0 ** np.array(exponents)
    inverse = matrices.invert_symmetric((turn @ np.diag(eigenvalues) @ turn.T).tolist())
    assert np.diag(turn.T @ inverse @ turn) == pytest.approx(1 / eigenvalues, rel=1e-4)


@given(st.lists(directions, min_size=3, max_size=6).filter(matrices.spans_space))
def test_dual_axes_are_the_pseudo_inverse(axes):
    assert np.allclose(matrices.dual_axes(axes), np.linalg.pinv(axes).T)


@given(attitudes.filter(lambda q: math.hypot(q[2], q[3]) > 0.05), any_vectors)
def test_tilt_and_twist_hold_an_attitude_and_its_rate(q, rate):
    pose = pose_of(q, rate)
    assert same_attitude(pose.attitude(), Rotation.from_quat(q))
    assert pose.body_rate() == pytest.approx(rate, abs=1e-8)
    assert abs(pose.tilt) == pytest.approx(
        math.acos(np.clip(Rotation.from_quat(q).as_matrix()[2, 2], -1, 1)), abs=1e-7
    )


@given(any_vectors, any_vectors)
def test_the_body_rate_is_the_derivative_of_the_attitude(place, motion):
    tilt, tilt_rate = complex(*place[:2]), complex(*motion[:2])
    before, after = (
        Rotation.from_quat(Pose(tilt + tilt_rate * t, place[2] + motion[2] * t).attitude())
        for t in (-1e-5, 1e-5)
    )
    rate = Pose(tilt, place[2], tilt_rate, motion[2]).body_rate()
    assert rate == pytest.approx((before.inv() * after).as_rotvec() / 2e-5, abs=1e-7)


@given(any_vectors, any_vectors, directions, numbers)
def test_the_small_helpers_agree_with_numpy(a, b, axis, share):
    assert vectors.interpolate(a, b, share) == pytest.approx(a + share * np.subtract(b, a))
    assert vectors.across(a, axis) == pytest.approx(np.cross(axis, np.cross(a, axis)), abs=1e-12)
    skew = matrices.cross_matrix(a)
    assert matrices.multiply(skew, b) == pytest.approx(np.cross(a, b), abs=1e-12)
    assert np.array_equal(matrices.add_diagonal(skew, b), skew + np.diag(b))
    assert matrices.trace(matrices.add_diagonal(skew, b)) == pytest.approx(sum(b))
