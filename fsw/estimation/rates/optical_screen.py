"""Tells a wild reading from a change of rate, by one device's own past."""

from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, norm, scale, subtract

_GATE_SIGMA = 5.5
# The scatter of the angle turned between readings: before any is seen, and its bounds.
_FIRST_SCATTER = 60 * ARCSEC
_LEAST_SCATTER = 1 * ARCSEC
_MOST_SCATTER = 2 * DEGREE
_SCATTER_GAIN = 0.02
_MEAN_GAIN = 0.4
# An error in one reading departs by e, then by -e from a mean that has followed it.
_UNDONE = 1 + _MEAN_GAIN
# Two wild readings may come in a row. A third departure is a change of rate.
_MOST_WITHHELD = 2


class RateScreen:
    """Keeps the running mean of a device's rates, and their scatter about it on each axis."""

    def __init__(self, senses_z: bool) -> None:
        self._z_weight = 1.0 if senses_z else 0.0
        self._mean: Vector | None = None
        self._last_rate = self._last_departure = ZERO
        first = _FIRST_SCATTER * _FIRST_SCATTER
        self._variance = (first, first, first)
        self._samples = 2
        self._withheld = 0

    def continues(self, rate: Vector, span_s: float) -> bool:
        """Whether the rate is within the scatter. If so it is learnt from."""
        mean = self._mean
        if mean is None:
            return False
        (p, q, r), (u, v, w) = rate, mean
        x, y, z = departure = ((p - u) * span_s, (q - v) * span_s, (r - w) * span_s)
        if self._within(departure, self._variance):
            self._samples += 1
            a, b, c = self._variance
            gain = max(1 / self._samples, _SCATTER_GAIN)
            self._variance = (
                a + gain * (x * x - a),
                b + gain * (y * y - b),
                c + gain * (z * z - c),
            )
        # What undoes the last rate's error must pass too, or that error would stay in their sum.
        elif not self._within(add_scaled(departure, self._last_departure, _UNDONE), self._variance):
            return False
        gain = _MEAN_GAIN / span_s
        self._mean = (u + gain * x, v + gain * y, w + gain * z)
        self._last_rate, self._last_departure, self._withheld = rate, departure, 0
        return True

    def has_moved_to(self, rate: Vector, span_s: float, seconded: bool) -> bool:
        """For a rate beyond the scatter: true if another device seconds it, or if it lasts."""
        x, y, z = change = scale(subtract(rate, self._last_rate), span_s)
        self._last_rate, self._last_departure = rate, ZERO
        if self._mean is None:
            self._mean = rate
            return seconded
        self._withheld += 1
        smooth = norm((x, y, z * self._z_weight)) < _MOST_SCATTER
        if not seconded and not (self._withheld > _MOST_WITHHELD and smooth):
            return False
        if norm(change) < _MOST_SCATTER:
            a, b, c = self._variance
            self._variance = (max(a, x * x), max(b, y * y), max(c, z * z))
        self._mean, self._withheld = rate, 0
        return True

    def agrees_with(self, other: "RateScreen", rate_difference: Vector, span_s: float) -> bool:
        return self._within(scale(rate_difference, span_s), add(self._variance, other._variance))

    def _within(self, angle: Vector, variance: Vector) -> bool:
        x, y, z = angle
        a, b, c = variance
        least = _LEAST_SCATTER * _LEAST_SCATTER
        distance = x * x / (a + least) + y * y / (b + least) + self._z_weight * z * z / (c + least)
        return distance < _GATE_SIGMA * _GATE_SIGMA
