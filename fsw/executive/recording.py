"""A recording: what a flight started from, then what entered and left its cores in each cycle.

After a header come records: a kind byte, a u32 length, the body's CRC-32, and the body. Cycles
are numbered, and the last record counts them, so a record that the log dropped shows as a gap.
"""

import enum
import json
import struct
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile
from fsw.executive.main_link import Delivery
from fsw.executive.memory_store import describe_schedule, read_schedule
from fsw.handover import Boot
from hal.bridge.connection import MAX_MESSAGE_BYTES
from hal.bridge.frames import decode_sensors, encode_actuators, encode_sensors
from hal.records import SensorFrame

FORMAT_VERSION = 1

_HEADER = b"SLIN" + FORMAT_VERSION.to_bytes(2)
_RECORD = struct.Struct(">BII")
# The cycle's number, the delivery, and the length of the sensor frame. The outputs follow that.
_CYCLE = struct.Struct(">QBI")
_END = struct.Struct(">Q")


class _Kind(enum.IntEnum):
    START = 1
    CYCLE = 2
    END = 3


class RecordingError(ValueError):
    """The file is not a recording that this release can read."""


class RecordedStart(NamedTuple):
    spacecraft: str
    boot: Boot


class RecordedCycle(NamedTuple):
    """`number` counts from 0. `outputs` is the actuator frame, as the bridge encodes it."""

    number: int
    frame: SensorFrame
    delivery: Delivery
    outputs: bytes


class RecordedEnd(NamedTuple):
    cycles: int


Recorded = RecordedStart | RecordedCycle | RecordedEnd


class Recorder:
    def __init__(self, log: LogFile, start: RecordedStart) -> None:
        self._log = log
        self._cycles = 0
        boot = start.boot
        described = {
            "spacecraft": start.spacecraft,
            "period_s": boot.period_s,
            "defaults": {name: image.hex() for name, image in boot.defaults.items()},
            "images": {name: image.hex() for name, image in boot.images.items()},
            "dropped": sorted(boot.dropped),
            "clock_offset_s": boot.clock_offset_s,
            "notices": boot.notices,
        }
        if boot.proven:
            described["proven"] = {name: image.hex() for name, image in boot.proven.items()}
        if boot.schedule:
            described["schedule"] = describe_schedule(boot.schedule)
        log.write(_HEADER + _record(_Kind.START, json.dumps(described).encode()))

    def observe(self, cycle: Cycle) -> None:
        inputs = encode_sensors(cycle.frame)
        head = _CYCLE.pack(self._cycles, cycle.reply.delivery, len(inputs))
        self._log.write(_record(_Kind.CYCLE, head + inputs + encode_actuators(cycle.actuators)))
        self._cycles += 1

    def close(self) -> None:
        self._log.write(_record(_Kind.END, _END.pack(self._cycles)))


def read_recording(path: Path) -> Generator[Recorded, None, None]:
    """The start, each cycle, and the end if it was written. A record cut short is left out."""
    with path.open("rb") as file:
        if file.read(len(_HEADER)) != _HEADER:
            raise RecordingError(f"{path}: is not a recording of format {FORMAT_VERSION}")
        try:
            for kind, body in _records(file):
                if kind is _Kind.END:
                    yield RecordedEnd(*_END.unpack(body))
                else:
                    yield _start(body) if kind is _Kind.START else _cycle(body)
        except (
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            RecursionError,
            struct.error,
        ) as error:
            raise RecordingError(
                f"{path}: is damaged before byte {file.tell()}: {error}"
            ) from error


def _record(kind: _Kind, body: bytes) -> bytes:
    return _RECORD.pack(kind, len(body), zlib.crc32(body)) + body


def _records(file: BinaryIO) -> Iterator[tuple[_Kind, bytes]]:
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        kind, size, crc = _RECORD.unpack(head)
        if not _Kind.START <= kind <= _Kind.END or size > 2 * MAX_MESSAGE_BYTES:
            raise ValueError("a record's header is wrong")
        body = file.read(size)
        if len(body) < size:
            return
        if zlib.crc32(body) != crc:
            raise ValueError("a record's CRC is wrong")
        yield _Kind(kind), body


def _start(body: bytes) -> RecordedStart:
    described = json.loads(body)
    defaults, images, proven = (
        {name: bytes.fromhex(image) for name, image in hexes.items()}
        for hexes in (described["defaults"], described["images"], described.get("proven", {}))
    )
    boot = Boot(
        described["period_s"],
        defaults,
        images,
        frozenset(described["dropped"]),
        described["clock_offset_s"],
        tuple(described["notices"]),
        proven,
        read_schedule(described.get("schedule", [])),
    )
    return RecordedStart(described["spacecraft"], boot)


def _cycle(body: bytes) -> RecordedCycle:
    number, delivery, size = _CYCLE.unpack_from(body)
    inputs, outputs = body[_CYCLE.size : _CYCLE.size + size], body[_CYCLE.size + size :]
    return RecordedCycle(number, decode_sensors(inputs), Delivery(delivery), outputs)
