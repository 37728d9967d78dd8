"""A seeded noise stream for each device, so that adding or failing one leaves the rest alone."""

import zlib
from collections.abc import Iterator
from itertools import chain, repeat

import numpy as np

_BLOCK = 1024


class Noise:
    def __init__(self, seed: int, device: str) -> None:
        key = zlib.crc32(device.encode())
        generator = np.random.default_rng([seed, key, 0])
        blocks = (generator.standard_normal(size).tolist() for size in repeat(_BLOCK))
        stream: Iterator[float] = chain.from_iterable(blocks)
        self.normal = stream.__next__
        self._wild = np.random.default_rng([seed, key, 1])

    def wild(self, low: float, high: float) -> float:
        return float(self._wild.uniform(low, high))
