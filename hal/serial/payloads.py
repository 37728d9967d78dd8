"""Sunline's own payloads on NSP, for drivers and emulators alike. See docs/serial-protocol.md."""

import struct
from typing import NamedTuple

from hal.records import MAX_VALUES, Sample, Values

VERSION = 1
SAMPLE, COMMAND = 0x10, 0x11
HEADER_BYTES = 3

_FRAME_BYTES = 7
_VALID = 0x01
_SAMPLE_HEAD = struct.Struct("<BI")
_HOLD = struct.Struct("<H")
_MICRO = 1e6
# Codes of `struct`, and `u` for a time in seconds that travels as whole microseconds.
_RANGES = {"B": (0, 0xFF), "H": (0, 0xFFFF), "i": (-(2**31), 2**31 - 1), "u": (0, 2**32 - 1)}
_LARGEST_FLOAT = 3.4e38


class Layout(NamedTuple):
    """The codes of a kind's values. With `repeats`, the sample's code comes once for each axis."""

    kind_id: int
    sample: str
    command: str = ""
    repeats: bool = False

    @property
    def read_bytes(self) -> int:
        """A request and its reply, with three axes where they repeat, and nothing escaped."""
        values = struct.calcsize("<" + self.sample * (3 if self.repeats else 1))
        return 2 * (_FRAME_BYTES + HEADER_BYTES) + _SAMPLE_HEAD.size + values

    def header(self, sequence: int) -> bytes:
        return bytes((VERSION, self.kind_id, sequence & 0xFF))

    def pack_sample(self, sample: Sample) -> bytes:
        codes = self.sample * len(sample.values) if self.repeats else self.sample
        head = _SAMPLE_HEAD.pack(_VALID * sample.valid, round(sample.age_s * _MICRO))
        return head + _pack(codes, sample.values)

    def unpack_sample(self, data: bytes) -> Sample:
        flags, age_us = _SAMPLE_HEAD.unpack_from(data)
        values = data[_SAMPLE_HEAD.size :]
        count = min(len(values) // struct.calcsize(self.sample), MAX_VALUES) if self.repeats else 1
        return Sample(_unpack(self.sample * count, values), bool(flags & _VALID), age_us / _MICRO)

    def pack_command(self, hold_s: float, values: Values) -> bytes:
        return _HOLD.pack(round(hold_s * 1000)) + _pack(self.command, values)

    def unpack_command(self, data: bytes) -> tuple[float, Values]:
        return _HOLD.unpack_from(data)[0] / 1000, _unpack(self.command, data[_HOLD.size :])


RWA = Layout(1, "fB", "fB")
TARA = Layout(2, "f", repeats=True)
AST = Layout(3, "ffff")
DSS = Layout(4, "iiB")
CSS = Layout(5, "H")
REM = Layout(6, "", "u")
VALVE = Layout(7, "B", "B")
TAM = Layout(8, "i", repeats=True)
MTB = Layout(9, "", "f")
GRAY_DSS = Layout(10, "BB")
UMBILICAL = Layout(11, "")


def _pack(codes: str, values: Values) -> bytes:
    """A value beyond its type's range is clipped, as a converter would clip it."""
    fitted: list[float] = []
    for code, value in zip(codes, values, strict=True):
        low, high = _RANGES.get(code, (-_LARGEST_FLOAT, _LARGEST_FLOAT))
        clipped = min(max(value * _MICRO if code == "u" else value, low), high)
        fitted.append(clipped if code == "f" else round(clipped))
    return struct.pack("<" + codes.replace("u", "I"), *fitted)


def _unpack(codes: str, data: bytes) -> Values:
    raw = struct.unpack("<" + codes.replace("u", "I"), data)
    return tuple(v / _MICRO if c == "u" else float(v) for c, v in zip(codes, raw, strict=True))
