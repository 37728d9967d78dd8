"""A recording: what a flight started from, then what entered and left its cores in each cycle.

The declarations below are the file. Cycles are numbered, and the last record counts them, so a
record that the log dropped shows as a gap. The downlink is in the telemetry log, so the recording
holds only its size and CRC.
"""

import enum
import json
import zlib
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from construct import (
    Bytes,
    Const,
    ConstructError,
    GreedyBytes,
    Int8ub,
    Int16ub,
    Int32ub,
    Int64ub,
    Prefixed,
    Struct,
    Terminated,
    this,
)

from fsw.design import Design, design_as_text, design_from_text
from fsw.executive.changes import decode_changes, encode_changes
from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile
from fsw.executive.main_link import Delivery
from fsw.executive.memory_store import describe_schedule, read_schedule
from fsw.handover import Boot
from hal.bridge.connection import MAX_MESSAGE_BYTES
from hal.bridge.frames import decode_actuators, decode_sensors, encode_actuators, encode_sensors
from hal.records import ActuatorFrame, Commands, SensorFrame
from tlm_cmd.layouts import flat

FORMAT_VERSION = 2
FORMATS_READ = (1, 2)

# The file is this header, then records. Each is a RECORD_HEADER and a body of its kind.
HEADER = Struct(magic=Const(b"SLIN"), format=Int16ub)
RECORD_HEADER = Struct(kind=Int8ub, size=Int32ub, crc_32=Int32ub)

# A START is a JSON object, which format 2 compresses with zlib.
END = Struct("cycles" / Int64ub, Terminated)
# The changes give a CYCLE_CONTENTS, from that of the cycle before. The frames are the bridge's.
CYCLE = Struct(number=Int64ub, changes=GreedyBytes)
CYCLE_HEAD = Struct(
    delivery=Int8ub, downlink_size=Int32ub, downlink_crc_32=Int32ub, sensors_size=Int32ub
)
CYCLE_CONTENTS = Struct(
    head=CYCLE_HEAD,
    sensors=Bytes(this.head.sensors_size),
    actuators=GreedyBytes,  # With no downlink.
)
CYCLE_OF_FORMAT_1 = Struct(
    number=Int64ub,
    delivery=Int8ub,
    sensors=Prefixed(Int32ub, GreedyBytes),
    actuators=GreedyBytes,
)

_RECORD_HEADER = flat(RECORD_HEADER)
_CYCLE_NUMBER = flat(CYCLE.number)
_CYCLE_HEAD = flat(CYCLE_HEAD)
_MAX_RECORD_BYTES = 2 * MAX_MESSAGE_BYTES


class _Kind(enum.IntEnum):
    START = 1
    CYCLE = 2
    END = 3


class RecordingError(ValueError):
    """The file is not a recording that this release can read."""


class RecordedStart(NamedTuple):
    """`spacecraft` is its family. With no `design`, it is that mission's."""

    spacecraft: str
    boot: Boot
    design: Design | None = None


class Digest(NamedTuple):
    """Of a cycle's downlink packets, end to end."""

    size: int
    crc_32: int


class RecordedCycle(NamedTuple):
    """`number` counts from 0. Only format 1 has the `downlink` itself."""

    number: int
    frame: SensorFrame
    delivery: Delivery
    commands: Commands
    digest: Digest
    downlink: Sequence[bytes] | None = None


class RecordedGap(NamedTuple):
    """Cycles that the log dropped. Reading ends here, since each cycle builds on the last."""

    cycles: range


class RecordedEnd(NamedTuple):
    cycles: int


Recorded = RecordedStart | RecordedCycle | RecordedGap | RecordedEnd


def digest_of(downlink: Sequence[bytes]) -> Digest:
    joined = b"".join(downlink)
    return Digest(len(joined), zlib.crc32(joined))


class Recorder:
    def __init__(self, log: LogFile, start: RecordedStart) -> None:
        self._log = log
        self._cycles = 0
        self._last_contents = b""
        boot = start.boot
        patched = {n: image for n, image in boot.images.items() if image != boot.defaults.get(n)}
        described = {
            "spacecraft": start.spacecraft,
            "period_s": boot.period_s,
            "defaults": {name: image.hex() for name, image in boot.defaults.items()},
            "images": {name: image.hex() for name, image in patched.items()},
            "dropped": sorted(boot.dropped),
            "clock_offset_s": boot.clock_offset_s,
            "notices": boot.notices,
        }
        if start.design:
            described["design"] = design_as_text(start.design)
        if boot.proven:
            described["proven"] = {name: image.hex() for name, image in boot.proven.items()}
        if boot.schedule:
            described["schedule"] = describe_schedule(boot.schedule)
        body = zlib.compress(json.dumps(described).encode())
        log.write(HEADER.build({"format": FORMAT_VERSION}) + _record(_Kind.START, body))

    def observe(self, cycle: Cycle) -> None:
        sensors = encode_sensors(cycle.frame)
        downlink = b"".join(cycle.actuators.downlink)
        head = _CYCLE_HEAD.pack(
            cycle.reply.delivery, len(downlink), zlib.crc32(downlink), len(sensors)
        )
        contents = head + sensors + encode_actuators(ActuatorFrame(cycle.actuators.commands, ()))
        changes = encode_changes(contents, self._last_contents)
        self._log.write(_record(_Kind.CYCLE, _CYCLE_NUMBER.pack(self._cycles) + changes))
        self._last_contents = contents
        self._cycles += 1

    def close(self) -> None:
        self._log.write(_record(_Kind.END, END.build({"cycles": self._cycles})))


def read_recording(path: Path) -> Generator[Recorded, None, None]:
    """The start, each cycle, then the end or a gap if there is one. A cut record is left out."""
    with path.open("rb") as file:
        try:
            version = HEADER.parse_stream(file).format
        except ConstructError as error:
            raise RecordingError(f"{path}: is not a recording") from error
        if version not in FORMATS_READ:
            raise RecordingError(
                f"{path}: has format {version}; this release reads up to {FORMAT_VERSION}"
            )
        try:
            yield from _decoded(_records(file), version)
        except (
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            RecursionError,
            ConstructError,
            zlib.error,
        ) as error:
            cause = "a record has the wrong size" if isinstance(error, ConstructError) else error
            raise RecordingError(
                f"{path}: is damaged before byte {file.tell()}: {cause}"
            ) from error


def _record(kind: _Kind, body: bytes) -> bytes:
    return _RECORD_HEADER.pack(kind, len(body), zlib.crc32(body)) + body


def _records(file: BinaryIO) -> Iterator[tuple[_Kind, bytes]]:
    while len(head := file.read(_RECORD_HEADER.size)) == _RECORD_HEADER.size:
        kind, size, crc = _RECORD_HEADER.unpack(head)
        if not _Kind.START <= kind <= _Kind.END or size > _MAX_RECORD_BYTES:
            raise ValueError("a record's header is wrong")
        body = file.read(size)
        if len(body) < size:
            return
        if zlib.crc32(body) != crc:
            raise ValueError("a record's CRC is wrong")
        yield _Kind(kind), body


def _decoded(records: Iterator[tuple[_Kind, bytes]], version: int) -> Iterator[Recorded]:
    due, contents = 0, b""
    for kind, body in records:
        if kind is _Kind.START:
            yield _start(body if version == 1 else _inflated(body))
            continue
        # Cycles of either format start with their number.
        found = END.parse(body).cycles if kind is _Kind.END else CYCLE.number.parse(body)
        if found < due:
            raise ValueError(f"the records are out of order after cycle {due}")
        if found > due:
            yield RecordedGap(range(due, found))
            return
        if kind is _Kind.END:
            yield RecordedEnd(found)
            return
        if version == 1:
            yield _cycle_of_format_1(body)
        else:
            contents = decode_changes(CYCLE.parse(body).changes, contents)
            yield _cycle(found, contents)
        due += 1


def _inflated(body: bytes) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(body, _MAX_RECORD_BYTES)
    if not inflater.eof:
        raise ValueError(f"the first record is cut short, or over {_MAX_RECORD_BYTES} bytes")
    return data


def _start(body: bytes) -> RecordedStart:
    described = json.loads(body)
    defaults, images, proven = (
        {name: bytes.fromhex(image) for name, image in hexes.items()}
        for hexes in (described["defaults"], described["images"], described.get("proven", {}))
    )
    boot = Boot(
        described["period_s"],
        defaults,
        defaults | images,
        frozenset(described["dropped"]),
        described["clock_offset_s"],
        tuple(described["notices"]),
        proven,
        read_schedule(described.get("schedule", [])),
    )
    design = design_from_text(described["design"]) if "design" in described else None
    return RecordedStart(described["spacecraft"], boot, design)


def _cycle(number: int, contents: bytes) -> RecordedCycle:
    parts = CYCLE_CONTENTS.parse(contents)
    return RecordedCycle(
        number,
        decode_sensors(parts.sensors),
        Delivery(parts.head.delivery),
        decode_actuators(parts.actuators).commands,
        Digest(parts.head.downlink_size, parts.head.downlink_crc_32),
    )


def _cycle_of_format_1(body: bytes) -> RecordedCycle:
    parts = CYCLE_OF_FORMAT_1.parse(body)
    commands, downlink = decode_actuators(parts.actuators)
    frame, delivery = decode_sensors(parts.sensors), Delivery(parts.delivery)
    return RecordedCycle(parts.number, frame, delivery, commands, digest_of(downlink), downlink)
