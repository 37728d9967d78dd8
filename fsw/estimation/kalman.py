"""The six-state multiplicative Kalman filter of Lefferts, Markley and Shuster (1982).

The state is a small body-frame rotation from the estimate to the truth, and the gyro bias.
Its covariance is kept as three blocks, [[A, B], [B^T, C]], for attitude, both, and bias.
"""

import math
from collections.abc import Sequence

from fsw.maths.matrices import (
    Matrix,
    about_axis,
    add_matrices,
    diagonal,
    invert_symmetric,
    multiply,
    product,
    subtract_matrices,
    symmetrise,
    transpose,
)
from fsw.maths.quaternions import IDENTITY, Quaternion, compose, from_rotation, normalise, to_matrix
from fsw.maths.vectors import ZERO, Vector, add, dot, scale, subtract
from hal.plain_data import plain_data


@plain_data
class RateNoise:
    """Spectral densities: white noise on the rate, and the random walk of the bias.

    `gyro_share` is 1 on each body axis whose rate is a gyro's, and so carries the bias; else 0.
    """

    white: Matrix
    bias_walk: float
    gyro_share: Vector


@plain_data
class Measurement:
    """The attitude error as one sensor sees it. `information` is the inverse of `covariance`.

    A Sun sensor sees nothing about the Sun line, and has no information along it.
    """

    residual: Vector
    covariance: Matrix
    information: Matrix


def agree(first: Measurement, second: Measurement, gate_sigma: float) -> bool:
    """Whether two attitudes match within their own noise, whatever the estimate's error."""
    gap = subtract(first.residual, second.residual)
    information = invert_symmetric(add_matrices(first.covariance, second.covariance))
    return dot(gap, multiply(information, gap)) < gate_sigma * gate_sigma


def common_residual(attitudes: list[Measurement]) -> Vector:
    """The mean of the residuals, weighted by their information."""
    information, evidence = _isotropic(0.0), ZERO
    for each in attitudes:
        information = add_matrices(information, each.information)
        evidence = add(evidence, multiply(each.information, each.residual))
    return multiply(invert_symmetric(information), evidence)


class AttitudeFilter:
    """`bias` is the gyros' whole error at the present rate, scale and mounting errors included."""

    def __init__(self) -> None:
        self.bias = ZERO
        self.restart(IDENTITY, 1.0, 1.0)

    def restart(
        self, q_body_from_gci: Quaternion, attitude_sigma: float, bias_sigma: float
    ) -> None:
        """Take a new attitude, and keep the bias but not the confidence in it."""
        self.q_body_from_gci = normalise(q_body_from_gci)
        self.attitude_covariance = _isotropic(attitude_sigma * attitude_sigma)
        self.cross_covariance = _isotropic(0.0)
        self.bias_covariance = _isotropic(bias_sigma * bias_sigma)

    def widen_attitude(self, sigma: float) -> None:
        self.attitude_covariance = add_matrices(self.attitude_covariance, _isotropic(sigma * sigma))

    def widen_bias(self, sigmas: Vector) -> None:
        x, y, z = sigmas
        self.bias_covariance = add_matrices(self.bias_covariance, diagonal(x * x, y * y, z * z))

    def propagate(self, rotation_body: Vector, step_s: float, noise: RateNoise) -> None:
        """P = F P F^T + Q, with F = [[turn, drift], [0, I]]."""
        q_turn = from_rotation(rotation_body)
        self.q_body_from_gci = normalise(compose(q_turn, self.q_body_from_gci))
        turn = to_matrix(q_turn)
        drift = _drift_matrix(turn, step_s, noise.gyro_share)
        a, b, c = self.attitude_covariance, self.cross_covariance, self.bias_covariance
        upper_left = add_matrices(product(turn, a), product(drift, transpose(b)))
        b = add_matrices(product(turn, b), product(drift, c))
        a = add_matrices(product(upper_left, transpose(turn)), product(b, transpose(drift)))
        noise_a, noise_b, noise_c = _process_noise(noise, step_s)
        self.attitude_covariance = symmetrise(add_matrices(a, noise_a))
        self.cross_covariance = add_matrices(b, noise_b)
        self.bias_covariance = add_matrices(c, noise_c)

    def distance_squared(self, measurement: Measurement) -> float:
        """Mahalanobis distance of a residual, for gating."""
        expected = add_matrices(self.attitude_covariance, measurement.covariance)
        return dot(measurement.residual, multiply(invert_symmetric(expected), measurement.residual))

    def update(self, measurements: Sequence[Measurement]) -> Vector:
        """Sensors see only the attitude, so their information adds to its own in one update.

        The bias follows by its regression on the attitude. Adding information, unlike subtracting
        covariance, stays positive however much wider than the noise the filter was.
        Returns the correction to the attitude.
        """
        information = invert_symmetric(self.attitude_covariance)
        regression = product(information, self.cross_covariance)
        evidence = ZERO
        for each in measurements:
            information = add_matrices(information, each.information)
            evidence = add(evidence, multiply(each.information, each.residual))
        self.attitude_covariance = invert_symmetric(information)
        cross = product(self.attitude_covariance, regression)
        to_bias = transpose(regression)
        learnt = product(to_bias, subtract_matrices(self.cross_covariance, cross))
        self.cross_covariance = cross
        self.bias_covariance = symmetrise(subtract_matrices(self.bias_covariance, learnt))
        correction = multiply(self.attitude_covariance, evidence)
        self.q_body_from_gci = compose(from_rotation(correction), self.q_body_from_gci)
        self.bias = add(self.bias, multiply(to_bias, correction))
        return correction

    def update_across(self, measurement: Measurement, axis: Vector) -> Vector:
        """Schmidt's update, which changes neither the bias nor the turn about a unit axis.

        Their covariance among themselves stays as it was. The rest is as in a full update.
        """
        q, bias = self.q_body_from_gci, self.bias
        a, b, c = self.attitude_covariance, self.cross_covariance, self.bias_covariance
        along, across = about_axis(axis, 1.0, 0.0), about_axis(axis, 0.0, 1.0)
        correction = multiply(across, self.update([measurement]))
        unlearnt = dot(axis, multiply(subtract_matrices(a, self.attitude_covariance), axis))
        self.attitude_covariance = add_matrices(
            self.attitude_covariance, about_axis(axis, unlearnt, 0.0)
        )
        self.cross_covariance = add_matrices(
            product(along, b), product(across, self.cross_covariance)
        )
        self.bias, self.bias_covariance = bias, c
        self.q_body_from_gci = compose(from_rotation(correction), q)
        return correction

    @property
    def attitude_sigmas(self) -> Vector:
        return _sigmas(self.attitude_covariance)

    @property
    def bias_sigmas(self) -> Vector:
        return _sigmas(self.bias_covariance)


def _isotropic(variance: float) -> Matrix:
    return diagonal(variance, variance, variance)


def _sigmas(covariance: Matrix) -> Vector:
    return (math.sqrt(covariance[0][0]), math.sqrt(covariance[1][1]), math.sqrt(covariance[2][2]))


def _drift_matrix(turn: Matrix, step_s: float, gyro_share: Vector) -> Matrix:
    """A bias error builds up along the way, so it turns by the mean of no turn and the whole."""
    (a, b, c), (d, e, f), (g, h, i) = turn
    x, y, z = scale(gyro_share, -0.5 * step_s)
    return (((a + 1) * x, b * y, c * z), (d * x, (e + 1) * y, f * z), (g * x, h * y, (i + 1) * z))


def _process_noise(noise: RateNoise, step_s: float) -> tuple[Matrix, Matrix, Matrix]:
    x, y, z = scale(noise.gyro_share, noise.bias_walk * step_s)
    first, second = -step_s / 2, step_s * step_s / 3
    (a, b, c), (_, d, e), (_, _, f) = noise.white
    xy, xz, yz = b * step_s, c * step_s, e * step_s
    attitude = (
        (a * step_s + x * second, xy, xz),
        (xy, d * step_s + y * second, yz),
        (xz, yz, f * step_s + z * second),
    )
    return attitude, diagonal(x * first, y * first, z * first), diagonal(x, y, z)
