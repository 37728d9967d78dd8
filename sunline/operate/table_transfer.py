"""Tables up and down the link. Every change is checked by CRC, before and after."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fsw.services import table_packets as packets
from fsw.services.staging import Pieces
from fsw.services.table_packets import ALL_STAGED, StoreStatus, TableChunk, TableStatus
from fsw.services.trial import PATCH_WITHHELD
from sunline.operate.errors import CommandRejectedError, GroundError
from sunline.operate.session import Session
from tlm_cmd.declarations import Command, EventReport, Table
from tlm_cmd.images import ImageError, decode_image, encode_image, image_crc, image_name

# Each attempt that fails means that another tool's change went in, or that the processor reset.
MAX_ATTEMPTS = 8

_START_AGAIN = (packets.NOTHING_STAGED, packets.UNEXPECTED_CRC, packets.LOAD_INCOMPLETE)


class TableChange(NamedTuple):
    """`stored` says whether it is on disk, which needs `--state`."""

    old: Table
    new: Table
    crc: int
    stored: bool
    warnings: tuple[str, ...] = ()


class TableTransfer:
    def __init__(self, session: Session) -> None:
        self._session = session

    def image(self, name: str) -> bytes:
        """Chunks are sorted by CRC, as the table may change part way through."""
        name = self._session.dictionary.table(name).table_name
        found: dict[int, Pieces] = {}
        offset = 0
        for _ in self._session.attempts(f"table {name} did not come down whole"):
            dump = packets.DumpTable(table=name, offset=offset)
            for reply in self._session.ask(dump, lambda p: p.destination == self._session.source):
                if isinstance(chunk := reply.record, TableChunk) and chunk.table == name:
                    pieces = found.setdefault(chunk.crc, Pieces(chunk.size))
                    with contextlib.suppress(ValueError):
                        pieces.put(chunk.offset, chunk.data)
                    if not (gaps := pieces.gaps()):
                        return pieces.over()
                    offset = gaps[0][0]
        raise AssertionError

    def read(self, name: str) -> Table:
        try:
            return decode_image(self._session.dictionary.table(name), self.image(name))
        except ImageError as error:
            raise GroundError(
                f"table {name}: {error}; for an extension, set SUNLINE_SPACECRAFT to its folder"
            ) from error

    def status(self, name: str) -> tuple[TableStatus, str]:
        """With the state of the store in the same cycle."""
        session = self._session
        name = session.dictionary.table(name).table_name
        with session.tap(lambda p: isinstance(p.record, StoreStatus)) as stores:
            for _ in session.attempts(f"table {name} was not reported"):
                report = packets.ReportTable(table=name)
                for reply in session.ask(report, lambda p: p.destination == session.source):
                    if not isinstance(reply.record, TableStatus) or reply.record.table != name:
                        continue

                    def states(time_s: float = reply.time_s) -> list[str]:
                        return [p.record.values()["state"] for p in stores if p.time_s == time_s]

                    if session.wait_for(states, session.retry_s):
                        return reply.record, states()[0]
        raise AssertionError

    def survey(self) -> list[TableStatus]:
        """The status of every table on board. An earlier release lacks some of ours."""
        session, found, absent = self._session, dict[str, TableStatus](), set[str]()
        for _ in session.attempts("the tables were not all reported"):
            missing = [name for name in session.dictionary.tables if name not in {*found, *absent}]
            if not missing:
                break
            with session.tap(lambda packet: packet.destination == session.source) as replies:
                try:
                    session.run(*(packets.ReportTable(table=name) for name in missing))
                except CommandRejectedError as error:
                    reasons = " ".join(p.record.values().get("reason", "") for p in list(replies))
                    absent |= {name for name in missing if f"unknown table '{name}'" in reasons}
                    if not error.reason.startswith("unknown table"):
                        raise
            found |= {
                p.record.table: p.record for p in replies if isinstance(p.record, TableStatus)
            }
        return list(found.values())

    def patch(
        self, patches: Mapping[str, Mapping[str, Any]], dry_run: bool = False
    ) -> list[TableChange]:
        """All of the tables change in one cycle, or none does."""
        kinds = {self._session.dictionary.table(name): values for name, values in patches.items()}
        checked = {kind: kind.parse_some(values) for kind, values in kinds.items() if values}
        if not checked:
            raise ValueError("a patch needs at least one value")
        staging = [c for kind, some in checked.items() for c in packets.patch_chunks(kind, some)]
        for attempt in reversed(range(MAX_ATTEMPTS)):
            old = [self.read(kind.table_name) for kind in checked]
            new = [table.replace(checked[type(table)]) for table in old]
            crc = packets.staged_crc({table.table_name: encode_image(table) for table in new})
            warnings = self._stage_and_finish(staging, crc, dry_run, may_retry=attempt > 0)
            if warnings is not None:
                return [
                    self._outcome(*each, warnings, dry_run) for each in zip(old, new, strict=True)
                ]
        raise AssertionError

    def load(self, image: bytes, dry_run: bool = False) -> TableChange:
        """A field that an old image lacks takes its value from the spacecraft's files."""
        old = self.read(image_name(image))
        new = decode_image(type(old), image, defaults=old)
        staging, crc = packets.load_chunks(image), image_crc(image)
        for attempt in reversed(range(MAX_ATTEMPTS)):
            warnings = self._stage_and_finish(staging, crc, dry_run, may_retry=attempt > 0)
            if warnings is not None:
                if not dry_run and encode_image(new) != image:
                    new = decode_image(type(old), image, defaults=self.read(old.table_name))
                return self._outcome(old, new, warnings, dry_run)
        raise AssertionError

    def revert(self, command: packets.RollBackTable | packets.RestoreTable) -> TableChange:
        old = self.read(command.table)
        warnings = self._warnings_from(command)
        return self._outcome(old, self.read(command.table), warnings, dry_run=False)

    def _stage_and_finish(
        self, staging: Sequence[Command], crc: int, dry_run: bool, may_retry: bool
    ) -> tuple[str, ...] | None:
        """The design warnings, or None if it must be tried again."""
        finish = packets.ValidateTable if dry_run else packets.ActivateTable
        abort = packets.AbortTable(table=ALL_STAGED)
        try:
            self._session.run(*staging)
            warnings = self._warnings_from(finish(table=ALL_STAGED, crc=crc))
        except CommandRejectedError as error:
            self._session.run(abort)
            if may_retry and error.reason.startswith(_START_AGAIN):
                return None
            raise
        except BaseException:
            self._session.post(abort)
            raise
        if dry_run:
            self._session.run(abort)
        return warnings

    def _warnings_from(self, command: Command) -> tuple[str, ...]:
        events = self._session.ask(command, lambda packet: isinstance(packet.record, EventReport))
        reports = [event.record for event in events if isinstance(event.record, EventReport)]
        numbers = (packets.DESIGN_WARNING.number, PATCH_WITHHELD.number)
        return tuple(dict.fromkeys(each.message for each in reports if each.number in numbers))

    def _outcome(
        self, old: Table, new: Table, warnings: tuple[str, ...], dry_run: bool
    ) -> TableChange:
        """Waits until one cycle shows both the new CRC and a store that is up to date."""
        name, crc = new.table_name, image_crc(encode_image(new))
        if dry_run:
            return TableChange(old, new, crc, False, warnings)
        for _ in self._session.attempts(f"table {name} is active, but was not stored"):
            status, store = self.status(name)
            if status.crc != crc:
                # Another tool may have changed other fields since, which takes nothing from ours.
                now, before = self.read(name).values(), old.values()
                if any(now[key] != v != before[key] for key, v in new.values().items()):
                    raise GroundError(
                        f"table {name} was activated as CRC {crc:08x}, but is now "
                        f"{status.crc:08x}: its trial failed, or "
                        "another tool or a restart has changed it since"
                    )
            if store == "failed":
                raise GroundError(
                    f"table {name} is active, but the store cannot be written: "
                    "a restart will undo the change"
                )
            if store != "saving":
                return TableChange(old, new, crc, store == "saved", warnings)
        raise AssertionError
