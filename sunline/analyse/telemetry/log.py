"""A telemetry file, or a rotated set of them, read in batches so that memory stays flat."""

import itertools
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path

from fsw.design import Design, design_of
from fsw.executive.log_file import rotated_logs
from fsw.executive.recording import RecordedStart, RecordingError, read_recording
from fsw.services.status import Identity, Status
from sunline.analyse.telemetry.rows import Rows
from sunline.analyse.telemetry.scanner import MAX_STRETCHES_LISTED, Damage, scan
from sunline.describe.errors import InputError
from sunline.describe.registry import MISSIONS, mission_design
from sunline.describe.spacecraft import (
    SPACECRAFT_VARIABLE,
    Spacecraft,
    find_spacecraft,
    spacecraft_flying,
)
from sunline.fly.logs import INPUTS, TELEMETRY
from tlm_cmd.declarations import (
    EVENT_SERVICE,
    HOUSEKEEPING_SERVICE,
    STRUCTURE_ID_BYTES,
    EventReport,
    Telemetry,
)
from tlm_cmd.packets import TelemetryPacket

BATCH_PACKETS = 16384

# Rows by packet name.
Batch = dict[str, Rows]
_Identity = tuple[int, int, int | None]


class TelemetryLog:
    """`source` is a file or a run's folder.

    Without `spacecraft`, the packets give its design, and SUNLINE_SPACECRAFT its folder.
    """

    def __init__(self, source: Path, spacecraft: str | None = None) -> None:
        self.path = source / TELEMETRY if source.is_dir() else source
        if not self.path.is_file():
            cause = "is not a plain file" if self.path.exists() else "no such file"
            raise InputError(f"{self.path}: {cause}")
        self._files = [*(rotated_logs(self.path) if self.path.suffix else []), self.path]
        self._damage = Damage()
        self._unknown: Counter[_Identity] = Counter()
        self.spacecraft = self._identify(spacecraft)
        self._kinds = {
            _declared_identity(kind): kind
            for kind in self.spacecraft.software.dictionary.telemetry.values()
        }

    def packets(self) -> Iterator[TelemetryPacket]:
        self._damage, self._unknown = Damage(), Counter()
        for path in self._files:
            yield from scan(path, self._damage)

    def batches(self, packets: Iterable[TelemetryPacket] | None = None) -> Iterator[Batch]:
        stream = iter(self.packets() if packets is None else packets)
        while some := list(itertools.islice(stream, BATCH_PACKETS)):
            by_kind: dict[type[Telemetry], list[TelemetryPacket]] = defaultdict(list)
            for packet in some:
                if kind := self._kinds.get(identity := _identity(packet)):
                    by_kind[kind].append(packet)
                else:
                    self._unknown[identity] += 1
            yield {kind.packet_name: Rows(kind, found) for kind, found in by_kind.items()}

    def notes(self) -> list[str]:
        """What the last reading had to leave out."""
        unknown = self._unknown.most_common(MAX_STRETCHES_LISTED)
        return self._damage.notes() + [
            f"skipped {count} packets that {self.spacecraft.name} does not declare:"
            f" service {service}, subtype {subtype}"
            + ("" if structure is None else f", structure {structure}")
            for (service, subtype, structure), count in unknown
        ]

    def _identify(self, spacecraft: str | None) -> Spacecraft:
        if next(self.packets(), None) is None:
            raise InputError(f"{self.path}: holds no telemetry packet")
        family, design = self._first_status()
        if design and not spacecraft:
            is_of_a_run = self.path.name == TELEMETRY
            recorded = _recorded_tables(self.path.with_name(INPUTS)) if is_of_a_run else []
            return spacecraft_flying(design, recorded=recorded)
        if not (name := spacecraft or os.environ.get(SPACECRAFT_VARIABLE)):
            raise UnnamedSpacecraftError(
                f"{self.path}: has no status packet to name its spacecraft; give --spacecraft"
            )
        chosen = find_spacecraft(name)
        if family not in (None, chosen.family):
            raise InputError(f"{self.path}: is from {family}, not {chosen.family}")
        return chosen

    def _first_status(self) -> tuple[str | None, Design | None]:
        """The family that it names, and the design in any `identity` packet just before it."""
        design = None
        for packet in self.packets():
            if _identity(packet) == _declared_identity(Identity):
                data = packet.data[: Identity.layout.size].ljust(Identity.layout.size, b"\0")
                design = design_of(Identity(**Identity.unpack_values(data)))
            elif _identity(packet) == _declared_identity(Status):
                family = str(Rows(Status, [packet]).text("spacecraft")[0])
                if family not in MISSIONS:
                    raise InputError(
                        f"{self.path}: is from {family!r}, which this release does not fly"
                    )
                return family, design or mission_design(family)
        return None, None


class UnnamedSpacecraftError(InputError):
    """The telemetry is sound, and does not say whose it is."""


def _recorded_tables(recording: Path) -> list[bytes]:
    with suppress(OSError, RecordingError), closing(read_recording(recording)) as records:
        if isinstance(start := next(records, None), RecordedStart):
            return list(start.boot.defaults.values())
    return []


def _declared_identity(kind: type[Telemetry]) -> _Identity:
    return kind.service, kind.subtype, kind.structure


def _identity(packet: TelemetryPacket) -> _Identity:
    if packet.service == HOUSEKEEPING_SERVICE:
        return packet.service, packet.subtype, int.from_bytes(packet.data[:STRUCTURE_ID_BYTES])
    if packet.service == EVENT_SERVICE:
        return _declared_identity(EventReport)
    return packet.service, packet.subtype, None
