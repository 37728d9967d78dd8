"""A check on the gyros by the Sun or the field, which needs no attitude and works at any rate.

A direction s that is fixed in space moves in the body frame by ds/dt = s x w. The turn that it
makes beyond the gyros' w is summed. The sensor's error is a bounded angle, but an error of the
gyros grows without end. A turn about s is not seen.
"""

from fsw.devices.gyros import GyroReading
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    across,
    add,
    add_scaled,
    cross,
    dot,
    limit_norm,
    norm,
    scale,
    unit,
)

# Limits on the summed turn.
_DOUBTED = 8 * DEGREE
_DENIED = 45 * DEGREE
_MOST_KEPT = 60 * DEGREE
# So that no single wild sample is enough.
_MOST_IN_A_CYCLE = 6 * DEGREE
# The eyes' gains distort a turn by up to this share of it.
_DISTORTION = 0.05
# The turn hidden by a clipped channel is known only roughly.
_HIDDEN_ERROR = 0.25


class DirectionWitness:
    """The gyros carry the last direction across a gap of up to `bridge_s` between readings."""

    def __init__(self, bridge_s: float = 0.0) -> None:
        self.denies = False
        self._bridge_s = bridge_s
        self._unseen_s = self._excused = 0.0
        self._direction: Vector | None = None
        self._gap = ZERO

    @property
    def sees(self) -> bool:
        return self._direction is not None

    @property
    def doubts(self) -> bool:
        return self.denies or norm(self._gap) > _DOUBTED

    def clear(self) -> None:
        """A better witness has borne the gyros out."""
        self._direction, self._gap, self.denies = None, ZERO, False

    def update(
        self,
        gyros: GyroReading,
        rate: Vector,
        seen: Vector | None,
        tolerance_rad_s: float,
        step_s: float,
    ) -> None:
        """`rate` is the gyros' own, less any bias that is known."""
        last, self._direction = self._direction, seen
        excused, self._excused = self._excused, 0.0
        self._unseen_s = 0.0 if seen else self._unseen_s + step_s
        if last is None or self._unseen_s > self._bridge_s:
            return
        carried = transform(from_rotation(scale(rate, step_s)), last)
        excused += (tolerance_rad_s + _DISTORTION * norm(rate)) * step_s
        if seen is None:
            self._direction, self._excused = carried, excused
            return
        gap = cross(seen, carried)
        if gyros.saturated:
            gap, hidden = _beyond_clipping(gap, unit(add(last, seen)), gyros.clipped_axes)
            excused += _HIDDEN_ERROR * hidden
        total = add(self._gap, limit_norm(gap, _MOST_IN_A_CYCLE + excused))
        size = min(max(norm(total) - excused, 0.0), _MOST_KEPT)
        self._gap = limit_norm(total, size)
        self.denies = size > (_DOUBTED if self.denies else _DENIED)


def _beyond_clipping(gap: Vector, seen: Vector, axes: list[Vector]) -> tuple[Vector, float]:
    """A clipped channel may truly turn faster. Returns the gap left, and the angle explained."""
    before = norm(gap)
    directions = [unit(across(axis, seen)) for axis in axes]
    for direction in directions * 4:
        gap = add_scaled(gap, direction, -max(dot(gap, direction), 0.0))
    return gap, before - norm(gap)
