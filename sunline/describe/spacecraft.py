"""A spacecraft to fly: its design and its tables' values, shipped or from a user's folder."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from fsw.design import Design
from fsw.flight_software import FlightSoftware
from fsw.handover import Boot
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables
from sunline.describe.errors import InputError, blaming
from sunline.describe.extension_file import extended_software
from sunline.describe.manifest import MANIFEST, MANIFEST_FORMAT, read_manifest
from sunline.describe.orbit_files import EPHEMERIS, ORBIT_SUFFIXES
from sunline.describe.patches import read_patch
from sunline.describe.registry import MISSIONS, flight_software, mission_design
from sunline.describe.text import read_toml, typed_path
from tlm_cmd.declarations import Table
from tlm_cmd.fields import unknown_name
from tlm_cmd.images import ImageError, decode_image, encode_image

SPACECRAFT_VARIABLE = "SUNLINE_SPACECRAFT"
EXAMPLES = {
    path.parent.name: path.parent
    for path in sorted(Path(__file__).parent.glob(f"examples/*/{MANIFEST}"))
}
SHIPPED_NAMES = (*MISSIONS, *EXAMPLES)

# A wheel carries tables/ inside this package, since PyTables owns the import name `tables`.
_PACKAGED = Path(__file__).with_name("default_tables")
SHIPPED_TABLES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "tables"
# The Sun's and the field's series, which are the same for any spacecraft.
MODEL_TABLES = SHIPPED_TABLES / "models"


@dataclass(frozen=True)
class Spacecraft:
    """In format 1, the tables hold only what differs from the mission's. In 2 they stand alone.

    One that is known only from its logs has no folder. Its values are those `recorded`, if any.
    """

    design: Design
    format: int = 1
    folder: Path | None = None
    extension: Path | None = None
    recorded: tuple[bytes, ...] = ()

    @property
    def name(self) -> str:
        return self.folder.name if self.folder else self.design.name

    @property
    def argument(self) -> str:
        """How a command line names it: a shipped one by name, and any other by its folder."""
        is_own = self.folder is not None and self.folder not in EXAMPLES.values()
        return str(self.folder) if is_own else self.name

    @property
    def family(self) -> str:
        return self.software.family

    @cached_property
    def software(self) -> FlightSoftware:
        return extended_software(self.design, self.extension)

    @cached_property
    def tables(self) -> Tables:
        if self.format > 1 and not (self.folder or self.recorded):
            raise InputError(f"{self.name}: its tables are needed; give its folder as --spacecraft")
        kinds = self.software.dictionary.tables
        own = _table_files(self.folder) if self.folder else {}
        for name, path in own.items():
            if name not in kinds:
                hint = f" (if it is a mode's, list it in {MANIFEST})" if self.format > 1 else ""
                raise InputError(f"{path}: {unknown_name('table', name, kinds)}{hint}")
        tables = Tables(
            {kind: self._read_table(kind, own.get(name)) for name, kind in kinds.items()}
        )
        with blaming(self.folder or self.name):
            self.software.check_tables(tables)
        return tables

    @cached_property
    def boot(self) -> Boot:
        images = {table.table_name: encode_image(table) for table in self.tables.values()}
        return Boot(1 / self.tables.of(CycleTable).rate_hz, defaults=images, images=images)

    @cached_property
    def device_names(self) -> tuple[str, ...]:
        return tuple(self.software.device_names(self.tables))

    @property
    def warnings(self) -> list[str]:
        return self.software.design_warnings(self.tables)

    def _read_table(self, kind: type[Table], own: Path | None) -> Table:
        for image in self.recorded:
            with suppress(ImageError):
                return decode_image(kind, image)
        file_name, values = f"{kind.table_name}.toml", model_values(kind)
        shipped = SHIPPED_TABLES / self.design.mission / file_name
        if self.format == 1 and shipped.exists() and (kind.inherited or not self.folder):
            values |= read_toml(shipped)
        with blaming(own or (self.folder / "tables" / file_name if self.folder else shipped)):
            return kind.parse(values | (read_patch(own, kind) if own else {}))


def model_values(kind: type[Table]) -> dict[str, Any]:
    path = MODEL_TABLES / f"{kind.table_name}.toml"
    return read_toml(path) if path.exists() else {}


def _table_files(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    # A leading . or ~ marks an editor's or a spreadsheet's lock file.
    for path in sorted((folder / "tables").glob("[!.~]*")):
        orbit = path.stem.lower() == EPHEMERIS and path.suffix.lower() in (*ORBIT_SUFFIXES, ".txt")
        # Notepad's wheels.toml.txt is taken too, so that it is refused and not passed over.
        if orbit or path.name.lower().endswith((".toml", ".csv", ".tsv", ".toml.txt")):
            first = files.setdefault(path.stem.lower(), path)
            if first != path:
                raise InputError(f"{path}: holds the same table as {first.name}; keep one")
    return files


def find_spacecraft(name_or_folder: str, relative_to: Path = Path()) -> Spacecraft:
    """A folder wins over a shipped name, since `sunline init cubesat` may have made one."""
    name = name_or_folder.strip().lower()
    folder = relative_to / typed_path(name_or_folder)
    if (folder / MANIFEST).is_file():
        return _from_folder(folder.resolve())
    if name in SHIPPED_NAMES:
        return shipped_spacecraft(name)
    if folder.is_dir():
        raise InputError(f"{folder}: has no {MANIFEST}; `sunline init` writes one")
    raise InputError(
        f"{unknown_name('spacecraft', name_or_folder, SHIPPED_NAMES)} (or give a folder)"
    )


def spacecraft_flying(
    design: Design, name_or_folder: str | None = None, recorded: Iterable[bytes] = ()
) -> Spacecraft:
    """The spacecraft behind telemetry or a recording, which give its design and no more.

    That is enough unless it has an extension, or values are needed and none were `recorded`.
    Then its folder is given, or is in the environment.
    """
    with blaming(f"the spacecraft {design.name!r}"):
        family = flight_software(design).family
    if name_or_folder:
        spacecraft = find_spacecraft(name_or_folder)
        if spacecraft.family != family:
            raise InputError(f"{name_or_folder}: is of family {spacecraft.family}, not {family}")
        return spacecraft
    spacecraft, images = _likeliest_spacecraft(design, family), tuple(recorded)
    return replace(spacecraft, recorded=images) if images else spacecraft


def _likeliest_spacecraft(design: Design, family: str) -> Spacecraft:
    usual = os.environ.get(SPACECRAFT_VARIABLE)
    if usual and _has_parts_of(spacecraft := find_spacecraft(usual), design):
        return spacecraft
    if design.name in SHIPPED_NAMES and _has_parts_of(
        spacecraft := shipped_spacecraft(design.name), design
    ):
        return spacecraft
    version = 1 if _has_parts_of(shipped_spacecraft(family), design) else MANIFEST_FORMAT
    return Spacecraft(design, version)


@lru_cache
def shipped_spacecraft(name: str) -> Spacecraft:
    return _from_folder(EXAMPLES[name]) if name in EXAMPLES else Spacecraft(mission_design(name))


def _has_parts_of(spacecraft: Spacecraft, design: Design) -> bool:
    own, other = flight_software(spacecraft.design), flight_software(design)
    return own.family == other.family and own.parts.keys() == other.parts.keys()


def _from_folder(folder: Path) -> Spacecraft:
    manifest = read_manifest(folder, _table_files(folder))
    return Spacecraft(manifest.design, manifest.format, folder, manifest.extension)
