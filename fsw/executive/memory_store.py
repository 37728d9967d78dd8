"""Dropped devices, stored commands and recent events on disk, as two copies like the tables."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from construct import GreedyString

from fsw.executive.store_file import Copies, DamageError, StoreFormat
from fsw.handover import StoredCommand

FORMAT_VERSION = 1
COPIES = ("memory.1", "memory.2")

# The text is a JSON object with the fields of `Memory`.
MEMORY_STORE = StoreFormat(b"SLME", FORMAT_VERSION, "memory", GreedyString("utf8"))

_MAX_BYTES = 1 << 20


class Memory(NamedTuple):
    dropped: frozenset[str] = frozenset()
    schedule: tuple[StoredCommand, ...] = ()
    events: tuple[bytes, ...] = ()


class MemoryStore:
    def __init__(self, folder: Path, family: str) -> None:
        self._copies = Copies(folder, COPIES)
        self._family = family

    def save(self, memory: Memory) -> None:
        described = {
            "dropped": sorted(memory.dropped),
            "schedule": describe_schedule(memory.schedule),
            "events": [packet.hex() for packet in memory.events],
        }
        self._copies.write(MEMORY_STORE.encode(self._family, json.dumps(described)))

    def restore(self) -> tuple[Memory, list[str]]:
        """With a notice of any damage."""
        sound, damaged = self._copies.read(self._decode, _MAX_BYTES)
        outcome = "using its other copy" if sound else "device states and stored commands are lost"
        notice = f"The memory is damaged in {' and '.join(damaged)}; {outcome}"
        return sound[0] if sound else Memory(), [notice] if damaged else []

    def _decode(self, data: bytes, path: Path) -> Memory:
        described = json.loads(MEMORY_STORE.decode(data, self._family, path))
        try:
            return Memory(
                frozenset(described["dropped"]),
                read_schedule(described["schedule"]),
                tuple(map(bytes.fromhex, described["events"])),
            )
        except (KeyError, TypeError) as error:
            raise DamageError("it is not laid out as a memory") from error


def for_next_flight(
    schedule: Iterable[StoredCommand], start_date_s: float, clock_offset_s: float
) -> tuple[StoredCommand, ...]:
    """Elapsed time and a clock setting end with a flight, so what rests on them gets a frame date.

    `start_date_s` is the frame date at which the elapsed time was 0.
    """

    def lasting(each: StoredCommand) -> StoredCommand:
        if each.due_s is not None and each.clock == "elapsed":
            return each._replace(clock="frame", due_s=start_date_s + each.due_s)
        if each.due_s is not None and each.clock == "date" and clock_offset_s:
            return each._replace(clock="frame", due_s=each.due_s - clock_offset_s)
        return each

    return tuple(map(lasting, schedule))


def describe_schedule(schedule: Iterable[StoredCommand]) -> list[dict[str, Any]]:
    return [each._asdict() | {"request": each.request.hex()} for each in schedule]


def read_schedule(described: Iterable[dict[str, Any]]) -> tuple[StoredCommand, ...]:
    return tuple(
        StoredCommand(**each)._replace(request=bytes.fromhex(each["request"])) for each in described
    )
