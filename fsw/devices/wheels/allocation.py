"""How a body vector is shared among the wheels in use, and how spare ones are steered."""

from collections.abc import Sequence

from fsw.devices.wheels.table import WheelTable
from fsw.maths.matrices import (
    about_axis,
    add_matrices,
    dual_axes,
    gram,
    invert_symmetric,
    multiply,
    spans_space,
)
from fsw.maths.vectors import ZERO, Vector, across, dot, weighted_sum

# Keeps the split solvable with one wheel left.
_REGULARISER = 1e-6
# Patterns of speeds that differ by less than this are equally good.
_NEGLIGIBLE = 1e-6


class Allocation:
    """For one table and one set of live wheels. Too few give up control about the Sun axis.

    `bias` has the momenta that spare wheels are steered to. It is empty if there is no spare.
    """

    def __init__(self, table: WheelTable, live: tuple[bool, ...], sun_axis: Vector) -> None:
        self._axes = table.unit_axes
        self._live = live
        self._steering_time_s = table.steering_time_s
        axes = [axis if on else ZERO for axis, on in zip(self._axes, live, strict=True)]
        self.full_control = spans_space(axes)
        self._shares = list(dual_axes(axes)) if self.full_control else _tilt_shares(axes, sun_axis)
        has_spare = self.full_control and sum(live) > 3
        self.bias = self._best_bias(table.bias_momentum_nms) if has_spare else []

    def split(self, vector_body: Vector) -> list[float]:
        x, y, z = vector_body
        return [a * x + b * y + c * z for a, b, c in self._shares]

    def split_and_steer(self, torque_body: Vector, momenta: list[float]) -> list[float]:
        """Shares of a torque, plus the null-space part of (bias - h) / `steering_time_s`."""
        if not self.bias:
            return self.split(torque_body)
        bias, time_s = self.bias, self._steering_time_s
        errors = [bias[i] - momenta[i] if live else 0.0 for i, live in enumerate(self._live)]
        error_body = weighted_sum(self._axes, errors)
        return [
            dot(share, torque_body) + (errors[i] - dot(share, error_body)) / time_s
            for i, share in enumerate(self._shares)
        ]

    def null_space_part(self, momenta: Sequence[float]) -> list[float]:
        """The part of the live wheels' momenta that sums to nothing in the body."""
        held = [h if live else 0.0 for h, live in zip(momenta, self._live, strict=True)]
        seen = self.split(weighted_sum(self._axes, held))
        return [total - part for total, part in zip(held, seen, strict=True)]

    def _best_bias(self, fastest_nms: float) -> list[float]:
        """Of all patterns of signs, the one in the null space whose slowest wheel is fastest."""
        count, best, best_slowest = len(self._live), [], -1.0
        for signs in range(1 << (count - 1)):
            pattern = self.null_space_part([1.0 - 2 * (signs >> bit & 1) for bit in range(count)])
            fastest = max(map(abs, pattern))
            slowest = min(abs(p) for p, live in zip(pattern, self._live, strict=True) if live)
            if fastest > _NEGLIGIBLE and slowest / fastest > best_slowest + _NEGLIGIBLE:
                best_slowest = slowest / fastest
                best = [p / fastest * fastest_nms for p in pattern]
        return best


def _tilt_shares(axes: Sequence[Vector], sun_axis: Vector) -> list[Vector]:
    flat = [across(axis, sun_axis) for axis in axes]
    inverse = invert_symmetric(add_matrices(gram(flat), about_axis(sun_axis, 1.0, _REGULARISER)))
    return [multiply(inverse, axis) for axis in flat]
