"""Between numpy's arrays and the tuples of floats that the rest of the flight code uses."""

import struct
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fsw.maths.matrices import Matrix
from fsw.maths.vectors import Vector

Array = NDArray[np.float64]


@cache
def identity(size: int) -> Array:
    """It is shared, so never write to it."""
    return np.eye(size)


def as_vector(values: Array) -> Vector:
    """Python's floats: numpy's must not reach the rest of the flight code."""
    x, y, z = values.tolist()
    return (x, y, z)


def as_matrix(values: Array) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = values.tolist()
    return ((a, b, c), (d, e, f), (g, h, i))


class Block:
    """Reads the 3 x 3 block of an array that starts at this row and column."""

    def __init__(self, array: Array, row: int, column: int) -> None:
        width = array.shape[1]
        start, gap = 8 * (row * width + column), 8 * (width - 3)
        self._unpack = struct.Struct(f"{start}x3d{gap}x3d{gap}x3d").unpack_from
        self._memory = array.data

    def read(self) -> Matrix:
        values: tuple[float, ...] = self._unpack(self._memory)
        a, b, c, d, e, f, g, h, i = values
        return ((a, b, c), (d, e, f), (g, h, i))


class Rows:
    """Writes an array's first rows: this many values in each, and then zeros."""

    def __init__(self, array: Array, lengths: list[int]) -> None:
        rows = "".join(f"{length}d{8 * (array.shape[1] - length)}x" for length in lengths)
        self.pack_into = struct.Struct(rows).pack_into
        self.memory = array.data
