"""The six-state multiplicative Kalman filter of Lefferts, Markley and Shuster (1982).

The state is a small body-frame rotation from the estimate to the truth, and the gyro bias.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.maths.matrices import Matrix, add_matrices, invert_symmetric, multiply
from fsw.maths.quaternions import IDENTITY, Quaternion, compose, from_rotation, normalise
from fsw.maths.vectors import ZERO, Vector, add, dot

_IDENTITY_3 = np.eye(3)
_IDENTITY_6 = np.eye(6)


class RateNoise(NamedTuple):
    """Spectral densities: white noise on the rate, and the random walk of the bias.

    `gyro_share` is 1 on each body axis whose rate is a gyro's, and so carries the bias; else 0.
    """

    white: Matrix
    bias_walk: float
    gyro_share: Vector


class Measurement(NamedTuple):
    """The attitude error as one sensor sees it. `information` is the inverse of `covariance`.

    A Sun sensor sees nothing about the Sun line, and has no information along it.
    """

    residual: Vector
    covariance: Matrix
    information: Matrix


class AttitudeFilter:
    def __init__(self) -> None:
        self.q_body_from_gci = IDENTITY
        self.bias = ZERO
        self.covariance = np.eye(6)
        self._transition = np.eye(6)
        self._attitude_covariance: Matrix = self.covariance[:3, :3].tolist()

    def restart(
        self, q_body_from_gci: Quaternion, attitude_sigma: float, bias_sigma: float
    ) -> None:
        """Take a new attitude, and keep the bias but not the confidence in it."""
        self.q_body_from_gci = normalise(q_body_from_gci)
        self._set_covariance(np.diag([attitude_sigma**2] * 3 + [bias_sigma**2] * 3))

    def widen(self, attitude_sigma: float) -> None:
        self._set_covariance(self.covariance + np.diag([attitude_sigma**2] * 3 + [0.0] * 3))

    def propagate(self, rotation_body: Vector, step_s: float, noise: RateNoise) -> None:
        x, y, z, w = turn = from_rotation(rotation_body)
        self.q_body_from_gci = normalise(compose(turn, self.q_body_from_gci))
        a, b, c = 1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)
        d, e, f = 2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)
        g, h, i = 2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)
        # A bias error builds up along the way, so it turns by the mean of no turn and the whole.
        share_x, share_y, share_z = noise.gyro_share
        p, q, r = -0.5 * step_s * share_x, -0.5 * step_s * share_y, -0.5 * step_s * share_z
        transition = self._transition
        transition[:3] = (
            (a, b, c, (a + 1) * p, b * q, c * r),
            (d, e, f, d * p, (e + 1) * q, f * r),
            (g, h, i, g * p, h * q, (i + 1) * r),
        )
        spread = transition.dot(self.covariance).dot(transition.T)
        self._set_covariance(spread + _process_noise(noise, step_s))

    def distance_squared(self, measurement: Measurement) -> float:
        """Mahalanobis distance of a residual, for gating."""
        expected = add_matrices(self._attitude_covariance, measurement.covariance)
        return dot(measurement.residual, multiply(invert_symmetric(expected), measurement.residual))

    def update(self, measurements: Sequence[Measurement]) -> None:
        """All sensors see the same three states, so their information adds into one update.

        Joseph's form keeps the covariance positive, however much wider than the noise it was.
        """
        (residual, _, total), *others = measurements
        evidence = multiply(total, residual)
        for residual, _, each in others:
            total, evidence = add_matrices(total, each), add(evidence, multiply(each, residual))
        information, covariance = np.array(total), self.covariance
        lever = covariance[:, :3].dot(
            np.linalg.inv(information.dot(covariance[:3, :3]) + _IDENTITY_3)
        )
        gain = lever.dot(information)
        keep = _IDENTITY_6.copy()
        keep[:, :3] -= gain
        self.covariance = keep.dot(covariance).dot(keep.T) + gain.dot(lever.T)
        x, y, z, bias_x, bias_y, bias_z = lever.dot(evidence).tolist()
        self.q_body_from_gci = compose(from_rotation((x, y, z)), self.q_body_from_gci)
        self.bias = add(self.bias, (bias_x, bias_y, bias_z))

    @property
    def attitude_sigma(self) -> float:
        """Root sum square over the three axes, before this cycle's update."""
        (x, _, _), (_, y, _), (_, _, z) = self._attitude_covariance
        return math.sqrt(x + y + z)

    def sigmas(self) -> list[float]:
        """One-sigma errors: three of attitude, then three of bias."""
        return [variance**0.5 for variance in self.covariance.diagonal().tolist()]

    def _set_covariance(self, covariance: NDArray[np.float64]) -> None:
        self.covariance = 0.5 * (covariance + covariance.T)
        self._attitude_covariance = self.covariance[:3, :3].tolist()


@lru_cache(maxsize=16)
def _process_noise(noise: RateNoise, step_s: float) -> NDArray[np.float64]:
    walk = noise.bias_walk * np.diag(noise.gyro_share)
    attitude = np.array(noise.white) * step_s + walk * step_s**3 / 3
    return np.block([[attitude, -walk * step_s**2 / 2], [-walk * step_s**2 / 2, walk * step_s]])
