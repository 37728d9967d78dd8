"""A sensor of a vector u, such as the field, whose channels each read

    (a + da) . u + offset + coupling . m + lag . (m_before - m)

for its nominal axis a, and the torquers' commands m in the last cycle and the one before.
"""

import numpy as np

from sunline.analyse.calibration.least_squares import robust_sigma
from sunline.analyse.calibration.raw_log import finite
from sunline.simulate.judging.truth import Array

_AXIS_SIGMA = 0.05
_WILD_SIGMAS = 6.0
# Between the Earth's field and the model, on each axis: in each Legendre polynomial of a stretch.
_FIELD_ERRORS_NT = np.array([90.0, 70.0, 50.0, 35.0, 25.0])


class VectorSensor:
    """`values` has a row of those unknowns for each channel, less the tables' `offsets`.

    `model` is the vector in GCI. With none it is only known to be steady, as in a laboratory.
    """

    def __init__(
        self, readings: Array, axes: Array, offsets: Array, dipoles: Array, model: Array | None
    ) -> None:
        self.axes = axes
        self.model = model
        self.readings = readings - offsets
        commands = np.nan_to_num(dipoles)
        lag = -np.diff(commands, axis=0, prepend=commands[:1])
        self._others = np.column_stack([np.ones(len(readings)), commands, lag])
        self.valid = finite(readings, *([] if model is None else [model]))
        self.strength = float(np.median(np.linalg.norm(self.readings[self.valid, :3], axis=1)))
        self.values: Array = np.zeros((len(axes), 3 + self._others.shape[1]))
        reach = np.abs(self._others).max(axis=0)
        sigmas = np.r_[[_AXIS_SIGMA] * 3, self.strength / np.maximum(reach, 1e-6)]
        self.sigmas: Array = np.tile(sigmas, len(axes))

    @property
    def matrix(self) -> Array:
        return np.asarray(self.axes + self.values[:, :3])

    def measured(self, at: slice) -> Array:
        """The vector in the body frame, by the values so far."""
        return np.asarray(self.cleared(at) @ np.linalg.pinv(self.matrix).T)

    def residuals(self, at: slice, vectors: Array) -> Array:
        return np.asarray(self.cleared(at) - vectors @ self.matrix.T)

    def columns(self, at: slice, vectors: Array) -> Array:
        """By cycle, channel and unknown."""
        inputs = np.column_stack([vectors, self._others[at]])
        spread = np.einsum("cd,ni->ncdi", np.eye(len(self.axes)), inputs)
        return np.asarray(spread.reshape(len(inputs), len(self.axes), -1))

    def model_errors(self, cycles: int) -> Array:
        """By cycle and shape: one sigma of each way in which the vector may leave its model."""
        if self.model is None:
            return np.full((cycles, 1), self.strength)
        shapes = np.polynomial.legendre.legvander(
            np.linspace(-1, 1, cycles), len(_FIELD_ERRORS_NT) - 1
        )
        return np.asarray(shapes * _FIELD_ERRORS_NT)

    def cleared(self, at: slice) -> Array:
        """The readings, less the offset and the torquers' field."""
        return np.asarray(self.readings[at] - self._others[at] @ self.values[:, 3:].T)


def weights_for(residuals: Array, least_noise: float) -> Array:
    """For each cycle: one over the noise, or zero if its sample is missing or wild."""
    sizes = np.linalg.norm(residuals, axis=1)
    if not np.isfinite(sizes).any():
        return np.zeros(len(sizes))
    noise = max(robust_sigma(residuals), least_noise)
    # An error that is still to be fitted may reach a few samples in a hundred, and is not wild.
    limit = max(_WILD_SIGMAS * noise, 1.5 * np.nanpercentile(sizes, 97))
    return np.asarray((sizes <= limit) / noise)
