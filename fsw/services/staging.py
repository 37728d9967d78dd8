"""Bytes that arrive in pieces, in any order and any number of times."""

import re


class Pieces:
    def __init__(self, size: int) -> None:
        self.size = size
        self._data = bytearray(size)
        self._came = bytearray(size)

    def put(self, offset: int, data: bytes) -> None:
        end = offset + len(data)
        if end > self.size:
            raise ValueError(f"it ends at byte {end} of {self.size}")
        self._data[offset:end] = data
        self._came[offset:end] = b"\1" * len(data)

    def gaps(self) -> list[tuple[int, int]]:
        """The start and end of each run of bytes that has not come."""
        return [gap.span() for gap in re.finditer(b"\0+", self._came)]

    def over(self, base: bytes = b"") -> bytes:
        """The bytes, with any gaps filled from `base`."""
        whole = bytearray(self._data)
        for start, end in self.gaps():
            whole[start:end] = base[start:end]
        return bytes(whole)
