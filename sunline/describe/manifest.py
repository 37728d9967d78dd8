"""A spacecraft folder's spacecraft.toml, and the design that it and the tables' names make."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from fsw.design import Design
from sunline.describe.errors import InputError, blaming
from sunline.describe.registry import MISSIONS, catalogue_for, flight_software, mission_design
from sunline.describe.text import read_toml
from tlm_cmd.fields import FieldError, unknown_name

MANIFEST = "spacecraft.toml"
MANIFEST_FORMAT = 2

_KEYS = {
    1: ("format", "family", "extension"),
    2: ("format", "mission", "estimator", "modes", "extension"),
}
_NAME_BYTES = 24


class Manifest(NamedTuple):
    format: int
    design: Design
    extension: Path | None


def read_manifest(folder: Path, table_names: Collection[str]) -> Manifest:
    """Format 1 names a family, and has all of that mission's parts."""
    path = folder / MANIFEST
    values = read_toml(path)
    version = values.get("format", 1 if "family" in values else 2)
    if not isinstance(version, int | float) or version not in _KEYS:
        known = f"this release reads formats 1 and {MANIFEST_FORMAT}"
        raise InputError(f"{path}: format: {known}; it is {version!r}")
    keys = _KEYS[int(version)]
    if unknown := values.keys() - set(keys):
        raise InputError(f"{path}: {unknown_name('key', min(unknown), keys)}")
    with blaming(path):
        listed = _family_design(values) if version == 1 else _listed_design(values)
        by_table = catalogue_for(listed.mission).by_table
        parts = [*listed.parts, *(name for name in by_table if name in table_names)]
        parts = [name for name in parts if name not in _built_into(listed)]
        name = folder.name.encode(errors="replace")[:_NAME_BYTES].decode(errors="ignore")
        design = listed._replace(name=name, parts=tuple(dict.fromkeys(parts)))
        flight_software(design)
    extension = folder / str(values["extension"]) if "extension" in values else None
    if extension and not extension.is_file():
        raise InputError(f"{path}: extension: there is no file {extension}")
    return Manifest(int(version), design, extension)


def _built_into(design: Design) -> set[str]:
    """Tables that the mission's own estimator and modes declare, and so that stand for no part."""
    own = mission_design(design.mission) if design.mission else None
    if own is None or own.estimator != design.estimator:
        return set()
    return flight_software(own).dictionary.tables.keys() - set(own.parts)


def _family_design(values: dict[str, Any]) -> Design:
    family = _name(values.get("family", ""))
    if family not in MISSIONS:
        raise FieldError(f"family: {unknown_name('family', family, MISSIONS)}")
    return mission_design(family)


def _listed_design(values: dict[str, Any]) -> Design:
    modes = values.get("modes")
    if not isinstance(modes, list) or not modes:
        raise FieldError('modes: needs a list of names, such as ["sun_acquisition", "safehold"]')
    if "estimator" not in values:
        raise FieldError('estimator: is missing; most spacecraft take "kalman"')
    mission, estimator = _name(values.get("mission", "")), _name(values["estimator"])
    return Design("", mission, estimator, tuple(dict.fromkeys(map(_name, modes))), ())


def _name(value: object) -> str:
    return str(value).strip().lower()
