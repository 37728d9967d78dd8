"""A seeded noise stream for each device, so that adding or failing one leaves the rest alone."""

import math
import zlib
from array import array
from collections.abc import Iterator

import numpy as np

# Draws are made this many at a time, which has no effect on their values.
_BLOCK = 1024
_LEAST_WILD_SIGMAS = 20


def generator(seed: int, name: str, stream: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode()), stream])


class Noise:
    def __init__(self, seed: int, device: str) -> None:
        self._generator = generator(seed, device)
        self._drawn: Iterator[float] = iter(())
        self._garbage = generator(seed, device, 1)

    def normal(self) -> float:
        draw = next(self._drawn, None)
        if draw is not None:
            return draw
        # A list's floats would lie scattered, and each would miss the processor's cache.
        self._drawn = iter(array("d", self._generator.standard_normal(_BLOCK).tobytes()))
        return next(self._drawn)

    def garbage(self, low: float, high: float) -> float:
        """Uniform, from a stream of its own, so that the fault leaves the noise as it was."""
        return float(self._garbage.uniform(low, high))


class Outliers:
    """Which of a device's samples are wild, and by how much. The stream is its own."""

    def __init__(self, seed: int, device: str, share: float) -> None:
        self._generator = generator(seed, device, 2)
        self._share = share
        # With no outliers, the count is past zero from the start.
        self._samples_left = self._gap() if share else 0

    def is_due(self) -> bool:
        """Ask once for each sample."""
        self._samples_left -= 1
        if self._samples_left:
            return False
        self._samples_left = self._gap()
        return True

    def error(self, axes: int, sigma: float, full_scale: float) -> list[float]:
        """In any direction, with a size that is log-uniform from 20 sigma to full scale."""
        least = min(max(_LEAST_WILD_SIGMAS * sigma, 1e-6 * full_scale), full_scale)
        size = least * math.pow(full_scale / least, float(self._generator.random()))
        along = self._generator.standard_normal(axes)
        norm = math.sqrt(along.dot(along))
        return [part * size / norm for part in along.tolist()]

    def _gap(self) -> int:
        return int(self._generator.geometric(self._share))
