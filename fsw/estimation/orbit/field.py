"""The magnetometer as a measurement:

    reading = (I + M) A (B + d) + b

A is the attitude and B the model's field. The filter estimates the bias b, the scale and mounting
errors M, and the model's error d, which would otherwise be averaged as if it were noise.
"""

# ruff: noqa: N806 (matrices have the capitals that they have in the equations)

import numpy as np

from fsw.devices.magnetometer import NANOTESLA
from fsw.estimation.kalman.arrays import as_vector, identity
from fsw.estimation.kalman.filter import AttitudeFilter, States
from fsw.estimation.kalman.measurement import Observation
from fsw.estimation.orbit.table import FieldFilterTable
from fsw.maths.matrices import cross_matrix, multiply
from fsw.maths.quaternions import Quaternion, to_matrix, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add, dot, norm, subtract, unit

# The bias wanders with temperature, by about a tenth of its sigma in an orbit.
_BIAS_MEMORY_S, _MATRIX_MEMORY_S = 1e6, 1e7


class FieldModel:
    def __init__(self, kalman: AttitudeFilter) -> None:
        self._filter = kalman
        self._bias = States(_BIAS_MEMORY_S)
        self._matrix = States(_MATRIX_MEMORY_S)
        self._model = States(1.0)

    def open(self, table: FieldFilterTable) -> None:
        self._model.memory_s = table.model_memory_s
        self._filter.open(self._bias, [table.bias_nt * NANOTESLA] * 3)
        self._filter.open_matrix(self._matrix, table.scale_error, table.mounting_deg * DEGREE)
        self._filter.open(self._model, [table.model_error_nt * NANOTESLA] * 3)

    @property
    def bias(self) -> Vector:
        return as_vector(self._filter.estimate_of(self._bias))

    @property
    def bias_sigmas(self) -> Vector:
        return as_vector(np.sqrt(self._filter.P.diagonal()[self._bias.at]))

    def widen_bias(self, sigma: float) -> None:
        self._filter.widen(self._bias.at, (sigma, sigma, sigma))

    def observe(
        self, reading: Vector, field_gci: Vector, q_body_from_gci: Quaternion, variance: float
    ) -> Observation:
        kalman = self._filter
        model_error = as_vector(kalman.estimate_of(self._model))
        field = transform(q_body_from_gci, add(field_gci, model_error))
        distortion = kalman.matrix_times(self._matrix, field)
        H = kalman.sensitivity(cross_matrix(field))
        H[:, self._model.at] = to_matrix(q_body_from_gci)
        for axis in range(3):
            row = self._matrix.at.start + 3 * axis
            H[axis, self._bias.at.start + axis], H[axis, row : row + 3] = 1.0, field
        residual = subtract(reading, add(add(field, distortion), self.bias))
        return Observation(np.array(residual), H, (variance + self._curvature(field)) * identity(3))

    def _curvature(self, field: Vector) -> float:
        """The variance of e x (e x B) / 2, which H leaves out and a wide start makes large."""
        kalman, along = self._filter, unit(field)
        whole = kalman.attitude_sigma**2
        across = whole - dot(along, multiply(kalman.attitude_covariance, along))
        return 0.25 * norm(field) ** 2 * whole * across
