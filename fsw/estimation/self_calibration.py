"""What keeps the filter sound when sensors are a little off their tables.

Mounting errors of an arcminute are dozens of sigma to a star tracker. Left alone they would make
the gate reject good sensors, and the bias estimate lag a gyro's error in a spin.
"""

from collections.abc import Mapping

from fsw.maths.units import ARCSEC
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    subtract,
    weighted_sum,
)

# The first few samples are taken on trust, since the gate cannot pass them until they are learnt.
_TRUSTED_SAMPLES = 5
# About the noise of one difference of two readings.
_HEADS_AGREE = 30 * ARCSEC


class TrackerOffsets:
    """Each tracker's mean distance from the mean of all. They sum to zero, so nothing moves."""

    def __init__(self) -> None:
        self.offsets: dict[str, Vector] = {}
        self._samples = 0

    def remove_from(self, name: str, residual: Vector) -> Vector:
        return subtract(residual, self.offsets.get(name, ZERO))

    def learn(
        self, residuals: Mapping[str, Vector], vouched: bool, limit: float, least_gain: float
    ) -> None:
        """From every tracker's raw residual. `vouched` says that all passed the last gate."""
        if not vouched and self._samples >= _TRUSTED_SAMPLES:
            return
        mean = weighted_sum(residuals.values(), [1 / len(residuals)] * len(residuals))
        apart = {name: subtract(residual, mean) for name, residual in residuals.items()}
        if all(norm(each) < limit for each in apart.values()):
            self._samples += 1
            gain = max(1 / self._samples, least_gain)
            for name, each in apart.items():
                old = self.offsets.get(name, ZERO)
                self.offsets[name] = add_scaled(old, subtract(each, old), gain)


class ResidualVariance:
    """The variance on each of a Sun sensor's two axes that its residuals bear out."""

    def __init__(self) -> None:
        self.variance = 0.0
        self._samples = 0

    def learn(self, residual: Vector, limit: float, least_gain: float) -> None:
        if norm(residual) < limit:
            self._samples += 1
            gain = max(1 / self._samples, least_gain)
            self.variance += gain * (0.5 * dot(residual, residual) - self.variance)


class HeadOffsets:
    """Each Sun sensor head's mean residual: its mounting error, as far as it can be seen.

    In a spin, that error would otherwise bias the rate derived from the head.
    """

    def __init__(self) -> None:
        self._offsets: dict[float, Vector] = {}
        self._samples: dict[float, int] = {}

    def agree(self, first: float, second: float) -> bool:
        """Whether a rate may span a change of head.

        Skipping that cycle costs more noise than a small step does, since the errors of
        successive differences cancel only in an unbroken chain.
        """
        if first == second:
            return True
        if first not in self._offsets or second not in self._offsets:
            return False
        return norm(subtract(self._offsets[first], self._offsets[second])) < _HEADS_AGREE

    def corrected(self, head: float, sun_body: Vector) -> Vector:
        return add(sun_body, cross(self._offsets.get(head, ZERO), sun_body))

    def learn(self, head: float, residual: Vector, limit: float, least_gain: float) -> None:
        if norm(residual) < limit:
            self._samples[head] = samples = self._samples.get(head, 0) + 1
            old = self._offsets.get(head, ZERO)
            self._offsets[head] = add_scaled(
                old, subtract(residual, old), max(1 / samples, least_gain)
            )


class DriftWatch:
    """Corrections that keep to one direction mean that the bias has moved."""

    def __init__(self) -> None:
        self._drift = ZERO

    def excess(self, correction_rate: Vector, gain: float, limit: float) -> float:
        """The drift that they show, once it is beyond the limit; else zero."""
        self._drift = add_scaled(self._drift, subtract(correction_rate, self._drift), gain)
        size = norm(self._drift)
        if size < limit:
            return 0.0
        self._drift = ZERO
        return size
