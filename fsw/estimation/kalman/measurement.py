"""What the filter is given to update with, and how such measurements are compared and fused."""

from collections.abc import Sequence

from fsw.estimation.kalman.arrays import Array
from fsw.maths.matrices import Matrix, invert_symmetric, multiply
from fsw.maths.vectors import Vector, subtract
from hal.plain_data import plain_data


@plain_data
class Measurement:
    """The attitude error as one sensor sees it. `information` is the inverse of `covariance`.

    A Sun sensor sees nothing about the Sun line, and has no information along it.
    """

    residual: Vector
    covariance: Matrix
    information: Matrix


@plain_data
class Observation:
    """Any other measurement: residual = H x + noise of covariance R, for the error x."""

    residual: Array
    H: Array
    R: Array


def agree(first: Measurement, second: Measurement, gate_sigma: float) -> bool:
    """Whether two attitudes match within their own noise, whatever the estimate's error."""
    gap = subtract(first.residual, second.residual)
    return distance_squared(gap, first.covariance, second.covariance) < gate_sigma * gate_sigma


def distance_squared(residual: Vector, first: Matrix, second: Matrix) -> float:
    """The Mahalanobis distance, squared: r^T (first + second)^-1 r, by elimination."""
    (a, b, c), (_, d, e), (_, _, f) = first
    (g, h, i), (_, j, k), (_, _, m) = second
    a, b, c, d, e, f = a + g, b + h, c + i, d + j, e + k, f + m
    x, y, z = residual
    d, e, y = d - b * b / a, e - b * c / a, y - b * x / a
    f, z = f - c * c / a - e * e / d, z - c * x / a - e * y / d
    return x * x / a + y * y / d + z * z / f


def combined(measurements: Sequence[Measurement]) -> Measurement:
    """Their mean, weighted by their information. The first must see all three axes."""
    if len(measurements) == 1:
        return measurements[0]
    xx = xy = xz = yy = yz = zz = u = v = w = 0.0
    for each in measurements:
        (a, b, c), (_, d, e), (_, _, f) = each.information
        x, y, z = each.residual
        xx, xy, xz, yy, yz, zz = xx + a, xy + b, xz + c, yy + d, yz + e, zz + f
        u, v, w = u + a * x + b * y + c * z, v + b * x + d * y + e * z, w + c * x + e * y + f * z
    information = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))
    covariance = invert_symmetric(information)
    return Measurement(multiply(covariance, (u, v, w)), covariance, information)
