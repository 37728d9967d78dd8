"""A seeded noise stream for each device, so that adding or failing one leaves the rest alone."""

import zlib

import numpy as np

_BLOCK = 1024


class Noise:
    def __init__(self, seed: int, device: str) -> None:
        key = zlib.crc32(device.encode())
        self._generator = np.random.default_rng([seed, key, 0])
        self._drawn: list[float] = []
        self._wild = np.random.default_rng([seed, key, 1])

    def normal(self) -> float:
        if not self._drawn:
            self._drawn = self._generator.standard_normal(_BLOCK)[::-1].tolist()
        return self._drawn.pop()

    def wild(self, low: float, high: float) -> float:
        return float(self._wild.uniform(low, high))
