"""A seeded noise stream for each device, so that adding or failing one leaves the rest alone."""

import zlib

import numpy as np

_BLOCK = 1024


class Noise:
    def __init__(self, seed: int, device: str) -> None:
        key = zlib.crc32(device.encode())
        self._generator = np.random.default_rng([seed, key, 0])
        self._drawn: list[float] = []
        self._used = _BLOCK
        self._wild = np.random.default_rng([seed, key, 1])

    def normal(self) -> float:
        if self._used == _BLOCK:
            self._drawn, self._used = self._generator.standard_normal(_BLOCK).tolist(), 0
        self._used += 1
        return self._drawn[self._used - 1]

    def wild(self, low: float, high: float) -> float:
        return float(self._wild.uniform(low, high))
