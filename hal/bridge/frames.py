"""Sensor and actuator frames as bytes, for the bridge and for recordings.

The declarations are the format. construct takes far longer than `struct` over a frame, so the
functions use `struct`, and a test holds them to the declarations.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from construct import (
    Flag,
    Float64b,
    GreedyBytes,
    Int8ub,
    Int16ub,
    Int64ub,
    PaddedString,
    Prefixed,
    PrefixedArray,
    Struct,
    this,
)

from hal.records import (
    MAX_DEVICES,
    MAX_NAME_BYTES,
    MAX_VALUES,
    ActuatorFrame,
    Sample,
    SensorFrame,
)

DEVICE_NAME = PaddedString(MAX_NAME_BYTES, "ascii")
PACKETS = PrefixedArray(Int16ub, Prefixed(Int16ub, GreedyBytes))
SAMPLE = Struct(
    device=DEVICE_NAME,
    count=Int8ub,
    valid=Flag,
    age_s=Float64b,
    readings=Float64b[this.count],
)
COMMAND = Struct(device=DEVICE_NAME, settings=PrefixedArray(Int8ub, Float64b))
SENSOR_FRAME = Struct(
    tick=Int64ub,
    time_s=Float64b,
    samples=PrefixedArray(Int16ub, SAMPLE),
    uplink=PACKETS,
)
ACTUATOR_FRAME = Struct(commands=PrefixedArray(Int16ub, COMMAND), downlink=PACKETS)

_SENSOR_HEAD = struct.Struct(">QdH")
_COUNT = struct.Struct(">H")
_NO_PACKETS = bytes(_COUNT.size)
_SAMPLES = [struct.Struct(f">{MAX_NAME_BYTES}sB?d{n}d") for n in range(MAX_VALUES + 1)]
_COMMANDS = [struct.Struct(f">{MAX_NAME_BYTES}sB{n}d") for n in range(MAX_VALUES + 1)]


class FrameError(ValueError):
    """The bytes are not a frame."""


def encode_sensors(frame: SensorFrame) -> bytes:
    flat: list[object] = [frame.tick, frame.time_s, len(frame.samples)]
    counts: list[int] = []
    for name, (values, valid, age_s) in frame.samples.items():
        counts.append(count := len(values))
        flat += (name.encode(), count, valid, age_s)
        flat += values
    return _sensor_layout(bytes(counts)).pack(*flat) + _encode_packets(frame.uplink)


def encode_actuators(frame: ActuatorFrame) -> bytes:
    parts = [_COUNT.pack(len(frame.commands))]
    for name, values in frame.commands.items():
        parts.append(_COMMANDS[len(values)].pack(name.encode(), len(values), *values))
    return b"".join(parts) + _encode_packets(frame.downlink)


def decode_sensors(data: bytes) -> SensorFrame:
    reader = _Reader(data)
    tick, time_s, count = reader.take(_SENSOR_HEAD)
    samples = {
        name: Sample(rest[2:], rest[0], rest[1]) for name, rest in reader.devices(count, _SAMPLES)
    }
    return SensorFrame(tick, time_s, samples, reader.closing_packets())


def decode_actuators(data: bytes) -> ActuatorFrame:
    reader = _Reader(data)
    commands = dict(reader.devices(reader.take(_COUNT)[0], _COMMANDS))
    return ActuatorFrame(commands, reader.closing_packets())


@lru_cache(maxsize=64)
def _sensor_layout(value_counts: bytes) -> struct.Struct:
    """For a whole frame, so that it takes one call to `pack`."""
    return struct.Struct(
        _SENSOR_HEAD.format + "".join(_SAMPLES[n].format[1:] for n in value_counts)
    )


def _encode_packets(packets: Sequence[bytes]) -> bytes:
    if not packets:
        return _NO_PACKETS
    parts = [len(packet).to_bytes(2, "big") + packet for packet in packets]
    return len(packets).to_bytes(2, "big") + b"".join(parts)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._offset = 0

    def take(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self._bytes(layout.size))

    def devices(
        self, count: int, layouts: list[struct.Struct]
    ) -> list[tuple[str, tuple[Any, ...]]]:
        if count > MAX_DEVICES:
            raise FrameError(f"it lists {count} devices, and the limit is {MAX_DEVICES}")
        devices = []
        for _ in range(count):
            at = self._offset + MAX_NAME_BYTES
            value_count = self._data[at] if at < len(self._data) else 0
            if value_count > MAX_VALUES:
                raise FrameError(f"a device has {value_count} values; the limit is {MAX_VALUES}")
            entry = self.take(layouts[value_count])
            devices.append((entry[0].rstrip(b"\0").decode("ascii", "replace"), entry[2:]))
        return devices

    def closing_packets(self) -> list[bytes]:
        packets = [self._bytes(self.take(_COUNT)[0]) for _ in range(self.take(_COUNT)[0])]
        if self._offset != len(self._data):
            raise FrameError(f"{len(self._data) - self._offset} bytes follow its end")
        return packets

    def _bytes(self, size: int) -> bytes:
        start, self._offset = self._offset, self._offset + size
        if self._offset > len(self._data):
            raise FrameError("it is cut short")
        return self._data[start : self._offset]
