"""Tables in files: TOML or CSV that people type, and binary images."""

from pathlib import Path
from typing import Any

from sunline.describe.errors import InputError, blaming
from sunline.describe.orbit_files import EPHEMERIS, is_orbit_file
from sunline.describe.patches import SPREADSHEET_SUFFIXES, read_patch
from sunline.describe.text import read_bytes, read_toml
from sunline.describe.typed_values import show_value
from tlm_cmd.declarations import Table
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.fields import Field
from tlm_cmd.images import decode_image, encode_image, image_crc, image_name

IMAGE_SUFFIX = ".tbl"

_IMAGE_MAGIC = b"SLTB"
_LINE_WIDTH = 100

Patches = dict[str, dict[str, Any]]


def is_image(path: Path) -> bool:
    return path.suffix.lower() == IMAGE_SUFFIX or read_bytes(path).startswith(_IMAGE_MAGIC)


def read_image(path: Path, dictionary: Dictionary, table: str | None = None) -> tuple[str, bytes]:
    """The table's name and its image, once the CRC has been checked."""
    image = read_bytes(path)
    with blaming(path):
        name = dictionary.table(image_name(image)).table_name
        if table is not None and dictionary.table(table).table_name != name:
            raise InputError(f"{path}: holds table {name}, not {table}")
    return name, image


def read_patches(path: Path, dictionary: Dictionary, table: str | None = None) -> Patches:
    """Checked values by table, from TOML with a section for each table, or a file for one.

    That one is `table`, or else is told by the file's name or its keys.
    """
    if is_image(path):
        raise InputError(f"{path}: is a whole image; use `sunline table load`")
    if is_orbit_file(path):
        with blaming(path):
            if table is not None and dictionary.table(table).table_name != EPHEMERIS:
                raise InputError(f"{path}: holds an orbit, which is for {EPHEMERIS}, not {table}")
            return {EPHEMERIS: read_patch(path, dictionary.table(EPHEMERIS))}
    spreadsheet = path.suffix.lower() in SPREADSHEET_SUFFIXES
    document = {} if spreadsheet else read_toml(path)
    with blaming(path):
        if any(isinstance(value, dict) for value in document.values()):
            patches = _sections(path, document, dictionary)
        else:
            name = table or ("quaternions" if spreadsheet else _guess(path, document, dictionary))
            kind = dictionary.table(name)
            patches = {kind.table_name: read_patch(path, kind)}
        if table is not None and list(patches) != [dictionary.table(table).table_name]:
            raise InputError(f"{path}: is for {' and '.join(patches)}, not {table} alone")
    if not any(patches.values()):
        raise InputError(f"{path}: has no values")
    return patches


def laid_over(path: Path, base: Table, dictionary: Dictionary) -> Table:
    """The table in a file, with `base` for whatever the file leaves out."""
    name = base.table_name
    with blaming(path):
        if is_image(path):
            return decode_image(type(base), read_image(path, dictionary, name)[1], base)
        return base.replace(read_patches(path, dictionary, name)[name])


def only_table(path: Path, dictionary: Dictionary) -> str:
    """The name of the one table that a file is for."""
    if is_image(path):
        return read_image(path, dictionary)[0]
    name, *others = read_patches(path, dictionary)
    if others:
        raise InputError(f"{path}: is for several tables, which only `patch` and `diff` take")
    return name


def whole_image(path: Path, dictionary: Dictionary, table: str | None = None) -> bytes:
    if is_image(path):
        return read_image(path, dictionary, table)[1]
    kind = dictionary.table(table or only_table(path, dictionary))
    values = read_patches(path, dictionary, kind.table_name)[kind.table_name]
    for key, field in kind.fields.items():
        if key not in values and field.default is None:
            raise InputError(
                f"{path}: {key}: is missing; `sunline table patch` takes part of a table"
            )
    with blaming(path):
        return encode_image(kind.parse(values))


def to_toml(table: Table) -> str:
    """It reads back to the same image, and can go in a spacecraft's `tables` folder as it is."""
    lines = [f"# Table {table.table_name}, CRC {image_crc(encode_image(table)):08x}"]
    for key, field in table.fields.items():
        value = getattr(table, key)
        if field.vacant and value == field.default:
            continue
        line = f"{key} = {show_value(value)}"
        if len(line) > _LINE_WIDTH and isinstance(value, tuple):
            line = "\n".join([f"{key} = [", *(f"    {show_value(row)}," for row in value), "]"])
        lines += ["", f"# {field.meaning}{_allowed(field)}", line]
    return "\n".join(lines) + "\n"


def _allowed(field: Field) -> str:
    if field.kind in ("real", "integer"):
        return f" ({f'{field.low:.10g} to {field.high:.10g} {field.unit}'.rstrip()})"
    return f" ({', '.join(field.choices)})" if field.choices else ""


def _sections(path: Path, document: dict[str, Any], dictionary: Dictionary) -> Patches:
    patches = {}
    for name, values in document.items():
        if not isinstance(values, dict):
            raise InputError(f"{path}: {name}: must be under the [section] of its table")
        kind = dictionary.table(name)
        with blaming(f"{path}: {name}"):
            patches[kind.table_name] = kind.parse_some(values)
    return patches


def _guess(path: Path, document: dict[str, Any], dictionary: Dictionary) -> str:
    if not document:
        raise InputError(f"{path}: has no values")
    known = {name: len(document.keys() & kind.fields) for name, kind in dictionary.tables.items()}
    best = [name for name, count in known.items() if count == max(known.values())]
    if path.stem.lower() in best:
        return path.stem.lower()
    if len(best) > 1:
        raise InputError(f"{path}: does not say which table it is for; give TABLE before the file")
    return best[0]
