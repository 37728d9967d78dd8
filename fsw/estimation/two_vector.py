"""Attitude from two vectors that are known in both the body frame and GCI."""

from fsw.maths.matrices import Matrix, product, transpose
from fsw.maths.quaternions import Quaternion, from_axes
from fsw.maths.vectors import X_AXIS, Y_AXIS, Vector, cross, unit


def two_vector_attitude(
    first_body: Vector, second_body: Vector, first_gci: Vector, second_gci: Vector
) -> Quaternion:
    """`q_body_from_gci` by the algebraic method (Lerner, in Wertz, 1978). The first is exact."""
    body, gci = _triad(first_body, second_body), _triad(first_gci, second_gci)
    return from_axes(product(transpose(body), gci))


def _triad(first: Vector, second: Vector) -> Matrix:
    first = unit(first, Y_AXIS)
    across = unit(cross(first, second), X_AXIS)
    return (first, across, cross(first, across))
