"""Sunline's own payloads on NSP, for drivers and emulators alike. See docs/serial-protocol.md."""

import struct

from construct import Float32l, Int8ul, Int16ul, Int32sl, Int32ul, Struct

from hal.records import MAX_VALUES, Sample, Values
from hal.serial.flat import flat
from hal.serial.nsp import FRAMING_BYTES

VERSION = 1
SAMPLE, COMMAND = 0x10, 0x11

HEADER = Struct("version" / Int8ul, "kind" / Int8ul, "sequence" / Int8ul)
SAMPLE_HEAD = Struct("flags" / Int8ul, "age_us" / Int32ul)
COMMAND_HEAD = Struct("hold_ms" / Int16ul)
HEADER_BYTES: int = HEADER.sizeof()

_HEADER, _SAMPLE_HEAD, _COMMAND_HEAD = flat(HEADER), flat(SAMPLE_HEAD), flat(COMMAND_HEAD)
_NOTHING = Struct()
_VALID = 0x01
_MICRO = 1e6
# By the codes of `struct`.
_RANGES = {
    "B": (0, 0xFF),
    "H": (0, 0xFFFF),
    "l": (-(2**31), 2**31 - 1),
    "L": (0, 2**32 - 1),
    "f": (-3.4e38, 3.4e38),
}


class Numbers:
    """A declaration's fields as the HAL's values. One named `*_us` is seconds on the HAL."""

    def __init__(self, declaration: Struct) -> None:
        self.declaration = declaration
        self._packer = flat(declaration)
        self._codes = self._packer.format[1:]
        self._scales = [_MICRO if f.name.endswith("_us") else 1.0 for f in declaration.subcons]
        self.size = self._packer.size

    def pack(self, values: Values) -> bytes:
        """A value beyond its type's range is clipped, as a converter would clip it."""
        fitted: list[float] = []
        for code, scale, value in zip(self._codes, self._scales, values, strict=True):
            low, high = _RANGES[code]
            clipped = min(max(value * scale, low), high)
            fitted.append(clipped if code == "f" else round(clipped))
        return self._packer.pack(*fitted)

    def unpack(self, data: bytes) -> Values:
        raw = self._packer.unpack(data)
        return tuple(value / scale for value, scale in zip(raw, self._scales, strict=True))


class Layout:
    """One kind's payloads. With `repeats`, the sample's one field comes once for each axis."""

    def __init__(
        self, kind_id: int, sample: Struct, command: Struct = _NOTHING, repeats: bool = False
    ) -> None:
        self.kind_id = kind_id
        self.sample = Numbers(sample)
        self.command = Numbers(command)
        self.repeats = repeats

    @property
    def read_bytes(self) -> int:
        """A request and its reply, with three axes where they repeat, and nothing escaped."""
        values = self.sample.size * (3 if self.repeats else 1)
        return 2 * (FRAMING_BYTES + HEADER_BYTES) + _SAMPLE_HEAD.size + values

    @property
    def sample_size_text(self) -> str:
        """How long a sample is after the header, for a complaint."""
        if self.repeats:
            return f"{_SAMPLE_HEAD.size} and {self.sample.size} for each of 1 to {MAX_VALUES} axes"
        return str(_SAMPLE_HEAD.size + self.sample.size)

    def header(self, sequence: int) -> bytes:
        return _HEADER.pack(VERSION, self.kind_id, sequence & 0xFF)

    def pack_sample(self, sample: Sample) -> bytes:
        head = _SAMPLE_HEAD.pack(_VALID * sample.valid, round(sample.age_s * _MICRO))
        if self.repeats:
            return head + b"".join(self.sample.pack((value,)) for value in sample.values)
        return head + self.sample.pack(sample.values)

    def unpack_sample(self, data: bytes) -> Sample:
        """Raises struct.error if it is not of this kind's length."""
        flags, age_us = _SAMPLE_HEAD.unpack_from(data)
        rest, size = data[_SAMPLE_HEAD.size :], self.sample.size
        if not self.repeats:
            values = self.sample.unpack(rest)
        elif len(rest) <= MAX_VALUES * size:
            axes = range(0, len(rest), size)
            values = tuple(self.sample.unpack(rest[at : at + size])[0] for at in axes)
        else:
            raise struct.error("too many axes")
        return Sample(values, bool(flags & _VALID), age_us / _MICRO)

    def pack_command(self, hold_s: float, values: Values) -> bytes:
        return _COMMAND_HEAD.pack(round(hold_s * 1000)) + self.command.pack(values)

    def unpack_command(self, data: bytes) -> tuple[float, Values]:
        (hold_ms,) = _COMMAND_HEAD.unpack_from(data)
        return hold_ms / 1000, self.command.unpack(data[_COMMAND_HEAD.size :])


RWA = Layout(
    1,
    sample=Struct("speed_rad_s" / Float32l, "powered" / Int8ul),
    command=Struct("torque_nm" / Float32l, "powered" / Int8ul),
)
TARA = Layout(2, Struct("counts_s" / Float32l), repeats=True)
AST = Layout(3, Struct("x" / Float32l, "y" / Float32l, "z" / Float32l, "w" / Float32l))
DSS = Layout(4, Struct("x_counts" / Int32sl, "y_counts" / Int32sl, "head" / Int8ul))
CSS = Layout(5, Struct("counts" / Int16ul))
REM = Layout(6, _NOTHING, command=Struct("on_time_us" / Int32ul))
VALVE = Layout(7, Struct("open" / Int8ul), command=Struct("open" / Int8ul))
TAM = Layout(8, Struct("counts" / Int32sl), repeats=True)
MTB = Layout(9, _NOTHING, command=Struct("dipole_a_m2" / Float32l))
GRAY_DSS = Layout(10, Struct("first_code" / Int8ul, "second_code" / Int8ul))
UMBILICAL = Layout(11, _NOTHING)
ACC = Layout(12, Struct("x_m_s2" / Float32l, "y_m_s2" / Float32l, "z_m_s2" / Float32l))
