"""Recorded inputs: what a flight started from, then what reached its cores in each cycle.

The file is a header, then records of a kind byte, a u32 length and a body. A cycle's record also
holds a CRC-32 of its outputs, so that a replay can tell where it first differs.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile
from fsw.executive.main_link import Delivery
from fsw.handover import Boot
from hal.bridge.connection import MAX_MESSAGE_BYTES
from hal.bridge.frames import decode_sensors, encode_actuators, encode_sensors
from hal.records import ActuatorFrame, SensorFrame

FORMAT_VERSION = 1

_HEADER = b"SLIN" + FORMAT_VERSION.to_bytes(2)
_RECORD = struct.Struct(">BI")
_CYCLE = struct.Struct(">BI")
_START_RECORD, _CYCLE_RECORD = 1, 2


class RecordingError(ValueError):
    """The file is not a recording that this release can read."""


class RecordedStart(NamedTuple):
    spacecraft: str
    boot: Boot


class RecordedCycle(NamedTuple):
    frame: SensorFrame
    delivery: Delivery
    output_crc: int


def output_crc(actuators: ActuatorFrame) -> int:
    return zlib.crc32(encode_actuators(actuators))


class Recorder:
    def __init__(self, log: LogFile, start: RecordedStart) -> None:
        self._log = log
        boot = start.boot
        described = {
            "spacecraft": start.spacecraft,
            "period_s": boot.period_s,
            "defaults": {name: image.hex() for name, image in boot.defaults.items()},
            "images": {name: image.hex() for name, image in boot.images.items()},
            "notices": boot.notices,
        }
        log.write(_HEADER + _record(_START_RECORD, json.dumps(described).encode()))

    def observe(self, cycle: Cycle) -> None:
        head = _CYCLE.pack(cycle.reply.delivery, output_crc(cycle.actuators))
        self._log.write(_record(_CYCLE_RECORD, head + encode_sensors(cycle.frame)))


def read_recording(path: Path) -> Iterator[RecordedStart | RecordedCycle]:
    """The start, then each cycle. A last record that was cut short is left out."""
    with path.open("rb") as file:
        if file.read(len(_HEADER)) != _HEADER:
            raise RecordingError(f"{path}: not a recording of format {FORMAT_VERSION}")
        try:
            for kind, body in _records(file):
                yield _start(body) if kind == _START_RECORD else _cycle(body)
        except (ValueError, KeyError, TypeError, AttributeError, struct.error) as error:
            raise RecordingError(f"{path}: damaged before byte {file.tell()}: {error}") from error


def _record(kind: int, body: bytes) -> bytes:
    return _RECORD.pack(kind, len(body)) + body


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        kind, size = _RECORD.unpack(head)
        if kind not in (_START_RECORD, _CYCLE_RECORD) or size > MAX_MESSAGE_BYTES:
            raise ValueError("a record's header is wrong")
        body = file.read(size)
        if len(body) == size:
            yield kind, body


def _start(body: bytes) -> RecordedStart:
    described = json.loads(body)
    defaults, images = (
        {name: bytes.fromhex(image) for name, image in described[key].items()}
        for key in ("defaults", "images")
    )
    boot = Boot(described["period_s"], defaults, images, notices=tuple(described["notices"]))
    return RecordedStart(described["spacecraft"], boot)


def _cycle(body: bytes) -> RecordedCycle:
    delivery, crc = _CYCLE.unpack_from(body)
    return RecordedCycle(decode_sensors(body[_CYCLE.size :]), Delivery(delivery), crc)
