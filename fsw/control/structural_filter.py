"""A low-pass filter with a notch, which keeps a loop's feedback from driving a bending mode.

    F(s) = (s^2 / wn^2 + 1) / (s^2 / wc^2 + 2 zeta s / wc + 1)

This is the form of a second-order elliptic filter. It is discretised by the bilinear transform,
with each frequency prewarped.
"""

import math

from fsw.maths.vectors import ZERO, Vector
from fsw.services.rules import require
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# With a cycle of command delay, the filter's lag leaves a faster loop no phase margin.
_MOST_CROSSOVER_OVER_CORNER = 0.26
_MOST_CORNER_OVER_CYCLE_RATE = 0.4


class StructuralFilterTable(Table, name="structural_filter"):
    """The filter on the feedback torque of every loop that uses the body rate."""

    # A bending mode belongs to one structure, so a folder does not take its family's filter.
    inherited = False

    corner_hz: float = real("Natural frequency; 0 for no filter", "Hz", 0, 10, default=0.0)
    damping: float = real("Damping ratio", "", 0.2, 2, default=0.55)
    notch_hz: float = real("Just above the lowest bending mode", "Hz", 0, 100, default=100.0)

    def check(self) -> None:
        require(self.notch_hz > self.corner_hz, "notch_hz", "must be above corner_hz")

    def suits(self, bandwidth_rad_s: float, damping: float, period_s: float) -> bool:
        """Whether a loop stays stable behind the filter. One that would not flies without it."""
        crossover = 2 * damping * bandwidth_rad_s
        return (
            crossover <= _MOST_CROSSOVER_OVER_CORNER * math.tau * self.corner_hz
            and self.corner_hz * period_s <= _MOST_CORNER_OVER_CYCLE_RATE
        )


class StructuralFilter:
    """y[k] = b0 (x[k] + x[k-2]) + b1 x[k-1] - a1 y[k-1] - a2 y[k-2], on each axis.

    It is in transposed direct form II: `_next` and `_after_next` are what the past adds to the
    next two outputs.
    """

    def __init__(self) -> None:
        self._table: StructuralFilterTable | None = None
        self._applies = False
        self._crossover = self._b0 = self._b1 = self._a1 = self._a2 = 0.0
        self._next = self._after_next = ZERO

    def apply(
        self,
        table: StructuralFilterTable,
        bandwidth_rad_s: float,
        damping: float,
        period_s: float,
        feedback: Vector,
    ) -> Vector:
        crossover = 2 * damping * bandwidth_rad_s
        if table is not self._table or crossover != self._crossover:
            self._table, self._crossover = table, crossover
            self._applies = table.suits(bandwidth_rad_s, damping, period_s)
            if self._applies:
                self._design(table, period_s)
        if not self._applies:
            return feedback
        b0, b1, a1, a2 = self._b0, self._b1, self._a1, self._a2
        (x1, x2, x3), (n1, n2, n3), (m1, m2, m3) = feedback, self._next, self._after_next
        y1, y2, y3 = n1 + b0 * x1, n2 + b0 * x2, n3 + b0 * x3
        self._next = (m1 + b1 * x1 - a1 * y1, m2 + b1 * x2 - a1 * y2, m3 + b1 * x3 - a1 * y3)
        self._after_next = (b0 * x1 - a2 * y1, b0 * x2 - a2 * y2, b0 * x3 - a2 * y3)
        return (y1, y2, y3)

    def _design(self, table: StructuralFilterTable, period_s: float) -> None:
        corner = math.tan(math.pi * table.corner_hz * period_s)
        notch_cosine = math.cos(math.tau * min(table.notch_hz * period_s, 0.5))
        a0 = 1 + 2 * table.damping * corner + corner * corner
        self._a1 = 2 * (corner * corner - 1) / a0
        self._a2 = (1 - 2 * table.damping * corner + corner * corner) / a0
        # A steady torque passes unchanged.
        self._b0 = (1 + self._a1 + self._a2) / (2 - 2 * notch_cosine)
        self._b1 = -2 * notch_cosine * self._b0
        self._next = self._after_next = ZERO
