"""The trackers' mounting errors and the optical sensors' noise, learnt in flight.

A mounting error of an arcminute is dozens of sigma to a star tracker. Left alone it would make
the gate reject a good sensor.
"""

from fsw.maths.vectors import (
    Vector,
    add_scaled,
    mean,
    norm,
    subtract,
)

# Quick enough that a new error is inside the gate within a few samples.
_VARIANCE_GAIN = 0.02


class TrackerOffsets:
    """Each tracker's mean distance from the mean of all. They sum to zero, so nothing moves."""

    def __init__(self) -> None:
        self.offsets: dict[str, Vector] = {}
        self._first: list[dict[str, Vector]] = []
        self._samples = 0.0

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
