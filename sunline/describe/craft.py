"""A spacecraft to fly: a shipped one by name, or a user's folder built on one."""

import os
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from fsw.handover import Boot
from fsw.main_core import MainCore
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables
from fsw.spacecraft import Spacecraft
from sunline.describe.errors import InputError, blaming
from sunline.describe.extension_file import extended_software
from sunline.describe.patches import read_patch
from sunline.describe.registry import FAMILIES
from sunline.describe.text import read_toml, typed_path
from tlm_cmd.declarations import Table
from tlm_cmd.fields import unknown_name
from tlm_cmd.images import encode_image

MANIFEST = "spacecraft.toml"
MANIFEST_FORMAT = 1
SPACECRAFT_VARIABLE = "SUNLINE_SPACECRAFT"
EXAMPLES = {
    path.parent.name: path.parent for path in Path(__file__).parent.glob(f"examples/*/{MANIFEST}")
}
SHIPPED_NAMES = (*FAMILIES, *EXAMPLES)
_MANIFEST_KEYS = ("format", "family", "extension")

# A wheel carries tables/ inside this package, since PyTables owns the import name `tables`.
_PACKAGED = Path(__file__).with_name("default_tables")
SHIPPED_TABLES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "tables"


@dataclass(frozen=True)
class Craft:
    """A folder's tables need hold only what differs from its family's."""

    family: str
    folder: Path | None = None
    extension: Path | None = None

    @property
    def name(self) -> str:
        return self.folder.name if self.folder else self.family

    @cached_property
    def spacecraft(self) -> Spacecraft:
        return extended_software(self.family, self.extension)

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

    @cached_property
    def device_names(self) -> tuple[str, ...]:
        return tuple(MainCore(self.spacecraft, self.boot).vehicle.device_names())

    @property
    def warnings(self) -> list[str]:
        return self.spacecraft.design_warnings(self.tables)

    def _own_table_files(self) -> dict[str, Path]:
        files: dict[str, Path] = {}
        # A leading . or ~ marks an editor's or a spreadsheet's lock file.
        for path in sorted((self.folder / "tables").glob("[!.~]*")) if self.folder else []:
            # Notepad's wheels.toml.txt is taken too, so that it is refused and not passed over.
            if path.name.lower().endswith((".toml", ".csv", ".tsv", ".toml.txt")):
                first = files.setdefault(path.stem.lower(), path)
                if first != path:
                    raise InputError(f"{path}: holds the same table as {first.name}; keep one")
        return files

    def _read_table(self, kind: type[Table], own: Path | None) -> Table:
        file_name = f"{kind.table_name}.toml"
        shipped = SHIPPED_TABLES / self.family / file_name
        applies = shipped.exists() and (kind.inherited or not self.folder)
        values: dict[str, Any] = read_toml(shipped) if applies else {}
        with blaming(own or (self.folder / "tables" / file_name if self.folder else shipped)):
            return kind.parse(values | (read_patch(own, kind) if own else {}))


def find_craft(name_or_folder: str, relative_to: Path = Path()) -> Craft:
    """A folder wins over a shipped name, since `sunline init cubesat` may have made one."""
    name = name_or_folder.strip().lower()
    folder = relative_to / typed_path(name_or_folder)
    if (folder / MANIFEST).is_file():
        return _from_folder(folder.resolve())
    if name in SHIPPED_NAMES:
        return shipped_craft(name)
    if folder.is_dir():
        raise InputError(f"{folder}: has no {MANIFEST}; `sunline init` writes one")
    raise InputError(
        f"{unknown_name('spacecraft', name_or_folder, SHIPPED_NAMES)} (or give a folder)"
    )


def craft_flying(family: str, name_or_folder: str | None = None) -> Craft:
    """The spacecraft behind telemetry or a recording, which name only its family.

    That is enough unless it has an extension. Then its folder is given, or is in the environment.
    """
    if name_or_folder:
        craft = find_craft(name_or_folder)
        if craft.family != family:
            raise InputError(f"{name_or_folder}: is of family {craft.family}, not {family}")
        return craft
    usual = os.environ.get(SPACECRAFT_VARIABLE)
    if usual and (craft := find_craft(usual)).family == family:
        return craft
    return shipped_craft(family)


@lru_cache
def shipped_craft(name: str) -> Craft:
    return _from_folder(EXAMPLES[name]) if name in EXAMPLES else Craft(name)


def _from_folder(folder: Path) -> Craft:
    manifest = folder / MANIFEST
    values = read_toml(manifest)
    for key in sorted(values.keys() - set(_MANIFEST_KEYS)):
        raise InputError(f"{manifest}: {unknown_name('key', key, _MANIFEST_KEYS)}")
    if values.get("format", MANIFEST_FORMAT) != MANIFEST_FORMAT:
        raise InputError(f"{manifest}: format: this release reads format {MANIFEST_FORMAT}")
    family = str(values.get("family", "")).strip().lower()
    if family not in FAMILIES:
        raise InputError(f"{manifest}: family: {unknown_name('family', family, FAMILIES)}")
    extension = folder / str(values["extension"]) if "extension" in values else None
    if extension and not extension.is_file():
        raise InputError(f"{manifest}: extension: there is no file {extension}")
    return Craft(family, folder, extension)
