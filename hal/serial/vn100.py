"""The VectorNav VN-100 as a gyro, accelerometer, magnetometer or attitude source, or all at once.

Written from manual UM001 rev. 2.22 and ArduPilot's driver, and untried on hardware.
"""

import math
import re
from binascii import crc_hqx
from collections.abc import Mapping
from functools import reduce
from operator import xor
from typing import Any, ClassVar

from construct import Float32l, Int8ul, Int16ul, Int64ul, Struct

from hal.records import Sample, Values, device_kind
from hal.serial.datagrams import Mean, Scanner, positive_option
from hal.serial.driver import Device, StreamDriver
from hal.serial.flat import flat
from hal.serial.line import Line, NoAnswerError

PACKET_HZ = 50
# A packet is this head, the fields whose bits are set, and a CRC that comes high byte first.
HEAD = flat(Struct("sync" / Int8ul, "groups" / Int8ul, "fields" / Int16ul))
SYNC, COMMON_GROUP = 0xFA, 0x01
CRC_BYTES = 2
# Bits of the common group. The rate and acceleration of `IMU` are raw. Those of bits 5 and 8 have
# the unit's own estimate of their bias taken off, which moves under our filter's estimate.
QUATERNION, IMU, FIELD = 4, 9, 10
FIELDS = {
    0: flat(Struct("since_start_ns" / Int64ul)),
    3: flat(Struct("yaw_pitch_roll_deg" / Float32l[3])),
    QUATERNION: flat(Struct("quaternion" / Float32l[4])),
    5: flat(Struct("filtered_rate_rad_s" / Float32l[3])),
    8: flat(Struct("filtered_acceleration_m_s2" / Float32l[3])),
    IMU: flat(Struct("acceleration_m_s2" / Float32l[3], "rate_rad_s" / Float32l[3])),
    FIELD: flat(Struct("field_gauss" / Float32l[3], "celsius" / Float32l, "kpa" / Float32l)),
}
WANTED = 1 << QUATERNION | 1 << IMU | 1 << FIELD
# For each kind of device, its field and its place in that field.
SOURCES = {
    "ast": (QUATERNION, slice(0, 4)),
    "acc": (IMU, slice(0, 3)),
    "tara": (IMU, slice(3, 6)),
    "tam": (FIELD, slice(0, 3)),
}

_SENSOR_HZ = 800
_KNOWN = sum(1 << bit for bit in FIELDS)
_ARCSEC = math.radians(1 / 3600)
_NT_PER_GAUSS = 1e5
_ERROR = re.compile(rb"\$VNERR,([0-9A-F]{1,3})\*")
_LONGEST_ERROR_BYTES = len("$VNERR,255*")
# Codes from ten up are taken in decimal or in hexadecimal.
_ERRORS = {
    "1": "hard fault",
    "2": "serial buffer overflow",
    "3": "invalid checksum",
    "4": "invalid command",
    "5": "not enough parameters",
    "6": "too many parameters",
    "7": "invalid parameter",
    "8": "invalid register",
    "9": "unauthorized access",
    **dict.fromkeys(("10", "A"), "watchdog reset"),
    **dict.fromkeys(("11", "B"), "output buffer overflow"),
    **dict.fromkeys(("12", "C"), "its baud rate is too low for this output"),
    **dict.fromkeys(("255", "FF"), "error buffer overflow"),
}


def sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def packet_length(head: bytes) -> int:
    """0 unless it begins a packet of common fields that we know the sizes of."""
    sync, groups, mask = HEAD.unpack_from(head)
    if (sync, groups) != (SYNC, COMMON_GROUP) or not mask or mask & ~_KNOWN:
        return 0
    return HEAD.size + sum(f.size for bit, f in FIELDS.items() if mask >> bit & 1) + CRC_BYTES


def is_sound(packet: bytes) -> bool:
    return crc_hqx(packet[1:], 0) == 0


def packet_fields(packet: bytes) -> dict[int, Values]:
    """Each field by its bit."""
    mask, at, fields = HEAD.unpack_from(packet)[2], HEAD.size, {}
    for bit, field in FIELDS.items():
        if mask >> bit & 1:
            fields[bit] = field.unpack_from(packet, at)
            at += field.size
    return fields


def si_per_count(kind: str, options: Mapping[str, Any]) -> float:
    """In the device's own units: rad/s for a gyro, m/s^2, and gauss for a magnetometer."""
    if kind == "tam":
        return positive_option("count_nt", options["count_nt"]) / _NT_PER_GAUSS
    if kind == "tara":
        return positive_option("count_arcsec", options["count_arcsec"]) * _ARCSEC
    return 1.0


class Vn100(StreamDriver):
    """Its attitude is from north-east-down, which then stands in for the inertial frame."""

    kinds = ("tara", "acc", "tam", "ast")
    expects = f"VN-100 packets of groups 0x{COMMON_GROUP:02X} and fields 0x{WANTED:04X}"
    wire_bytes = PACKET_HZ * packet_length(HEAD.pack(SYNC, COMMON_GROUP, WANTED))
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
        if kind == "acc" and len(options["axes"]) != 3:
            raise ValueError("options.axes: an accelerometer has three")
        self._bit, self._place = SOURCES[kind]
        self._unsearched = b""
        self._mean = Mean(options["axes"], 1 / si_per_count(kind, options))
        self._attitude: Values | None = None
        self._scanner = Scanner(packet_length, is_sound, self.health)

    def start(self, line: Line) -> None:
        """Text output off and binary output 1 on. Nothing is saved in the unit's flash."""
        output = f"{self.device.options['output_port']},{_SENSOR_HZ // PACKET_HZ},01,{WANTED:04X}"
        line.send(sentence("VNWRG,06,0") + sentence(f"VNWRG,75,{output}"))

    def feed(self, data: bytes) -> None:
        self._note_errors(data)
        for packet in self._scanner.feed(data):
            values = packet_fields(packet).get(self._bit)
            if values and self._bit == QUATERNION:
                self._attitude = values
            elif values:
                self._mean.add(values[self._place])

    def read(self, line: Line) -> Sample:
        if self._bit != QUATERNION:
            return self._mean.take()
        attitude, self._attitude = self._attitude, None
        if attitude is None:
            raise NoAnswerError("no datagram came")
        return Sample(attitude, any(attitude), self.device.options["delay_s"])

    def _note_errors(self, data: bytes) -> None:
        *searched, rest = _ERROR.split(self._unsearched + data)
        self._unsearched = rest[-_LONGEST_ERROR_BYTES:]
        for code in searched[1::2]:
            meaning = _ERRORS.get(code.decode().lstrip("0"), "an unknown error")
            self.health.complaint = f"$VNERR,{code.decode()} ({meaning})"
