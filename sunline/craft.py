"""A spacecraft to fly: a shipped one by name, or a user's folder built on one."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from fsw.handover import Boot
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables
from fsw.spacecraft import Spacecraft
from sunline.errors import InputError
from sunline.files.models import blaming
from sunline.files.text import read_toml
from sunline.flight.registry import FAMILIES, flight_software
from tlm_cmd.declarations import Table
from tlm_cmd.fields import unknown_name
from tlm_cmd.images import encode_image

MANIFEST = "spacecraft.toml"

# A wheel carries tables/ inside this package, since PyTables owns the import name `tables`.
_PACKAGED = Path(__file__).with_name("default_tables")
SHIPPED_TABLES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parent.with_name("tables")


@dataclass(frozen=True)
class Craft:
    """A folder's tables need hold only what differs from its family's."""

    family: str
    folder: Path | None = None

    @property
    def name(self) -> str:
        return self.folder.name if self.folder else self.family

    @cached_property
    def spacecraft(self) -> Spacecraft:
        return flight_software(self.family)

    @cached_property
    def tables(self) -> Tables:
        kinds = self.spacecraft.dictionary.tables
        own = self._own_table_files()
        for name, path in own.items():
            if name not in kinds:
                raise InputError(f"{path}: {unknown_name('table', name, kinds)}")
        tables = Tables(
            {kind: self._read_table(kind, own.get(name)) for name, kind in kinds.items()}
        )
        with blaming(self.folder or self.family):
            self.spacecraft.check_tables(tables)
        return tables

    @cached_property
    def boot(self) -> Boot:
        images = {table.table_name: encode_image(table) for table in self.tables.values()}
        return Boot(1 / self.tables.of(CycleTable).rate_hz, defaults=images, images=images)

    @property
    def warnings(self) -> list[str]:
        return self.spacecraft.design_warnings(self.tables)

    def _own_table_files(self) -> dict[str, Path]:
        files = sorted((self.folder / "tables").glob("*.[tT][oO][mM][lL]")) if self.folder else []
        return {path.stem.lower(): path for path in files if not path.name.startswith(".")}

    def _read_table(self, kind: type[Table], own: Path | None) -> Table:
        shipped = SHIPPED_TABLES / self.family / f"{kind.table_name}.toml"
        values: dict[str, Any] = read_toml(shipped) if shipped.exists() else {}
        with blaming(own or shipped):
            return kind.parse(values | (read_toml(own) if own else {}))


def find_craft(name_or_folder: str, relative_to: Path = Path()) -> Craft:
    name = name_or_folder.strip().lower()
    if name in FAMILIES:
        return _shipped(name)
    folder = relative_to / Path(name_or_folder).expanduser()
    manifest = folder / MANIFEST
    if not manifest.is_file():
        if folder.is_dir():
            raise InputError(f"{folder}: has no {MANIFEST}; `sunline init` writes one")
        raise InputError(
            f"{unknown_name('spacecraft', name_or_folder, FAMILIES)} (or give a folder)"
        )
    values = read_toml(manifest)
    for key in values.keys() - {"family"}:
        raise InputError(f"{manifest}: {unknown_name('key', key, ['family'])}")
    family = str(values.get("family", "")).strip().lower()
    if family not in FAMILIES:
        raise InputError(f"{manifest}: family: {unknown_name('family', family, FAMILIES)}")
    return Craft(family, folder.resolve())


@lru_cache
def _shipped(family: str) -> Craft:
    return Craft(family)
