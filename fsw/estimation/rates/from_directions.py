"""The body rate with no gyro, from two directions that are nearly fixed in space.

A small Kalman filter of its own, which needs no attitude, ephemeris or date. Its states are the
rate w, the field's direction b, the Sun's s, and u, the field's own drift along the orbit:

    J dw/dt = T - w x (J w + h) - dh/dt        db/dt = b x w + u        ds/dt = s x w

With one direction alone, the rate about it is left to Euler's equation.
"""

# ruff: noqa: N806 (matrices have the capitals that they have in the equations)

import math

import numpy as np

from fsw.estimation.kalman.arrays import Array, as_matrix, as_vector, identity
from fsw.estimation.kalman.covariance import joseph_update
from fsw.estimation.kalman.measurement import distance_squared
from fsw.estimation.rates.model import RateChange
from fsw.mass import MassTable
from fsw.maths.matrices import Matrix, add_matrices, cross_matrix, diagonal, invert_symmetric
from fsw.maths.quaternions import from_rotation, to_matrix
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add, norm, scale, unit

_RATE, _DRIFT, _FIELD, _SUN = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12)

_FIELD_NOISE, _SUN_NOISE = 0.3 * DEGREE, 0.7 * DEGREE
# In low orbit the field turns twice an orbit. The Earth's light moves the eyes' Sun far less.
_FIELD_DRIFT, _DRIFT_MEMORY_S, _SUN_WALK = 0.1 * DEGREE, 500.0, 0.1 * DEGREE
# The torques of a low orbit, over a small spacecraft's inertia, in rad/s^1.5.
_DISTURBANCE = 1.2e-4
# Bias and gain errors distort a direction's travel by about this share.
_DISTORTION = 0.05
# Errors that go with the motion are taken as noise of this correlation time.
_MOTION_MEMORY_S = 2.0
_ANY_RATE, _ABSURD_RATE = 40 * DEGREE, 300 * DEGREE
_GATE_SIGMA = 6.0
# A direction that has not been accepted for this long is taken afresh.
_LONGEST_GAP_S = 30.0
# Readings that it takes to give a rate, and rejections in a row that discredit one.
_RUN = 3


class _Direction:
    def __init__(self, at: slice, noise: float) -> None:
        self.at = at
        self.variance = noise * noise
        self.age_s = math.inf
        self.accepted = self.rejected = 0

    @property
    def is_followed(self) -> bool:
        return self.accepted >= _RUN - 1 and self.age_s < _LONGEST_GAP_S


class VectorRates:
    """`rate` is at the frame's instant, and `mean_rate` is None until the directions give it."""

    def __init__(self, rate: Vector | None, sigma: float) -> None:
        """From a rate that was known to `sigma` at the start of this cycle, or from none."""
        self._x: Array = np.zeros(12)
        self._x[_RATE] = rate or ZERO
        rate_sigma = _ANY_RATE if rate is None else sigma
        self._P: Array = np.diag(np.repeat([rate_sigma**2, _FIELD_DRIFT**2, 0.0, 0.0], 3))
        self._field, self._sun = _Direction(_FIELD, _FIELD_NOISE), _Direction(_SUN, _SUN_NOISE)
        self._blind_s = 0.0
        self.rate = rate or ZERO
        self.mean_rate: Vector | None = None

    @property
    def is_lost(self) -> bool:
        """With nothing to correct it, the model's rate may have run anywhere."""
        return self._blind_s > _LONGEST_GAP_S or not norm(self.rate) < _ABSURD_RATE

    @property
    def directions(self) -> int:
        """How many of the two are being followed."""
        return self._field.is_followed + self._sun.is_followed

    @property
    def covariance(self) -> Matrix:
        return as_matrix(self._P[_RATE, _RATE])

    @property
    def sigma(self) -> float:
        return math.sqrt(float(self._P[_RATE, _RATE].trace()))

    def predict(
        self, mass: MassTable, momentum: Vector, change: RateChange, error: float, step_s: float
    ) -> None:
        """`change` is by Euler's equation from `rate`, and good to `error` in rad/s^2."""
        x, mean = self._x, add(self.rate, change.early)
        turn = np.array(to_matrix(from_rotation(scale(mean, step_s))))
        mean_turn = 0.5 * step_s * (turn + identity(3))
        gyroscopic = np.subtract(
            cross_matrix(momentum), np.dot(cross_matrix(self.rate), mass.inertia_kg_m2)
        )
        G = step_s * np.dot(mass.inverse_inertia, gyroscopic)
        kept = math.exp(-step_s / _DRIFT_MEMORY_S)
        F = np.zeros((12, 12))
        F[_DRIFT, _DRIFT], F[_FIELD, _DRIFT] = kept * turn, step_s * turn
        F[_FIELD, _FIELD] = F[_SUN, _SUN] = turn
        self._x = x = F.dot(x)
        x[_RATE] = add(mean, change.late)
        F[_RATE, _RATE] = identity(3) + G + 0.5 * G.dot(G)
        for at in (_FIELD, _SUN):
            F[at, _RATE] = np.dot(cross_matrix(as_vector(x[at])), mean_turn)
        distortion = 2 * _MOTION_MEMORY_S * (_DISTORTION * norm(mean)) ** 2
        densities = [
            _DISTURBANCE**2 + 2 * _MOTION_MEMORY_S * error * error,
            2 * _FIELD_DRIFT**2 / _DRIFT_MEMORY_S,
            distortion,
            distortion + _SUN_WALK**2,
        ]
        self._P = F.dot(self._P).dot(F.T) + np.diag(step_s * np.repeat(densities, 3))
        self._blind_s += step_s
        self._field.age_s += step_s
        self._sun.age_s += step_s

    def correct(self, field: Vector | None, sun: Vector | None, change: RateChange) -> None:
        for direction, seen in ((self._field, field), (self._sun, sun)):
            if seen is not None:
                self._take(direction, unit(seen))
        self.rate = as_vector(self._x[_RATE])
        self.mean_rate = add(self.rate, scale(change.late, -1.0)) if self.directions else None

    def _take(self, direction: _Direction, seen: Vector) -> None:
        at, variance = direction.at, direction.variance
        if direction.age_s > _LONGEST_GAP_S:
            direction.accepted = 0
            self._take_afresh(direction, seen)
            return
        residual, expected = np.subtract(seen, self._x[at]), as_matrix(self._P[at, at])
        # In a long turn the direction leaves its tangent, by half the square of the angle.
        variance += 0.25 * float(residual.dot(residual)) ** 2
        R = diagonal(variance, variance, variance)
        if distance_squared(as_vector(residual), expected, R) > _GATE_SIGMA**2:
            direction.rejected += 1
            if direction.rejected >= _RUN:
                missed = float(np.linalg.norm(residual)) / direction.age_s
                self._P[_RATE, _RATE] += missed * missed * identity(3)
                self._take_afresh(direction, seen)
            return
        K = self._P[:, at].dot(invert_symmetric(add_matrices(expected, R)))
        self._x += K.dot(residual)
        self._P = joseph_update(self._P, K, identity(12)[at], np.array(R))
        direction.age_s, direction.rejected = 0.0, 0
        direction.accepted += 1
        self._blind_s = 0.0

    def _take_afresh(self, direction: _Direction, seen: Vector) -> None:
        at = direction.at
        self._x[at] = seen
        self._P[at, :] = self._P[:, at] = 0.0
        self._P[at, at] = direction.variance * identity(3)
        direction.age_s, direction.rejected = 0.0, 0
