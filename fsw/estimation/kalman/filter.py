"""The multiplicative Kalman filter of Lefferts, Markley and Shuster (1982).

    P = F P F^T + Q        K = P H^T (H P H^T + R)^-1        x += K r        P = (I - K H) P

The first three states are a small body-frame rotation from the estimate to the truth. The gyros'
bias follows, if there are gyros, and then whichever `States` the vehicle's other sensors open.
Products are written with `dot`, which at this size takes half the time of `@`.
"""

# ruff: noqa: N803, N806 (matrices have the capitals that they have in the equations)

import math
from collections.abc import Sequence

import numpy as np

from fsw.estimation.kalman.arrays import Array, identity
from fsw.estimation.kalman.covariance import Covariance, joseph_update
from fsw.estimation.kalman.measurement import Measurement, Observation, distance_squared
from fsw.maths.matrices import (
    Matrix,
    about_axis,
    add_diagonal,
    add_matrices,
    invert_symmetric,
    multiply,
    product,
    scale_matrix,
    trace,
)
from fsw.maths.quaternions import IDENTITY, Quaternion, compose, from_rotation, normalise, to_matrix
from fsw.maths.vectors import ZERO, Vector, add, scale
from hal.plain_data import plain_data

ATTITUDE, BIAS = slice(0, 3), slice(3, 6)

# Over more than 30 degrees, the mean of a turn's two ends is no longer the mean of the turn.
_FAR_TURN = math.cos(math.radians(15))
# Sensors that take turns give a few different steps, over and over. A log may give any number.
_STEPS_KEPT = 16


@plain_data
class RateNoise:
    """Spectral densities: white noise on the rate, and the random walk of the bias.

    `gyro_share` is 1 on each body axis whose rate is a gyro's, and so carries the bias; else 0.
    """

    white: Matrix
    bias_walk: float
    gyro_share: Vector


class States:
    """Sensor errors that the filter estimates, each a Gauss-Markov process of `memory_s`.

    `at` is their place in the state vector.
    """

    def __init__(self, memory_s: float = math.inf) -> None:
        self.memory_s = memory_s
        self.at = slice(0, 0)
        self.sigmas: list[float] = []


class AttitudeFilter:
    """The attitude turns in every cycle, and the covariance catches up in `propagate`.

    Unless `gyro_matrix` is opened, `bias` is the gyros' whole error at the present rate.
    """

    def __init__(self, has_gyros: bool = True) -> None:
        self._has_gyros = has_gyros
        # How many states come before those that are opened.
        self._core = 6 if has_gyros else 3
        self._opened: list[States] = []
        self._x: Array = np.zeros(self._core)
        self._attitude_covariance: Matrix | None = None
        self._values: list[float] | None = None
        # What F's decay and Q were last set for.
        self._noise: RateNoise | None = None
        self._step_s = 0.0
        self._decay: Array = np.ones(self._core)
        self.bias = ZERO
        self.gyro_matrix = States(1e7)
        self._resize(np.zeros((self._core, self._core)))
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
        self._set_transition(step_s, noise.gyro_share)
        self._covariance.propagate()
        self._attitude_covariance = None
        if self._opened:
            self._x *= self._decay
            self._values = None

    def _set_transition(self, step_s: float, gyro_share: Vector) -> None:
        """F = [[turn, drift, ...], [0, I, 0], [0, 0, decay]].

        A bias error builds up along the way, so it turns by the mean of no turn and the whole.
        """
        F, turn = self._covariance.F, to_matrix(self._q_turn)
        if not self._has_gyros:
            F[ATTITUDE, ATTITUDE] = turn
            return
        (a, b, c), (d, e, f), (g, h, i) = turn
        x, y, z = scale(gyro_share, -0.5 * step_s)
        drift = (
            ((a + 1) * x, b * y, c * z),
            (d * x, (e + 1) * y, f * z),
            (g * x, h * y, (i + 1) * z),
        )
        self._covariance.set_transition(turn, drift)
        if self.gyro_matrix.sigmas:
            by_element = np.multiply.outer(F[ATTITUDE, BIAS], scale(self._rotation, 1 / step_s))
            F[ATTITUDE, self.gyro_matrix.at] = by_element.reshape(3, 9)

    def _set_noise(self, noise: RateNoise, step_s: float) -> None:
        """Q is Farrenkopf's for the attitude and bias, and keeps the others at their sigmas."""
        covariance = self._covariance
        if self._opened and step_s != self._step_s:
            self._decay, variances = self._gauss_markov(step_s)
            covariance.set_diagonals(self._decay, variances)
        self._noise, self._step_s = noise, step_s
        white = scale_matrix(noise.white, step_s)
        if not self._has_gyros:
            covariance.Q[ATTITUDE, ATTITUDE] = white
            return
        walk = scale(noise.gyro_share, noise.bias_walk * step_s)
        attitude = add_diagonal(white, scale(walk, step_s * step_s / 3))
        covariance.set_noise(attitude, scale(walk, -step_s / 2), walk)

    def _gauss_markov(self, step_s: float) -> tuple[Array, Array]:
        """The diagonals of F and Q: exp(-step / memory), and sigma^2 (1 - F^2)."""
        if step_s not in self._diagonals:
            if len(self._diagonals) == _STEPS_KEPT:
                self._diagonals.clear()
            decay = np.exp(-step_s * self._fading_per_s)
            self._diagonals[step_s] = (decay, self._variances * (1 - decay * decay))
        return self._diagonals[step_s]

    def distance_squared(self, measurement: Measurement) -> float:
        """r^T S^-1 r, for the gate."""
        return distance_squared(
            measurement.residual, self.attitude_covariance, measurement.covariance
        )

    def update_attitude(self, measurement: Measurement) -> Vector:
        """H = [I 0], and S = H P H^T + R. Each update returns the turn that it made."""
        A, R = self.attitude_covariance, measurement.covariance
        S_inverse = invert_symmetric(add_matrices(A, R))
        if self._opened or not self._has_gyros or trace(A) > trace(R):
            P = self.P
            K = P[:, ATTITUDE].dot(S_inverse)
            P[:] = joseph_update(P, K, identity(len(P))[ATTITUDE], np.array(R))
            return self._correct(K.dot(measurement.residual))
        # With A no wider than R little cancels, and the short form is as exact as Joseph's.
        attitude_gain = product(A, S_inverse)
        bias_gain = product(self._covariance.bias_by_attitude.read(), S_inverse)
        self._covariance.update(attitude_gain, bias_gain)
        self.bias = add(self.bias, multiply(bias_gain, measurement.residual))
        correction, self._attitude_covariance = multiply(attitude_gain, measurement.residual), None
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
        P[:] = joseph_update(P, K, H, R)
        return self._correct(K.dot(residual))

    def update_direction(self, measurement: Measurement, held: Vector | None = None) -> Vector:
        """By a Sun sensor alone. With `held`, the turn about that axis and the bias are left."""
        H = self.sensitivity(product(measurement.covariance, measurement.information))
        observation = Observation(
            np.array(measurement.residual), H, np.array(measurement.covariance)
        )
        across = None if held is None else about_axis(held, 0.0, 1.0)
        return self.update(observation, math.inf, across) or ZERO

    def _correct(self, error: Array) -> Vector:
        """Move the estimated error into the attitude, the bias and the other states."""
        self._attitude_covariance = None
        values: list[float] = error.tolist()
        correction = (values[0], values[1], values[2])
        q_turn = from_rotation(correction)
        self.q_body_from_gci = compose(q_turn, self.q_body_from_gci)
        if self._has_gyros:
            self.bias = add(self.bias, (values[3], values[4], values[5]))
        if self._opened:
            self._x[self._core :] += error[self._core :]
            self._values = None
            # P turns with the estimate. Otherwise the angle about a lone reference, which is
            # unobservable, would seem to have been observed.
            G = np.array(to_matrix(q_turn))
            self.P[ATTITUDE, :] = G.dot(self.P[ATTITUDE, :])
            self.P[:, ATTITUDE] = self.P[:, ATTITUDE].dot(G.T)
        return correction

    def sensitivity(self, to_attitude: Sequence[Vector]) -> Array:
        """An H with these rows for the attitude, and zero for every other state."""
        H = np.zeros((len(to_attitude), len(self._x)))
        H[:, ATTITUDE] = to_attitude
        return H

    @property
    def attitude_covariance(self) -> Matrix:
        if self._attitude_covariance is None:
            self._attitude_covariance = self._covariance.attitude.read()
        return self._attitude_covariance

    @property
    def attitude_sigma(self) -> float:
        """Of the whole angle."""
        return math.sqrt(trace(self.attitude_covariance))

    @property
    def attitude_sigmas(self) -> Vector:
        (x, _, _), (_, y, _), (_, _, z) = self.attitude_covariance
        return (math.sqrt(x), math.sqrt(y), math.sqrt(z))

    @property
    def bias_covariance(self) -> Matrix:
        return self._covariance.bias.read() if self._has_gyros else (ZERO, ZERO, ZERO)

    @property
    def bias_sigmas(self) -> Vector:
        (x, _, _), (_, y, _), (_, _, z) = self.bias_covariance
        return (math.sqrt(x), math.sqrt(y), math.sqrt(z))

    def open(self, states: States, sigmas: Sequence[float]) -> None:
        """Estimate these too, from zero. Whatever was known of them is forgotten."""
        kept = np.delete(np.arange(len(self._x)), states.at)
        states.sigmas = list(sigmas)
        self._opened = [*[each for each in self._opened if each is not states], states]
        P = np.diag(np.concatenate([np.zeros(len(kept)), np.square(sigmas)]))
        P[: len(kept), : len(kept)] = self.P[np.ix_(kept, kept)]
        self._x = np.concatenate([self._x[kept], np.zeros(len(sigmas))])
        self._resize(P)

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
        if self._has_gyros:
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

    def _resize(self, P: Array) -> None:
        size = self._core
        for states in self._opened:
            states.at = slice(size, size + len(states.sigmas))
            size = states.at.stop
        self._covariance = Covariance(P, self._core)
        self.P: Array = self._covariance.P
        self._decay = np.ones(size)
        self._fading_per_s: Array = np.zeros(size)
        self._variances: Array = np.zeros(size)
        for states in self._opened:
            self._fading_per_s[states.at] = 1 / states.memory_s
            self._variances[states.at] = np.square(states.sigmas)
        self._diagonals: dict[float, tuple[Array, Array]] = {}
        self._values, self._noise, self._step_s = None, None, 0.0
