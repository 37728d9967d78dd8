"""A vector that changes slowly along the orbit: worked out in bulk at knots, and interpolated."""

import math
from collections.abc import Callable

import numpy as np

from sim_bridge.environment.orbit import Array
from sim_bridge.maths import Vec

# A straight line between knots this far apart errs by about 1 nT of the field.
_KNOT_SPACING_S = 4.0
_KNOTS_AT_ONCE = 512


class AlongOrbit:
    """`evaluate` takes half an hour of dates, in Unix seconds, and gives a row for each."""

    def __init__(self, evaluate: Callable[[Array], Array]) -> None:
        self._evaluate = evaluate
        self._block: int | None = None
        self._knots: list[Vec] = []

    def at(self, unix_s: float) -> Vec:
        place = unix_s / _KNOT_SPACING_S
        knot = math.floor(place)
        block, index, share = knot // _KNOTS_AT_ONCE, knot % _KNOTS_AT_ONCE, place - knot
        if block != self._block:
            self._block = block
            times_s = (block * _KNOTS_AT_ONCE + np.arange(_KNOTS_AT_ONCE + 1.0)) * _KNOT_SPACING_S
            self._knots = [(x, y, z) for x, y, z in self._evaluate(times_s).tolist()]
        (a, b, c), (x, y, z) = self._knots[index], self._knots[index + 1]
        return (a + share * (x - a), b + share * (y - b), c + share * (z - c))
