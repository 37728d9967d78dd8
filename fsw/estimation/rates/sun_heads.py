"""The digital Sun sensor's mounting errors, learnt against the trackers."""

from fsw.maths.matrices import diagonal, invert_symmetric, multiply
from fsw.maths.vectors import ZERO, Vector, add_scaled

# A head's turn about a Sun that has not moved is unobservable. The prior says that it is zero,
# with the weight of this many samples.
_PRIOR_SAMPLES = 0.01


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

    def learn(self, head: float, sun_body: Vector, residual: Vector, least_gain: float) -> None:
        if head not in self._heads:
            self._heads[head] = _Head()
        self._heads[head].learn(sun_body, residual, 1 - least_gain)
