"""Telling rounding from a real difference. Another processor may sum a matrix product otherwise."""

import math
import re

from sunline.analyse.replay.differences import Difference

# A float64 holds 16 digits. Half of them are allowed for, since errors of 1e-16 pass through gains
# and differences of near-equal numbers. That is still far below the step of any actuator.
RELATIVE_TOLERANCE = 1e-8
# For an output that should be 0, in its own unit.
ABSOLUTE_TOLERANCE = 1e-12
# A date in Unix seconds is large only by its origin, and must not be let off by whole seconds.
LARGEST_SCALE = 1e5

_INDEX = re.compile(r"\[\d+\]")


class Rounding:
    """Two reals agree if |a - b| <= RELATIVE_TOLERANCE * scale + ABSOLUTE_TOLERANCE.

    The scale is the largest size seen in that output, or in its vector, so that one which passes
    through zero is not held to more digits there. `largest` came nearest to its tolerance.
    """

    def __init__(self) -> None:
        self.cycles = 0
        self.largest: Difference | None = None
        self._largest_share = 0.0
        self._last_cycle = -1
        self._scales: dict[str, float] = {}

    def explains(self, difference: Difference) -> bool:
        output, recorded, replayed = difference
        if not all(type(each) is float and math.isfinite(each) for each in (recorded, replayed)):
            return False
        vector = _INDEX.sub("", output)
        scale = min(max(self._scales.get(vector, 0.0), abs(recorded)), LARGEST_SCALE)
        self._scales[vector] = scale
        share = abs(replayed - recorded) / (RELATIVE_TOLERANCE * scale + ABSOLUTE_TOLERANCE)
        if self._largest_share < share <= 1:
            self.largest, self._largest_share = difference, share
        return bool(share <= 1)

    def note(self, cycle: int) -> None:
        """Count a cycle in which rounding explained a difference."""
        self.cycles += cycle != self._last_cycle
        self._last_cycle = cycle
