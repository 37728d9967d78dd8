"""The Safran STIM300 as a gyro. Written from datasheet TS1524 rev. 31, and untried on hardware.

The unit must be set to stream angular rate: its datagrams do not say what they hold.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import construct
import crcmod

from hal.records import Sample
from hal.serial.datagrams import Mean, Scanner, positive_option
from hal.serial.driver import Device, StreamDriver
from hal.serial.line import Line

COUNT_ARCSEC = 3600 / 2**14
RATE_ONLY = 0x90
# Every kind of datagram begins so.
HEAD = construct.Struct(
    "identifier" / construct.Int8ub, "rate" / construct.Int24sb[3], "status" / construct.Int8ub
)
# And ends so, before its CRC.
TAIL = construct.Struct("counter" / construct.Int8ub, "latency_us" / construct.Int16ub)
CRC_BYTES = 4

# The rate alone; with acceleration, inclination or both; and those four again with temperatures.
_PLAIN = (0x90, 0x91, 0x92, 0x93, 0x94, 0xA5, 0xA6, 0xA7)
_PLAIN_BYTES = (18, 28, 28, 38, 25, 42, 42, 59)
# The same eight with one more channel. The AUX ones are from vortexntnu/stim300-driver.
_WITH_AUX = (0x98, 0x99, 0x9A, 0x9B, 0x9C, 0xAD, 0xAE, 0xAF)
_WITH_PPS = tuple(range(0xF0, 0xF8))
_CHANNEL_BYTES = 4
_LENGTHS = {
    identifier: size + extra
    for identifiers, extra in (
        (_PLAIN, 0),
        (_WITH_AUX, _CHANNEL_BYTES),
        (_WITH_PPS, _CHANNEL_BYTES),
    )
    for identifier, size in zip(identifiers, _PLAIN_BYTES, strict=True)
}
_STATUS_BITS = {
    7: "system integrity fault",
    6: "starting up",
    5: "outside its operating conditions",
    4: "overload",
    3: "channel fault",
    0: "x",
    1: "y",
    2: "z",
}
# CRC-32/MPEG-2, which is not zlib's.
crc32: Callable[[bytes], int] = crcmod.mkCrcFun(0x104C11DB7, 0xFFFFFFFF, rev=False, xorOut=0)


def sealed(body: bytes) -> bytes:
    """The CRC covers the body padded to whole words, though the padding is not sent."""
    return body + crc32(body + bytes(-len(body) % 4)).to_bytes(CRC_BYTES)


def is_sound(datagram: bytes) -> bool:
    return sealed(datagram[:-CRC_BYTES]) == datagram


class Stim300(StreamDriver):
    """Reports in counts of `count_arcsec`, which a rig file takes from the `gyros` table."""

    kinds = ("tara",)
    expects = "STIM300 datagrams that hold the rate, such as 0x90"
    wire_bytes = 125 * _LENGTHS[RATE_ONLY]
    option_defaults: ClassVar[Mapping[str, Any]] = {"axes": "xyz", "count_arcsec": COUNT_ARCSEC}

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        count_arcsec = positive_option("count_arcsec", device.options["count_arcsec"])
        self._mean = Mean(device.options["axes"], COUNT_ARCSEC / count_arcsec)
        self._scanner = Scanner(lambda head: _LENGTHS.get(head[0], 0), is_sound, self.health)

    def feed(self, data: bytes) -> None:
        for datagram in self._scanner.feed(data):
            head = HEAD.parse(datagram)
            self._mean.add(head.rate, valid=not head.status)
            if head.status:
                faults = [text for bit, text in _STATUS_BITS.items() if head.status >> bit & 1]
                self.health.complaint = f"status 0x{head.status:02X} ({', '.join(faults)})"

    def read(self, line: Line) -> Sample:
        return self._mean.take()
