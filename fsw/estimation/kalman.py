"""The multiplicative Kalman filter of Lefferts, Markley and Shuster (1982).

The first three states are a small body-frame rotation from the estimate to the truth. The gyros'
bias follows, if there are gyros, and then whichever `States` the vehicle's other sensors open.
Products are written with `dot`, which at this size takes half the time of `@`.
"""

# ruff: noqa: N803, N806 (matrices have the capitals that they have in the equations)

import math
import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fsw.maths.matrices import (
    Matrix,
    about_axis,
    add_matrices,
    invert_symmetric,
    multiply,
    product,
)
from fsw.maths.quaternions import IDENTITY, Quaternion, compose, from_rotation, normalise, to_matrix
from fsw.maths.vectors import ZERO, Vector, add, scale, subtract
from hal.plain_data import plain_data

Array = NDArray[np.float64]

ATTITUDE, BIAS = slice(0, 3), slice(3, 6)

# Over more than 30 degrees, the mean of a turn's two ends is no longer the mean of the turn.
_FAR_TURN = math.cos(math.radians(15))
# What changes in every cycle is packed into a standing array, at a third of numpy's own cost.
_BIAS_BY_ATTITUDE = struct.Struct("144x" + "3d24x" * 3)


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


@plain_data
class Observation:
    """Any other measurement: residual = H x + noise of covariance R, for the error x."""

    residual: Array
    H: Array
    R: Array


class States:
    """Sensor errors that the filter estimates, each a Gauss-Markov process of `memory_s`.

    `at` is their place in the state vector.
    """

    def __init__(self, memory_s: float = math.inf) -> None:
        self.memory_s = memory_s
        self.at = slice(0, 0)
        self.sigmas: list[float] = []


def agree(first: Measurement, second: Measurement, gate_sigma: float) -> bool:
    """Whether two attitudes match within their own noise, whatever the estimate's error."""
    gap = subtract(first.residual, second.residual)
    return distance_squared(gap, first.covariance, second.covariance) < gate_sigma * gate_sigma


def distance_squared(residual: Vector, first: Matrix, second: Matrix) -> float:
    """Mahalanobis's, r^T (first + second)^-1 r, by elimination."""
    (a, b, c), (_, d, e), (_, _, f) = first
    (g, h, i), (_, j, k), (_, _, m) = second
    a, b, c, d, e, f = a + g, b + h, c + i, d + j, e + k, f + m
    x, y, z = residual
    d, e, y = d - b * b / a, e - b * c / a, y - b * x / a
    f, z = f - c * c / a - e * e / d, z - c * x / a - e * y / d
    return x * x / a + y * y / d + z * z / f


def _trace(m: Matrix) -> float:
    return m[0][0] + m[1][1] + m[2][2]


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


def updated_covariance(P: Array, K: Array, H: Array, R: Array) -> Array:
    """Joseph's form, which holds for any gain and stays positive however wide P was."""
    L = np.eye(len(P)) - K.dot(H)
    updated: Array = L.dot(P).dot(L.T) + K.dot(R).dot(K.T)
    return updated


def cross_matrix(vector: Vector) -> Matrix:
    """[v x]. A small turn e of the body changes a direction v in it by [v x] e."""
    x, y, z = vector
    return ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))


def as_vector(values: Array) -> Vector:
    """Python's floats: numpy's must not reach the rest of the flight code."""
    x, y, z = values.tolist()
    return (x, y, z)


def as_matrix(values: Array) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = values.tolist()
    return ((a, b, c), (d, e, f), (g, h, i))


def _first_rows(rows: int, columns: int, size: int) -> struct.Struct:
    """The top left of a square array. Packing it zeroes the rest of those rows."""
    return struct.Struct(f"{columns}d{8 * max(size - columns, 0)}x" * rows)


class AttitudeFilter:
    """The attitude turns in every cycle, and the covariance catches up in `propagate`.

    Unless `gyro_matrix` is opened, `bias` is the gyros' whole error at the present rate.
    """

    def __init__(self, has_gyros: bool = True) -> None:
        self._core = 6 if has_gyros else 3
        self._opened: list[States] = []
        self.P: Array = np.zeros((self._core, self._core))
        self._x: Array = np.zeros(self._core)
        self._attitude_covariance: Matrix | None = None
        self._values: list[float] | None = None
        self._W: Array = np.zeros((6, 6))
        self.bias = ZERO
        self.gyro_matrix = States(1e7)
        self._resize()
        self.restart(IDENTITY, 1.0, 1.0)

    def restart(
        self, q_body_from_gci: Quaternion, attitude_sigma: float, bias_sigma: float
    ) -> None:
        """Take a new attitude, and keep the bias but not the confidence in it."""
        self.q_body_from_gci = normalise(q_body_from_gci)
        self.pending_s, self._q_turn, self._rotation = 0.0, IDENTITY, ZERO
        self.P[: self._core, :] = self.P[:, : self._core] = 0.0
        self.widen_attitude(attitude_sigma)
        self.widen_bias((bias_sigma, bias_sigma, bias_sigma))

    def open(self, states: States, sigmas: Sequence[float]) -> None:
        """Estimate these too, from zero. Whatever was known of them is forgotten."""
        kept = np.delete(np.arange(len(self._x)), states.at)
        states.sigmas = list(sigmas)
        self._opened = [*[each for each in self._opened if each is not states], states]
        P = np.diag(np.concatenate([np.zeros(len(kept)), np.square(sigmas)]))
        P[: len(kept), : len(kept)] = self.P[np.ix_(kept, kept)]
        self.P, self._x = P, np.concatenate([self._x[kept], np.zeros(len(sigmas))])
        self._resize()

    def open_matrix(self, states: States, scale_sigma: float, mounting_sigma: float) -> None:
        """The rows of M, one after another, for a sensor that reads (I + M) times a vector."""
        a, b = scale_sigma, mounting_sigma
        self.open(states, (a, b, b, b, a, b, b, b, a))

    def estimate_of(self, states: States) -> Array:
        return self._x[states.at]

    def values_of(self, states: States) -> list[float]:
        """The same in Python's floats, which are kept for the cycles between updates."""
        if self._values is None:
            self._values = self._x.tolist()
        return self._values[states.at]

    def gyro_error(self, rate: Vector) -> Vector:
        """What the gyros read beyond the truth, at this rate."""
        if not self.gyro_matrix.sigmas:
            return self.bias
        return add(self.bias, self.matrix_times(self.gyro_matrix, rate))

    def matrix_times(self, states: States, vector: Vector) -> Vector:
        a, b, c, d, e, f, g, h, i = self.values_of(states)
        return multiply(((a, b, c), (d, e, f), (g, h, i)), vector)

    def widen(self, at: slice, sigmas: Sequence[float]) -> None:
        for index, sigma in enumerate(sigmas, at.start):
            self.P[index, index] += sigma * sigma
        self._attitude_covariance = None

    def widen_attitude(self, sigma: float) -> None:
        self.widen(ATTITUDE, (sigma, sigma, sigma))

    def widen_bias(self, sigmas: Vector) -> None:
        if self._core == 6:
            self.widen(BIAS, sigmas)

    def integrate(
        self, states: States, gained: Sequence[float], C: Sequence[Vector], variance: float
    ) -> None:
        """x += gained + C e + noise, for states that sum the attitude's error e."""
        self._x[states.at] += gained
        self._values = None
        self.P[states.at, :] += np.dot(C, self.P[ATTITUDE, :])
        self.P[:, states.at] += self.P[:, ATTITUDE].dot(np.transpose(C))
        self.widen(states.at, [math.sqrt(variance)] * len(gained))

    def couple(self, states: States, G: Array) -> None:
        """e += G x, for states whose error has already passed into the attitude's."""
        self.P[ATTITUDE, :] += G.dot(self.P[states.at, :])
        self.P[:, ATTITUDE] += self.P[:, states.at].dot(G.T)
        self._attitude_covariance = None

    def turn(self, rotation_body: Vector, step_s: float) -> None:
        q_turn = from_rotation(rotation_body)
        self.q_body_from_gci = normalise(compose(q_turn, self.q_body_from_gci))
        if self.pending_s:
            q_turn = compose(q_turn, self._q_turn)
            rotation_body = add(self._rotation, rotation_body)
        self._q_turn, self._rotation = q_turn, rotation_body
        self.pending_s += step_s

    @property
    def has_turned_far(self) -> bool:
        """Whether the covariance must catch up now, due or not."""
        return self.pending_s > 0 and self._q_turn[3] < _FAR_TURN

    def propagate(self, noise: RateNoise) -> None:
        """Over the turns since the last call."""
        step_s, self.pending_s = self.pending_s, 0.0
        if noise is not self._noise or step_s != self._step_s:
            self._set_noise(noise, step_s)
        F, Q = self._transition(step_s, noise.gyro_share), self._Q
        self.P = F.dot(self.P).dot(F.T) + Q
        self._attitude_covariance = None
        if self._opened:
            self._x *= self._decay
            self._values = None

    def distance_squared(self, measurement: Measurement) -> float:
        """Of a residual, for gating."""
        return distance_squared(
            measurement.residual, self.attitude_covariance, measurement.covariance
        )

    def update_attitude(self, measurement: Measurement) -> Vector:
        """H = [I 0], and S = H P H^T + R. Each update returns the turn that it made."""
        P, A, R = self.P, self.attitude_covariance, measurement.covariance
        x, y, z = S_inverse = invert_symmetric(add_matrices(A, R))
        if self._opened or self._core == 3 or _trace(A) > _trace(R):
            K = P[:, ATTITUDE].dot(S_inverse)
            self.P = updated_covariance(P, K, np.eye(3, len(P)), np.array(R))
            return self._correct(K.dot(measurement.residual))
        # In a tracker's every cycle little cancels, and the short form is as exact as Joseph's:
        # with W = H^T S^-1 H, P loses P W P, and the error is P H^T S^-1 residual.
        weighted = multiply(S_inverse, measurement.residual)
        a, b, c, d, e, f, g, h, i = _BIAS_BY_ATTITUDE.unpack_from(P.data)
        self._corner.pack_into(self._W.data, 0, *x, *y, *z)
        P -= P.dot(self._W).dot(P)
        self.bias = add(self.bias, multiply(((a, b, c), (d, e, f), (g, h, i)), weighted))
        correction, self._attitude_covariance = multiply(A, weighted), None
        self.q_body_from_gci = compose(from_rotation(correction), self.q_body_from_gci)
        return correction

    def update(
        self, observation: Observation, gate_sigma: float, only_about: Matrix | None = None
    ) -> Vector | None:
        """None if the residual is beyond the gate.

        With `only_about`, a projection, it is Schmidt's update: no other turn or state is changed.
        """
        P, H, R, residual = self.P, observation.H, observation.R, observation.residual
        PHt = P.dot(H.T)
        S_inverse = np.linalg.inv(H.dot(PHt) + R)
        if not residual.dot(S_inverse).dot(residual) < gate_sigma * gate_sigma:
            return None
        K = PHt.dot(S_inverse)
        if only_about is not None:
            K[ATTITUDE], K[3:] = np.dot(only_about, K[ATTITUDE]), 0.0
        self.P = updated_covariance(P, K, H, R)
        return self._correct(K.dot(residual))

    def update_direction(self, measurement: Measurement, held: Vector | None = None) -> Vector:
        """By a Sun sensor alone. With `held`, the turn about that axis and the bias are left."""
        H = self.sensitivity(product(measurement.covariance, measurement.information))
        observation = Observation(
            np.array(measurement.residual), H, np.array(measurement.covariance)
        )
        across = None if held is None else about_axis(held, 0.0, 1.0)
        return self.update(observation, math.inf, across) or ZERO

    def sensitivity(self, to_attitude: Sequence[Vector]) -> Array:
        """An H with these rows for the attitude, and zero for every other state."""
        H = np.zeros((len(to_attitude), len(self._x)))
        H[:, ATTITUDE] = to_attitude
        return H

    @property
    def attitude_covariance(self) -> Matrix:
        if self._attitude_covariance is None:
            a, b, c, d, e, f, g, h, i = self._corner.unpack_from(self.P.data)
            self._attitude_covariance = ((a, b, c), (d, e, f), (g, h, i))
        return self._attitude_covariance

    @property
    def attitude_sigma(self) -> float:
        """Of the whole angle."""
        return math.sqrt(_trace(self.attitude_covariance))

    @property
    def attitude_sigmas(self) -> Vector:
        (x, _, _), (_, y, _), (_, _, z) = self.attitude_covariance
        return (math.sqrt(x), math.sqrt(y), math.sqrt(z))

    @property
    def bias_covariance(self) -> Matrix:
        return as_matrix(self.P[BIAS, BIAS]) if self._core == 6 else (ZERO, ZERO, ZERO)

    @property
    def bias_sigmas(self) -> Vector:
        (x, _, _), (_, y, _), (_, _, z) = self.bias_covariance
        return (math.sqrt(x), math.sqrt(y), math.sqrt(z))

    def _correct(self, error: Array) -> Vector:
        self._attitude_covariance = None
        values: list[float] = error.tolist()
        correction = (values[0], values[1], values[2])
        q_turn = from_rotation(correction)
        self.q_body_from_gci = compose(q_turn, self.q_body_from_gci)
        if self._core == 6:
            self.bias = add(self.bias, (values[3], values[4], values[5]))
        if self._opened:
            self._x[self._core :] += error[self._core :]
            self._values = None
            # A turn that no reference sees must stay about that reference, or it would seem seen.
            G = np.array(to_matrix(q_turn))
            self.P[ATTITUDE, :] = G.dot(self.P[ATTITUDE, :])
            self.P[:, ATTITUDE] = self.P[:, ATTITUDE].dot(G.T)
        return correction

    def _resize(self) -> None:
        size = self._core
        for states in self._opened:
            states.at = slice(size, size + len(states.sigmas))
            size = states.at.stop
        self._corner = _first_rows(3, 3, size)
        self._F_rows, self._Q_rows = _first_rows(3, 6, size), _first_rows(6, 6, size)
        self._F: Array = np.eye(size)
        self._Q: Array = np.zeros((size, size))
        self._decay: Array = np.ones(size)
        self._fading_per_s: Array = np.zeros(size)
        self._variances: Array = np.zeros(size)
        for states in self._opened:
            self._fading_per_s[states.at] = 1 / states.memory_s
            self._variances[states.at] = np.square(states.sigmas)
        self._values = None
        self._noise: RateNoise | None = None
        self._step_s = 0.0

    def _transition(self, step_s: float, gyro_share: Vector) -> Array:
        """F = [[turn, drift, ...], [0, I, 0], [0, 0, decay]].

        A bias error builds up along the way, so it turns by the mean of no turn and the whole.
        """
        F, turn = self._F, to_matrix(self._q_turn)
        if self._core == 3:
            F[ATTITUDE, ATTITUDE] = turn
            return F
        (a, b, c), (d, e, f), (g, h, i) = turn
        x, y, z = scale(gyro_share, -0.5 * step_s)
        self._F_rows.pack_into(
            F.data,
            0,
            *(a, b, c, (a + 1) * x, b * y, c * z),
            *(d, e, f, d * x, (e + 1) * y, f * z),
            *(g, h, i, g * x, h * y, (i + 1) * z),
        )
        if self.gyro_matrix.sigmas:
            by_element = np.multiply.outer(F[ATTITUDE, BIAS], scale(self._rotation, 1 / step_s))
            F[ATTITUDE, self.gyro_matrix.at] = by_element.reshape(3, 9)
        return F

    def _set_noise(self, noise: RateNoise, step_s: float) -> None:
        """Q is Farrenkopf's for the attitude and bias, and keeps the others at their sigmas."""
        if self._opened and step_s != self._step_s:
            self._decay = np.exp(-step_s * self._fading_per_s)
            np.fill_diagonal(self._F, self._decay)
            np.fill_diagonal(self._Q, self._variances * (1 - self._decay * self._decay))
        self._noise, self._step_s = noise, step_s
        (a, b, c), (_, d, e), (_, _, f) = noise.white
        a, b, c, d, e, f = a * step_s, b * step_s, c * step_s, d * step_s, e * step_s, f * step_s
        x, y, z = scale(noise.gyro_share, noise.bias_walk * step_s)
        second, first = step_s * step_s / 3, -step_s / 2
        p, q, r, u, v, w = x * second, y * second, z * second, x * first, y * first, z * first
        if self._core == 3:
            self._Q[ATTITUDE, ATTITUDE] = ((a, b, c), (b, d, e), (c, e, f))
            return
        self._Q_rows.pack_into(
            self._Q.data,
            0,
            *(a + p, b, c, u, 0.0, 0.0),
            *(b, d + q, e, 0.0, v, 0.0),
            *(c, e, f + r, 0.0, 0.0, w),
            *(u, 0.0, 0.0, x, 0.0, 0.0),
            *(0.0, v, 0.0, 0.0, y, 0.0),
            *(0.0, 0.0, w, 0.0, 0.0, z),
        )
