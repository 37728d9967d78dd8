"""The field in the body frame, screened for spikes and carried between its readings.

The field is nearly fixed in space, so dB/dt = B x w, and two readings give the part of the body
rate w that is across B. Nothing else is needed: no gyro, inertia, orbit or date.
"""

from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    across,
    add_scaled,
    angle_between,
    cross,
    distance,
    norm,
    scale,
    subtract,
    unit,
)

# The rate along the field is unknown, so a prediction may miss by this share of its own travel.
_TRAVEL_ERROR = 0.75
# Successive steps differ by this share of their length in a turn of 90 degrees a cycle.
_SHARPEST_BEND = 1.4
# A new value of the rate is taken whole if it spans this time or this angle. Less is mostly noise.
SMOOTHING_S, _CLEAR_ANGLE = 2.0, 5 * DEGREE
# Across a gap in which the body turned further, the chord says little about the rate.
_LONGEST_CHORD = 20 * DEGREE


class FieldTrack:
    """A reading is believed if it is near the prediction, or ends a smooth run of three.

    `field` is the last believed reading, turned by `rate_across` for the `age_s` since. `run` is
    how many successive readings were believed, up to the last that was offered.
    """

    def __init__(self) -> None:
        self.field: Vector | None = None
        self.rate_across = ZERO
        self.age_s = 0.0
        self.run = 0
        self._believed = ZERO
        self._held_s = 0.0
        self._last: Vector | None = None
        self._last_step: Vector | None = None

    def carry(self, step_s: float, memory_s: float) -> None:
        """Through a cycle between a slow magnetometer's samples, which does not break a run."""
        self.age_s += step_s
        self._held_s += step_s
        self.field = self.ahead(step_s) if self.age_s <= memory_s else None
        if self.field is None:
            self.rate_across, self.run = ZERO, 0

    def update(
        self, reading: Vector | None, gate: float, step_s: float, memory_s: float, by_pairs: bool
    ) -> bool:
        """True if this cycle's reading is believed. The field is forgotten after `memory_s`.

        If readings come only `by_pairs`, two of the same strength will do for a run.
        """
        self.carry(step_s, memory_s)
        predicted, interval_s, self._held_s = self.field, self._held_s, 0.0
        last, last_step = self._last, self._last_step
        step = None if reading is None or last is None else subtract(reading, last)
        self._last, self._last_step = reading, step
        if reading is None:
            return False
        if predicted is not None and self._is_near(reading, predicted, gate):
            self._follow(reading, successive=self.age_s == interval_s)
        elif last and step and last_step and _is_smooth(last_step, step, gate):
            self.rate_across, self.run = _rate_between(last, reading, interval_s), 3
        elif by_pairs and last and abs(norm(reading) - norm(last)) <= gate:
            self.rate_across, self.run = _rate_between(last, reading, interval_s), 2
        else:
            self.run = 0
            return False
        self.field = self._believed = reading
        self.age_s = 0.0
        return True

    def ahead(self, time_s: float) -> Vector | None:
        if self.field is None:
            return None
        return transform(from_rotation(scale(self.rate_across, time_s)), self.field)

    def _is_near(self, reading: Vector, predicted: Vector, gate: float) -> bool:
        travel = norm(predicted) * norm(self.rate_across) * self.age_s
        return distance(reading, predicted) <= gate + _TRAVEL_ERROR * travel

    def _follow(self, reading: Vector, successive: bool) -> None:
        rate, age_s = self.rate_across, self.age_s
        self.run = self.run + 1 if successive else 1
        if successive or norm(rate) * age_s < _LONGEST_CHORD:
            measured = _rate_between(self._believed, reading, age_s)
            gain = min(age_s / SMOOTHING_S + norm(measured) * age_s / _CLEAR_ANGLE, 1.0)
            rate = add_scaled(rate, subtract(measured, rate), gain)
        self.rate_across = across(rate, unit(reading))


def _rate_between(earlier: Vector, later: Vector, time_s: float) -> Vector:
    return scale(unit(cross(later, earlier)), angle_between(later, earlier) / time_s)


def _is_smooth(first: Vector, second: Vector, gate: float) -> bool:
    bend = distance(second, first)
    return bend <= gate + _SHARPEST_BEND * min(norm(first), norm(second))
