"""What keeps the filter sound when sensors are a little off their tables.

Mounting errors of an arcminute are dozens of sigma to a star tracker. Left alone they would make
the gate reject good sensors, and the bias estimate lag a gyro's error in a spin.
"""

import math

from fsw.maths.matrices import (
    diagonal,
    invert_symmetric,
    multiply,
)
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add_scaled,
    mean,
    norm,
    subtract,
)

# Quick enough that a new error is inside the gate within a few samples.
_VARIANCE_GAIN = 0.02
# A head's turn about a Sun that has not moved is unseen. This many samples' worth says it is none.
_PRIOR_SAMPLES = 0.01


class TrackerOffsets:
    """Each tracker's mean distance from the mean of all. They sum to zero, so nothing moves."""

    def __init__(self) -> None:
        self.offsets: dict[str, Vector] = {}
        self._first: list[dict[str, Vector]] = []
        self._samples = 0.0

    def remove_from(self, name: str, residual: Vector) -> Vector:
        return subtract(residual, self.offsets.get(name, ZERO))

    def seed(self, residuals: dict[str, Vector], limit: float) -> None:
        """The gate cannot pass samples before their offsets are known, so take a median of 3."""
        departures = _departures(residuals)
        if all(norm(each) < limit for each in departures.values()):
            self._first.append(departures)
        if len(self._first) == 3:
            a, b, c = self._first
            self.offsets = _departures({name: _median(a[name], b[name], c[name]) for name in a})
            self._samples = 3.0

    def learn(self, residuals: dict[str, Vector], most_samples: float) -> None:
        """From every tracker's residual, less its offset, averaged over `most_samples`."""
        self._samples = min(self._samples + 1, max(most_samples, 1.0))
        gain, offsets = 1 / self._samples, self.offsets
        a, b, c = mean(list(residuals.values()))
        for name, (x, y, z) in residuals.items():
            offsets[name] = add_scaled(offsets[name], (x - a, y - b, z - c), gain)


def _departures(vectors: dict[str, Vector]) -> dict[str, Vector]:
    middle = mean(list(vectors.values()))
    return {name: subtract(each, middle) for name, each in vectors.items()}


def _median(a: Vector, b: Vector, c: Vector) -> Vector:
    x, y, z = (sorted(three)[1] for three in zip(a, b, c, strict=True))
    return (x, y, z)


class ResidualVariance:
    """The mean square of a sensor's recent residuals, across its line of sight and about it."""

    def __init__(self) -> None:
        self.across = self.along = 0.0

    def learn(self, residual: Vector, line_of_sight: Vector) -> None:
        x, y, z = residual
        along = x * line_of_sight[0] + y * line_of_sight[1] + z * line_of_sight[2]
        across_squared = 0.5 * (x * x + y * y + z * z - along * along)
        self.across += _VARIANCE_GAIN * (across_squared - self.across)
        self.along += _VARIANCE_GAIN * (along * along - self.along)


class _Head:
    """A residual shows only the part of a turn that is across the Sun, so the turn is fitted."""

    def __init__(self) -> None:
        self.offset = ZERO
        self._information = diagonal(_PRIOR_SAMPLES, _PRIOR_SAMPLES, _PRIOR_SAMPLES)
        self._evidence = ZERO

    def learn(self, sun_body: Vector, residual: Vector, kept: float) -> None:
        """The information fades toward the prior's, and each sample adds I - s s^T."""
        (a, b, c), (_, d, e), (_, _, f) = self._information
        x, y, z = sun_body
        own = 1 + (1 - kept) * _PRIOR_SAMPLES
        b, c, e = kept * b - x * y, kept * c - x * z, kept * e - y * z
        a, d, f = kept * a + own - x * x, kept * d + own - y * y, kept * f + own - z * z
        self._information = ((a, b, c), (b, d, e), (c, e, f))
        self._evidence = add_scaled(residual, self._evidence, kept)
        self.offset = multiply(invert_symmetric(self._information), self._evidence)


class HeadOffsets:
    """Each Sun sensor head's mounting error, as far as it can be seen.

    In a spin, that error would otherwise bias the rate derived from the head.
    """

    def __init__(self) -> None:
        self._heads: dict[float, _Head] = {}

    def agree(self, first: float, second: float) -> bool:
        """Whether a rate may span a change of head.

        Skipping that cycle costs more noise than a small step does, since the errors of
        successive differences cancel only in an unbroken chain.
        """
        return first == second or (first in self._heads and second in self._heads)

    def corrected(self, head: float, sun_body: Vector) -> Vector:
        known = self._heads.get(head)
        if known is None:
            return sun_body
        (a, b, c), (x, y, z) = known.offset, sun_body
        return (x + b * z - c * y, y + c * x - a * z, z + a * y - b * x)

    def learn(
        self, head: float, sun_body: Vector, residual: Vector, limit: float, least_gain: float
    ) -> None:
        if norm(residual) < limit:
            if head not in self._heads:
                self._heads[head] = _Head()
            self._heads[head].learn(sun_body, residual, 1 - least_gain)


class DriftWatch:
    """Corrections that keep to one direction mean that the bias has moved."""

    def __init__(self) -> None:
        self._drift = ZERO

    def excess(self, correction_rate: Vector, gain: float, limit: float) -> float:
        """The drift that they show, once it is beyond the limit; else zero."""
        (x, y, z), (a, b, c) = correction_rate, self._drift
        x, y, z = self._drift = (a + gain * (x - a), b + gain * (y - b), c + gain * (z - c))
        size = math.sqrt(x * x + y * y + z * z)
        if size < limit:
            return 0.0
        self._drift = ZERO
        return size


class RateSwing:
    """How far the rate is from its recent mean. Errors that go with the rate change as much."""

    def __init__(self) -> None:
        self.mean = self.swing = ZERO

    def update(self, rate: Vector, gain: float) -> None:
        (x, y, z), (a, b, c) = rate, self.mean
        x, y, z = self.swing = (x - a, y - b, z - c)
        self.mean = (a + gain * x, b + gain * y, c + gain * z)

    def gyro_variances(self, scale_error: float, mounting_error: float, floor: float) -> Vector:
        """The square of the bound on the change in each axis's gyro error, less `floor`'s."""
        x, y, z = self.swing
        coupled, least = mounting_error * math.sqrt(x * x + y * y + z * z), floor * floor
        x, y, z = (
            scale_error * abs(x) + coupled,
            scale_error * abs(y) + coupled,
            scale_error * abs(z) + coupled,
        )
        return (
            x * x - least if x > floor else 0.0,
            y * y - least if y > floor else 0.0,
            z * z - least if z > floor else 0.0,
        )
