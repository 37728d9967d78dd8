"""Finding the sound packets in a stream of bytes that may be damaged or cut."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from tlm_cmd.packets import (
    MAX_PACKET_BYTES,
    PacketError,
    TelemetryPacket,
    decode_telemetry,
    packet_length,
)

MAX_STRETCHES_LISTED = 10

_BLOCK_BYTES = 1 << 20
# Version 0 telemetry with a secondary header, unsegmented, under 4096 bytes, PUS-C.
_HEADER = re.compile(rb"[\x08-\x0f].[\xc0-\xff].[\x00-\x0f].[\x20-\x2f]", re.DOTALL)


@dataclass
class Damage:
    """The stretches of bytes that held no sound packet. Only the first few are described."""

    stretches: int = 0
    skipped_bytes: int = 0
    listed: list[str] = field(default_factory=list)

    def add(self, path: Path, start: int, end: int, at_end: bool) -> None:
        self.stretches += 1
        self.skipped_bytes += end - start
        if len(self.listed) < MAX_STRETCHES_LISTED:
            cause = "cut short or damaged, at the end" if at_end else "damaged"
            self.listed.append(f"{path.name}: skipped {end - start} bytes at {start}: {cause}")

    def notes(self) -> list[str]:
        total = f"skipped {self.skipped_bytes} bytes in all, in {self.stretches} places"
        return self.listed + ([total] if self.stretches > 1 else [])


def scan(path: Path, damage: Damage) -> Iterator[TelemetryPacket]:
    """After damage, reading goes on from the next header whose packet has the right CRC."""
    data, data_from, sound_until, more = b"", 0, 0, True
    with path.open("rb") as file:
        while more:
            block = file.read(_BLOCK_BYTES)
            data, more, at = data + block, bool(block), 0
            # A packet that starts later than this may end in the next block.
            last_start = len(data) - MAX_PACKET_BYTES if more else len(data)
            while (header := _HEADER.search(data, at)) and header.start() < last_start:
                start = header.start()
                at = start + packet_length(header.group())
                try:
                    packet = decode_telemetry(data[start:at])
                except PacketError:
                    at = start + 1
                    continue
                if data_from + start > sound_until:
                    damage.add(path, sound_until, data_from + start, at_end=False)
                sound_until = data_from + at
                yield packet
            used = max(at, last_start)
            data, data_from = data[used:], data_from + used
        if file.tell() > sound_until:
            damage.add(path, sound_until, file.tell(), at_end=True)
