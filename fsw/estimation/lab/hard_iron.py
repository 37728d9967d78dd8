"""The magnetometer's bias, learnt as a platform turns on its bearing:

    reading = A (h north + v up) + b

A bias of 500 nT is 1.4 degrees of heading. The gyros say how far A has turned, and that tells b
from h and v. It holds only for a sensor that stays in one place: in the hand, the room's
unevenness would be taken for a bias.
"""

# ruff: noqa: N806 (matrices have the capitals that they have in the equations)

import numpy as np

from fsw.environment.lab import LabTable
from fsw.estimation.kalman.arrays import as_vector
from fsw.estimation.kalman.filter import AttitudeFilter, States
from fsw.estimation.kalman.measurement import Observation
from fsw.maths.matrices import cross_matrix
from fsw.maths.quaternions import transform
from fsw.maths.vectors import ZERO, Vector, add, subtract, weighted_sum

# Motors warm up, and things are moved about the room.
_MEMORY_S = 1e4
# h and v start from the readings so far, which hold the bias too, and are far less sure than it.
_STRENGTH_OVER_BIAS = 4.0
_GATE_SIGMA, _MOST_SPIKES = 4.0, 2


class HardIron:
    def __init__(self, kalman: AttitudeFilter) -> None:
        self._filter = kalman
        self._bias, self._strengths = States(_MEMORY_S), States(_MEMORY_S)
        self._usual = 0j
        self._rejected = 0
        self.is_open = False

    def open(self, lab: LabTable, usual: complex, sigma: float) -> None:
        """`usual` is h + i v so far. The heading was found with no bias, and has its error."""
        kalman, self._usual, self.is_open = self._filter, usual, True
        kalman.open(self._bias, [sigma] * 3)
        kalman.open(self._strengths, [_STRENGTH_OVER_BIAS * sigma] * 2)
        east, _, up = [transform(kalman.q_body_from_gci, axis) for axis in lab.east_north_up]
        kalman.couple(self._bias, -np.outer(up, east) / max(usual.real, sigma))

    @property
    def bias(self) -> Vector:
        return as_vector(self._filter.estimate_of(self._bias)) if self.is_open else ZERO

    def take(self, lab: LabTable, reading: Vector, variance: float) -> bool:
        """False once too many in a row have been beyond the gate for them to be spikes."""
        kalman = self._filter
        _, north, up = [transform(kalman.q_body_from_gci, axis) for axis in lab.east_north_up]
        changes: list[float] = kalman.estimate_of(self._strengths).tolist()
        strengths = [self._usual.real + changes[0], self._usual.imag + changes[1]]
        field = weighted_sum([north, up], strengths)
        H = kalman.sensitivity(cross_matrix(field))
        H[:, self._bias.at], H[:, self._strengths.at] = np.eye(3), np.transpose([north, up])
        residual = subtract(reading, add(field, self.bias))
        turn = kalman.update(Observation(np.array(residual), H, variance * np.eye(3)), _GATE_SIGMA)
        self._rejected = self._rejected + 1 if turn is None else 0
        return self._rejected <= _MOST_SPIKES
