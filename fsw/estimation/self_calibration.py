"""What keeps the filter sound when sensors are a little off their tables.

Mounting errors of an arcminute are dozens of sigma to a star tracker. Left alone they would make
the gate reject good sensors, and the bias estimate lag a gyro's error in a spin.
"""

from fsw.maths.matrices import (
    about_axis,
    add_matrices,
    diagonal,
    invert_symmetric,
    multiply,
    scale_matrix,
)
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    mean,
    norm,
    scale,
    subtract,
)

# The first few samples are taken on trust, since the gate cannot pass them until they are learnt.
_TRUSTED_SAMPLES = 5
# A head's turn about a Sun that has not moved is unseen. This many samples' worth says it is none.
_PRIOR_SAMPLES = 0.01


class TrackerOffsets:
    """Each tracker's mean distance from the mean of all. They sum to zero, so nothing moves."""

    def __init__(self) -> None:
        self.offsets: dict[str, Vector] = {}
        self._samples = 0

    def remove_from(self, name: str, residual: Vector) -> Vector:
        return subtract(residual, self.offsets.get(name, ZERO))

    def learn(
        self, residuals: dict[str, Vector], vouched: bool, limit: float, least_gain: float
    ) -> None:
        """From every tracker's raw residual. `vouched` says that all passed the last gate."""
        if not vouched and self._samples >= _TRUSTED_SAMPLES:
            return
        middle = mean(list(residuals.values()))
        if all(norm(subtract(each, middle)) < limit for each in residuals.values()):
            self._samples += 1
            gain = max(1 / self._samples, least_gain)
            for name, each in residuals.items():
                old = self.offsets.get(name, ZERO)
                self.offsets[name] = add_scaled(old, subtract(subtract(each, middle), old), gain)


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


class _Head:
    """A residual shows only the part of a turn that is across the Sun, so the turn is fitted."""

    def __init__(self) -> None:
        self.offset = ZERO
        self._information = diagonal(0.0, 0.0, 0.0)
        self._evidence = ZERO

    def learn(self, sun_body: Vector, residual: Vector, kept: float) -> None:
        across_sun = about_axis(sun_body, 0.0, 1.0)
        self._information = add_matrices(scale_matrix(self._information, kept), across_sun)
        self._evidence = add(scale(self._evidence, kept), residual)
        prior = diagonal(_PRIOR_SAMPLES, _PRIOR_SAMPLES, _PRIOR_SAMPLES)
        covariance = invert_symmetric(add_matrices(self._information, prior))
        self.offset = multiply(covariance, self._evidence)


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
        return sun_body if known is None else add(sun_body, cross(known.offset, sun_body))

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
        self._drift = add_scaled(self._drift, subtract(correction_rate, self._drift), gain)
        size = norm(self._drift)
        if size < limit:
            return 0.0
        self._drift = ZERO
        return size
