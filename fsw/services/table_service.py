"""The table life cycle: stage a patch or a load, then validate it and swap it in whole."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fsw.services import table_packets as packets
from fsw.services.clock import Clock, CycleTable
from fsw.services.commands import HEAVY_COST, CommandRouter, RejectedError
from fsw.services.downlink import Downlink
from fsw.services.staging import Pieces
from fsw.services.table_packets import ALL_STAGED, ActivateTable, ValidateTable
from fsw.services.tables import Tables
from tlm_cmd.declarations import Command, Table
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.images import ImageError, Images, decode_image, encode_image, image_crc, image_of

MAX_STAGED = 64
UNDO_DEPTH = 8
# What has been staged and left for this long gives way when room is short.
ABANDONED_AFTER_S = 600.0


def patch_commands(kind: type[Table], values: Mapping[str, object]) -> list[Command]:
    """The commands that set some checked values and activate the result."""
    return [*packets.patch_chunks(kind, values), ActivateTable(table=kind.table_name)]


class TableRules(NamedTuple):
    """What a spacecraft says of its tables taken together."""

    check: Callable[[Tables], None]
    warnings: Callable[[Tables], list[str]]


@dataclass
class _Staged:
    """A load of the image with this CRC, or else patches.

    Patches are laid over the table as it is when they are activated, so they undo no other change.
    """

    pieces: Pieces
    load_crc: int | None
    touched_at_s: float = 0.0


class TableService:
    """`revision` counts activations, so that the executive can tell when to store `images`."""

    def __init__(
        self,
        dictionary: Dictionary,
        defaults: Images,
        images: Images,
        rules: TableRules,
        clock: Clock,
        commands: CommandRouter,
        downlink: Downlink,
    ) -> None:
        self._dictionary = dictionary
        self._defaults = defaults
        self.rules = rules
        self._clock = clock
        self._commands = commands
        self._downlink = downlink
        self._staged: dict[tuple[int, str], _Staged] = {}
        self._earlier: dict[str, deque[Table]] = defaultdict(lambda: deque(maxlen=UNDO_DEPTH))
        self.tables = Tables.from_images(dictionary.tables, images)
        self.images = dict(images)
        self.revision = 0
        commands.handle(packets.PatchTable, self._patch)
        commands.handle(packets.LoadTable, self._load)
        commands.handle(ValidateTable, self._validate, HEAVY_COST)
        commands.handle(ActivateTable, self._activate, HEAVY_COST)
        commands.handle(packets.AbortTable, self._abort)
        commands.handle(packets.RollBackTable, self._roll_back, HEAVY_COST)
        commands.handle(packets.RestoreTable, self._restore, HEAVY_COST)
        commands.handle(packets.DumpTable, self._dump, HEAVY_COST)
        commands.handle(packets.ReportTable, self._report)

    def swap_in(self, *tables: Table) -> None:
        """Make tables active, all or none, unless they conflict with the others."""
        self._review(*tables)
        for table in tables:
            if table != (active := self.tables[type(table)]):
                self._earlier[table.table_name].append(active)
            self._install(table)

    def revert(self, table: Table) -> None:
        """Put back a proven table. Its history goes, so that no undo brings the bad one back."""
        self._earlier[table.table_name].clear()
        self._install(table)

    def _review(self, *tables: Table) -> None:
        together = Tables({**self.tables, **{type(table): table for table in tables}})
        self.rules.check(together)
        warnings = self.rules.warnings(together)
        if any(isinstance(table, CycleTable) for table in tables):
            warnings = [*warnings, "table cycle takes effect when the flight software next starts"]
        for warning in warnings:
            self._downlink.event(packets.DESIGN_WARNING, warning=warning)

    def _install(self, table: Table) -> None:
        image = encode_image(table)
        self.tables[type(table)] = table
        self.images = {**self.images, table.table_name: image}
        self.revision += 1
        self._downlink.event(packets.TABLE_ACTIVATED, table=table.table_name, crc=image_crc(image))

    def _patch(self, command: packets.PatchTable) -> None:
        size = self._dictionary.table(command.table).layout.size
        staged = self._staged.get(self._key(command.table)) or _Staged(Pieces(size), None)
        if staged.load_crc is not None:
            raise RejectedError(f"a load of {command.table} is staged; activate or abort it first")
        self._stage(command, staged)

    def _load(self, command: packets.LoadTable) -> None:
        staged = self._staged.get(self._key(command.table))
        if staged is None or (staged.load_crc, staged.pieces.size) != (command.crc, command.size):
            staged = _Staged(Pieces(command.size), command.crc)
        self._stage(command, staged)

    def _stage(self, command: packets.PatchTable | packets.LoadTable, staged: _Staged) -> None:
        key = self._key(command.table)
        try:
            staged.pieces.put(command.offset, command.data)
        except ValueError as error:
            raise RejectedError(str(error)) from error
        if key not in self._staged and len(self._staged) >= MAX_STAGED:
            oldest = min(self._staged, key=lambda each: self._staged[each].touched_at_s)
            if self._clock.elapsed_s - self._staged[oldest].touched_at_s < ABANDONED_AFTER_S:
                raise RejectedError(f"all {MAX_STAGED} staging areas are in use")
            del self._staged[oldest]
        staged.touched_at_s = self._clock.elapsed_s
        self._staged[key] = staged

    def _validate(self, command: ValidateTable) -> None:
        self._review(*self._opened(self._complete(command.table), command.crc))

    def _activate(self, command: ActivateTable) -> None:
        staged = self._complete(command.table)
        for name in staged:
            del self._staged[self._key(name)]
        self.swap_in(*self._opened(staged, command.crc))

    def _abort(self, command: packets.AbortTable) -> None:
        for name in self._staged_as(command.table):
            del self._staged[self._key(name)]

    def _roll_back(self, command: packets.RollBackTable) -> None:
        earlier = self._earlier[self._dictionary.table(command.table).table_name]
        if not earlier:
            raise RejectedError(
                f"table {command.table} has no change to undo since the main process started"
            )
        self._review(earlier[-1])
        self._install(earlier.pop())

    def _restore(self, command: packets.RestoreTable) -> None:
        self.swap_in(self._default(self._dictionary.table(command.table)))

    def _dump(self, command: packets.DumpTable) -> None:
        image = self.images[self._dictionary.table(command.table).table_name]
        if command.offset >= len(image):
            raise RejectedError(f"the image has {len(image)} bytes")
        for at, data in packets.chunks_of(image, command.offset)[: packets.CHUNKS_PER_DUMP]:
            chunk = packets.TableChunk(
                table=command.table, crc=image_crc(image), size=len(image), offset=at, data=data
            )
            self._downlink.send(chunk, self._commands.source)

    def _report(self, command: packets.ReportTable) -> None:
        name = self._dictionary.table(command.table).table_name
        image = self.images[name]
        status = packets.TableStatus(
            table=name,
            crc=image_crc(image),
            size=len(image),
            patched=image != self._defaults[name],
            undoable=len(self._earlier[name]),
        )
        self._downlink.send(status, self._commands.source)

    def _key(self, table: str) -> tuple[int, str]:
        return (self._commands.source, self._dictionary.table(table).table_name)

    def _staged_as(self, table: str) -> dict[str, _Staged]:
        """What the present source has staged for one table, or for all."""
        if table != ALL_STAGED:
            self._dictionary.table(table)
        return {
            name: staged
            for (source, name), staged in self._staged.items()
            if source == self._commands.source and table in (name, ALL_STAGED)
        }

    def _complete(self, table: str) -> dict[str, _Staged]:
        found = self._staged_as(table)
        if not found:
            raise RejectedError(f"{packets.NOTHING_STAGED} for {table} by this source")
        for name, staged in found.items():
            if staged.load_crc is not None and (gaps := staged.pieces.gaps()):
                spans = ", ".join(f"{start} to {end - 1}" for start, end in gaps[:4])
                more = f" and {len(gaps) - 4} more gaps" if len(gaps) > 4 else ""
                raise RejectedError(f"{packets.LOAD_INCOMPLETE} bytes {spans}{more} of {name}")
        return found

    def _opened(self, found: Mapping[str, _Staged], expected_crc: int) -> list[Table]:
        """Each table, checked by itself. A wrong CRC comes first: it explains other faults."""
        kinds = {name: self._dictionary.table(name) for name in found}
        images = {name: self._image(kinds[name], staged) for name, staged in found.items()}
        if expected_crc not in (0, crc := packets.staged_crc(images)):
            raise RejectedError(f"{packets.UNEXPECTED_CRC} is {crc:08x}, not {expected_crc:08x}")
        try:
            return [decode_image(kind, images[n], self._default(kind)) for n, kind in kinds.items()]
        except ImageError as error:
            raise RejectedError(str(error)) from error

    def _image(self, kind: type[Table], staged: _Staged) -> bytes:
        if staged.load_crc is not None:
            return staged.pieces.over()
        return image_of(kind, staged.pieces.over(self.tables[kind].pack()))

    def _default(self, kind: type[Table]) -> Table:
        return decode_image(kind, self._defaults[kind.table_name])
