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

_LENGTHS = {0x90: 18, 0x91: 28, 0x92: 28, 0x93: 38, 0x94: 25, 0xA5: 42, 0xA6: 42, 0xA7: 59}
_CRC_BYTES = 4
# CRC-32/MPEG-2, which is not zlib's.
crc32: Callable[[bytes], int] = crcmod.mkCrcFun(0x104C11DB7, 0xFFFFFFFF, rev=False, xorOut=0)


def sealed(body: bytes) -> bytes:
    """The CRC covers the body padded to whole words, though the padding is not sent."""
    return body + crc32(body + bytes(-len(body) % 4)).to_bytes(_CRC_BYTES)


class Stim300(StreamDriver):
    """Reports in counts of `count_arcsec`, which a rig file takes from the `gyros` table."""

    kinds = ("tara",)
    wire_bytes = 125 * _LENGTHS[RATE_ONLY]
    option_defaults: ClassVar[Mapping[str, Any]] = {"axes": "xyz", "count_arcsec": COUNT_ARCSEC}

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        count_arcsec = positive_option("count_arcsec", device.options["count_arcsec"])
        self._mean = Mean(device.options["axes"], COUNT_ARCSEC / count_arcsec)
        self._scanner = Scanner(
            lambda head: _LENGTHS.get(head[0], 0),
            lambda datagram: sealed(datagram[:-_CRC_BYTES]) == datagram,
            self.health,
        )

    def feed(self, data: bytes) -> None:
        for datagram in self._scanner.feed(data):
            head = HEAD.parse(datagram)
            self._mean.add(head.rate, valid=not head.status)

    def read(self, line: Line) -> Sample:
        return self._mean.take()
