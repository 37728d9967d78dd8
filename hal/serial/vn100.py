"""The VectorNav VN-100 as a gyro, a magnetometer or an attitude source, or all three at once.

Written from manual UM001 rev. 2.22 and ArduPilot's driver, and untried on hardware.
"""

import math
import struct
from binascii import crc_hqx
from collections.abc import Mapping
from functools import reduce
from operator import xor
from typing import Any, ClassVar

from hal.records import Sample, Values, device_kind
from hal.serial.datagrams import Mean, Scanner, positive_option
from hal.serial.driver import Device, StreamDriver
from hal.serial.line import Line, NoAnswerError

PACKET_HZ = 50
# Bits of the common group. The field comes with the temperature and pressure.
QUATERNION, RATE, FIELD = 4, 5, 10
WANTED = 1 << QUATERNION | 1 << RATE | 1 << FIELD
COMMON_GROUP = b"\xfa\x01"

_SENSOR_HZ = 800
_FIELD_BYTES = {0: 8, 3: 12, QUATERNION: 16, RATE: 12, 8: 12, 9: 24, FIELD: 20}
_KNOWN = sum(1 << bit for bit in _FIELD_BYTES)
_HEAD_BYTES, _CRC_BYTES = 4, 2
_ARCSEC = math.radians(1 / 3600)
_NT_PER_GAUSS = 1e5


def sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def packet_length(head: bytes) -> int:
    """0 unless it begins a packet of common fields that we know the sizes of."""
    mask = int.from_bytes(head[2:_HEAD_BYTES], "little")
    if not head.startswith(COMMON_GROUP) or not mask or mask & ~_KNOWN:
        return 0
    return _HEAD_BYTES + sum(n for bit, n in _FIELD_BYTES.items() if mask >> bit & 1) + _CRC_BYTES


def is_sound(packet: bytes) -> bool:
    return crc_hqx(packet[1:], 0) == 0


def packet_fields(packet: bytes) -> dict[int, Values]:
    """Each field by its bit, read as floats."""
    mask, at, fields = int.from_bytes(packet[2:_HEAD_BYTES], "little"), _HEAD_BYTES, {}
    for bit, size in _FIELD_BYTES.items():
        if mask >> bit & 1:
            fields[bit] = struct.unpack_from(f"<{size // 4}f", packet, at)
            at += size
    return fields


def si_per_count(kind: str, options: Mapping[str, Any]) -> float:
    """In the device's own units: rad/s for a gyro, and gauss for a magnetometer."""
    if kind == "tam":
        return positive_option("count_nt", options["count_nt"]) / _NT_PER_GAUSS
    return positive_option("count_arcsec", options["count_arcsec"]) * _ARCSEC


class Vn100(StreamDriver):
    """Its attitude is from north-east-down, which then stands in for the inertial frame."""

    kinds = ("tara", "tam", "ast")
    wire_bytes = PACKET_HZ * packet_length(COMMON_GROUP + WANTED.to_bytes(2, "little"))
    option_defaults: ClassVar[Mapping[str, Any]] = {
        "axes": "xyz",
        "count_arcsec": 1.0,
        "count_nt": 1.0,
        "delay_s": 0.5 / PACKET_HZ,
        "output_port": 1,
    }

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        kind, options = device_kind(device.name), device.options
        if options["output_port"] not in (1, 2):
            raise ValueError("options.output_port: needs 1 or 2")
        if not 0 <= options["delay_s"] <= 1:
            raise ValueError("options.delay_s: is outside 0 to 1")
        self._bit = {"tara": RATE, "tam": FIELD, "ast": QUATERNION}[kind]
        self._mean = Mean(options["axes"], 1 / si_per_count(kind, options))
        self._attitude: Values | None = None
        self._scanner = Scanner(packet_length, is_sound, self.health)

    def start(self, line: Line) -> None:
        """Text output off and binary output 1 on. Nothing is saved in the unit's flash."""
        output = f"{self.device.options['output_port']},{_SENSOR_HZ // PACKET_HZ},01,{WANTED:04X}"
        line.send(sentence("VNWRG,06,0") + sentence(f"VNWRG,75,{output}"))

    def feed(self, data: bytes) -> None:
        for packet in self._scanner.feed(data):
            values = packet_fields(packet).get(self._bit)
            if values and self._bit == QUATERNION:
                self._attitude = values
            elif values:
                self._mean.add(values[:3])

    def read(self, line: Line) -> Sample:
        if self._bit != QUATERNION:
            return self._mean.take()
        attitude, self._attitude = self._attitude, None
        if attitude is None:
            raise NoAnswerError("no datagram came")
        return Sample(attitude, any(attitude), self.device.options["delay_s"])
