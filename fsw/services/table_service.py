"""The table life cycle: stage a patch or a load, then validate it and swap it in whole."""

from collections.abc import Callable, Mapping

from fsw.services.commands import CommandRouter, RejectedError
from fsw.services.downlink import Downlink
from fsw.services.tables import Tables
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.fields import blob, integer, text
from tlm_cmd.images import Images, encode_image, image_crc

TABLE_SERVICE = 128
CHUNK_BYTES = 192


class PatchTable(Command, name="table_patch", service=TABLE_SERVICE, subtype=1):
    """Overwrite bytes in the staged copy of a table's values."""

    table: str = text("Table name")
    offset: int = integer("Bytes from the start of the values")
    data: bytes = blob("The new bytes", CHUNK_BYTES)


class ActivateTable(Command, name="table_activate", service=TABLE_SERVICE, subtype=4):
    """Validate the staged copy, and make it the active table."""

    table: str = text("Table name")


TABLE_ACTIVATED = Event(10, "table_activated", Severity.INFO, "Table {table} is now CRC {crc:08x}")


def patch_commands(kind: type[Table], values: Mapping[str, object]) -> list[Command]:
    """The commands that set some checked values and activate the result."""
    commands: list[Command] = []
    for key, value in values.items():
        data = kind.pack_field(key, value)
        commands += [
            PatchTable(
                table=kind.table_name,
                offset=kind.offsets[key] + at,
                data=data[at : at + CHUNK_BYTES],
            )
            for at in range(0, len(data), CHUNK_BYTES)
        ]
    return [*commands, ActivateTable(table=kind.table_name)]


class TableService:
    """`revision` counts activations, so that the executive can tell when to store `images`."""

    def __init__(
        self,
        dictionary: Dictionary,
        defaults: Images,
        images: Images,
        check_together: Callable[[Tables], None],
        commands: CommandRouter,
        downlink: Downlink,
    ) -> None:
        self._dictionary = dictionary
        self._defaults = defaults
        self._check_together = check_together
        self._downlink = downlink
        self._staged: dict[type[Table], bytearray] = {}
        self.tables = Tables.from_images(dictionary.tables, images)
        self.images = dict(images)
        self.revision = 0
        commands.handle(PatchTable, self._patch)
        commands.handle(ActivateTable, self._activate)

    def swap_in(self, table: Table) -> None:
        """Make a table active, unless it conflicts with the others."""
        self._check_together(self.tables.with_table(table))
        image = encode_image(table)
        self.tables[type(table)] = table
        self.images = {**self.images, table.table_name: image}
        self.revision += 1
        self._downlink.event(TABLE_ACTIVATED, table=table.table_name, crc=image_crc(image))

    def _patch(self, command: PatchTable) -> None:
        kind = self._dictionary.table(command.table)
        end = command.offset + len(command.data)
        if end > kind.layout.size:
            raise RejectedError(f"the patch ends at byte {end} of {kind.layout.size}")
        staged = self._staged.setdefault(kind, bytearray(self.tables.of(kind).pack()))
        staged[command.offset : end] = command.data

    def _activate(self, command: ActivateTable) -> None:
        kind = self._dictionary.table(command.table)
        if kind not in self._staged:
            raise RejectedError(f"nothing is staged for table {command.table}")
        self.swap_in(kind.parse(kind.unpack_values(bytes(self._staged.pop(kind)))))
