"""The commands, replies and events of the table service."""

import zlib
from collections.abc import Mapping

from tlm_cmd.declarations import Command, Event, Severity, Table, Telemetry
from tlm_cmd.fields import blob, choice, flag, integer, text
from tlm_cmd.images import MAX_IMAGE_BYTES, Images, image_crc, image_name

TABLE_SERVICE = 128
CHUNK_BYTES = 192
CHUNKS_PER_DUMP = 32
ALL_STAGED = "all"
STORE_STATES = ("none", "saving", "saved", "failed")

# Refusals that mean the staged bytes are not those that were sent, so that a tool starts again.
NOTHING_STAGED = "nothing is staged"
UNEXPECTED_CRC = "the staged CRC"
LOAD_INCOMPLETE = "the load lacks"


class PatchTable(Command, name="table_patch", service=TABLE_SERVICE, subtype=1):
    """Stage bytes to be written over a table's values. Each source has its own staging area."""

    table: str = text("Table name")
    offset: int = integer("Bytes from the start of the values")
    data: bytes = blob("The new bytes", CHUNK_BYTES)


class LoadTable(Command, name="table_load", service=TABLE_SERVICE, subtype=2):
    """Stage one chunk of a whole image, in any order. A chunk of another image starts afresh."""

    table: str = text("Table name")
    crc: int = integer("The image's CRC")
    size: int = integer("The image's length in bytes", 1, MAX_IMAGE_BYTES)
    offset: int = integer("Bytes from the start of the image")
    data: bytes = blob("The chunk", CHUNK_BYTES)


class ValidateTable(Command, name="table_validate", service=TABLE_SERVICE, subtype=3):
    """Give the verdict that `table_activate` would, and change nothing."""

    table: str = text("Table name, or `all` that are staged")
    crc: int = integer("The CRC that the staged image must have; 0 for any", default=0)


class ActivateTable(Command, name="table_activate", service=TABLE_SERVICE, subtype=4):
    """Validate what is staged and swap it in whole. A refusal discards all but a load with gaps."""

    table: str = text("Table name, or `all` that are staged")
    crc: int = integer("The CRC that the staged image must have; 0 for any", default=0)


class AbortTable(Command, name="table_abort", service=TABLE_SERVICE, subtype=5):
    """Discard what this source has staged."""

    table: str = text("Table name, or `all`")


class RollBackTable(Command, name="table_rollback", service=TABLE_SERVICE, subtype=6):
    """Undo a table's last change. The last eight since the main process started can be undone."""

    table: str = text("Table name")


class RestoreTable(Command, name="table_restore", service=TABLE_SERVICE, subtype=7):
    """Go back to the values in the spacecraft's files."""

    table: str = text("Table name")


class DumpTable(Command, name="table_dump", service=TABLE_SERVICE, subtype=8):
    """Send up to 32 `table_chunk` packets of the active image."""

    table: str = text("Table name")
    offset: int = integer("Bytes from the start of the image", default=0)


class ReportTable(Command, name="table_report", service=TABLE_SERVICE, subtype=9):
    """Send a `table_status` packet."""

    table: str = text("Table name")


class TableChunk(Telemetry, name="table_chunk", service=TABLE_SERVICE, subtype=128):
    """Part of an active image."""

    table: str = text("Table name")
    crc: int = integer("The image's CRC")
    size: int = integer("The image's length in bytes", high=MAX_IMAGE_BYTES)
    offset: int = integer("Bytes from the start of the image")
    data: bytes = blob("The chunk", CHUNK_BYTES)


class TableStatus(Telemetry, name="table_status", service=TABLE_SERVICE, subtype=129):
    """The state of one table."""

    table: str = text("Table name")
    crc: int = integer("The active image's CRC")
    size: int = integer("Its length in bytes", high=MAX_IMAGE_BYTES)
    patched: bool = flag("Whether it differs from the spacecraft's files")
    undoable: int = integer("Changes that can be rolled back", high=255)


class StoreStatus(Telemetry, name="store_status", service=TABLE_SERVICE, subtype=130):
    """Sent by the Safehold process in each cycle that has a `table_status`."""

    state: str = choice("Whether this cycle's tables are all on disk", STORE_STATES)


TABLE_ACTIVATED = Event(10, "table_activated", Severity.INFO, "Table {table} is now CRC {crc:08x}")
DESIGN_WARNING = Event(11, "design_warning", Severity.MEDIUM, "{warning}")
STORE_FAILED = Event(
    12, "store_failed", Severity.HIGH, "Tables will not survive a restart: the store: {reason}"
)


def staged_crc(images: Images) -> int:
    """What `table_activate` expects. For several tables, the CRC-32 of their CRCs in name order."""
    crcs = [image_crc(images[name]) for name in sorted(images)]
    return crcs[0] if len(crcs) == 1 else zlib.crc32(b"".join(crc.to_bytes(4) for crc in crcs))


def patch_chunks(kind: type[Table], values: Mapping[str, object]) -> list[Command]:
    """The commands that stage some checked values."""
    return [
        PatchTable(table=kind.table_name, offset=kind.offsets[key] + at, data=chunk)
        for key, value in values.items()
        for at, chunk in chunks_of(kind.pack_field(key, value))
    ]


def load_chunks(image: bytes) -> list[Command]:
    """The commands that stage an image."""
    name, crc = image_name(image), image_crc(image)
    return [
        LoadTable(table=name, crc=crc, size=len(image), offset=at, data=chunk)
        for at, chunk in chunks_of(image)
    ]


def chunks_of(data: bytes, start: int = 0) -> list[tuple[int, bytes]]:
    return [(at, data[at : at + CHUNK_BYTES]) for at in range(start, len(data), CHUNK_BYTES)]
