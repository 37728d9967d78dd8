"""The patched tables on disk, as two copies that are replaced one after the other."""

import contextlib
from pathlib import Path

from construct import FocusedSeq, GreedyBytes, GreedyRange, Int32ub, Prefixed, Terminated

from fsw.executive.state_folder import write_whole
from fsw.executive.store_file import Copies, StoreFormat
from fsw.flight_software import FlightSoftware
from fsw.handover import Boot
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables
from tlm_cmd.fields import FieldError
from tlm_cmd.images import ImageError, Images, decode_image, encode_image, image_name

FORMAT_VERSION = 1
COPIES = ("tables.1", "tables.2")
PROVEN_COPIES = ("proven.1", "proven.2")
MAX_STORE_BYTES = 1 << 22

IMAGES = FocusedSeq("images", "images" / GreedyRange(Prefixed(Int32ub, GreedyBytes)), Terminated)
TABLE_STORE = StoreFormat(b"SLST", FORMAT_VERSION, "tables", IMAGES)


class TableStore:
    """It holds only the tables that differ from the spacecraft's files. The rest follow those."""

    def __init__(
        self,
        folder: Path,
        software: FlightSoftware,
        defaults: Images,
        copies: tuple[str, str] = COPIES,
    ) -> None:
        self._copies = Copies(folder, copies)
        self._software = software
        self._defaults = defaults

    @property
    def exists(self) -> bool:
        return any(path.exists() for path in self._copies.paths)

    def save(self, images: Images) -> None:
        kinds = self._software.dictionary.tables
        patched = {
            name: encode_image(decode_image(kinds[name], image), vacancies=False)
            if kinds[name].has_rows
            else image
            for name, image in images.items()
            if image != self._defaults[name]
        }
        self._copies.write(self._encode(patched))

    def restore(self, boot: Boot) -> Boot:
        """`boot` with the stored tables, and a notice of all that could not be used."""
        notices: list[str] = []
        stored = self._read(notices)
        tables, refused = self._usable(stored)
        if refused:
            notices += [f"Stored table {name} is not used: {why}" for name, why in refused.items()]
            with contextlib.suppress(OSError):
                aside = self._copies.paths[0].with_suffix(".refused")
                write_whole(aside, self._encode(stored))
        images = {table.table_name: encode_image(table) for table in tables.values()}
        if notices:
            # A disk that cannot be mended now is reported at the next save.
            with contextlib.suppress(OSError):
                self.save(images)
        return boot._replace(
            period_s=1 / tables.of(CycleTable).rate_hz,
            images=images,
            notices=(*boot.notices, *notices),
        )

    def _read(self, notices: list[str]) -> Images:
        sound, damaged = self._copies.read(self._decode, MAX_STORE_BYTES)
        if damaged:
            fallback = "its last good copy" if sound else "the spacecraft's own tables"
            notices.append(
                f"The table store is damaged in {' and '.join(damaged)}; using {fallback}"
            )
        elif sound and (len(sound) == 1 or sound[0] != sound[1]):
            # A save was cut short between the copies, so finish it.
            with contextlib.suppress(OSError):
                self._copies.write(self._encode(sound[0]))
        return sound[0] if sound else {}

    def _usable(self, stored: Images) -> tuple[Tables, dict[str, str]]:
        """The files or the release may have changed since the tables were stored."""
        kinds = self._software.dictionary.tables
        tables = Tables.from_images(kinds, self._defaults)
        opened, refused = Tables(), {}
        for name, image in stored.items():
            try:
                kind = self._software.dictionary.table(name)
                opened[kind] = decode_image(kind, image, defaults=tables[kind])
            except (ImageError, FieldError) as error:
                refused[name] = str(error)
        if not self._conflict(Tables({**tables, **opened})):
            return Tables({**tables, **opened}), refused
        for table in opened.values():
            if conflict := self._conflict(tables.with_table(table)):
                refused[table.table_name] = conflict
            else:
                tables = tables.with_table(table)
        return tables, refused

    def _conflict(self, tables: Tables) -> str:
        try:
            self._software.check_tables(tables)
        except FieldError as error:
            return str(error)
        return ""

    def _encode(self, images: Images) -> bytes:
        return TABLE_STORE.encode(self._software.family, list(images.values()))

    def _decode(self, data: bytes, path: Path) -> Images:
        images = TABLE_STORE.decode(data, self._software.family, path)
        return {image_name(image): image for image in images}
