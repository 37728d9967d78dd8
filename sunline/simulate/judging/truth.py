"""A stretch of the truth log as arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Truth:
    """`values` has a row for each cycle and a column for each name. Modes are kept beside it."""

    def __init__(self, columns: Sequence[str], values: Array, modes: Sequence[str]) -> None:
        self.columns = list(columns)
        self.values = values
        self.modes = np.array(modes)

    def __getitem__(self, column: str) -> Array:
        return self.values[:, self.columns.index(column)]

    def vector(self, pattern: str, axes: str = "xyz") -> Array:
        """`vector("sun_{}")` has a row (x, y, z) for each cycle."""
        return self.values[:, [self.columns.index(pattern.format(axis)) for axis in axes]]

    def numbered(self, pattern: str) -> Array:
        """`numbered("rwa{}_nms")` has a column for each wheel."""
        names = (pattern.format(number) for number in range(1, len(self.columns)))
        return self.values[:, [self.columns.index(name) for name in names if name in self.columns]]

    @cached_property
    def attitude(self) -> Array:
        return self.vector("q_{}", "xyzw")

    @cached_property
    def sun_body(self) -> Array:
        return self.to_body(self.vector("sun_{}"))

    @cached_property
    def estimate_error(self) -> Array:
        """The body-frame rotation from the true attitude to the estimate, in radians."""
        return rotation_between(self.attitude, self.vector("est_q_{}", "xyzw"))

    def to_body(self, vectors_gci: Array) -> Array:
        return _turn(self.attitude * (-1, -1, -1, 1), vectors_gci)

    def to_gci(self, vectors_body: Array) -> Array:
        return _turn(self.attitude, vectors_body)


def angle_deg(a: Array, b: Array) -> Array:
    angle: Array = np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1))
    return np.degrees(angle)


def rotation_between(start: Array, end: Array) -> Array:
    """Rows of rotation vectors, in the start frame, the short way round."""
    u, s, v, t = start[:, :3], start[:, 3:], end[:, :3], end[:, 3:]
    vector, scalar = s * v - t * u - np.cross(u, v), np.sum(start * end, axis=1, keepdims=True)
    sine = np.maximum(np.linalg.norm(vector, axis=1, keepdims=True), 1e-300)
    rotation: Array = np.copysign(2 * np.arctan2(sine, np.abs(scalar)), scalar) * (vector / sine)
    return rotation


def _turn(q: Array, vectors: Array) -> Array:
    twice = 2 * np.cross(q[:, :3], vectors)
    turned: Array = vectors + q[:, 3:] * twice + np.cross(q[:, :3], twice)
    return turned
