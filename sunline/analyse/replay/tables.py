"""The tables that a replay starts from: the recorded ones, under any changes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fsw.handover import Boot
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables
from sunline.describe.errors import InputError, blaming
from sunline.describe.manifest import MANIFEST
from sunline.describe.patches import read_patch
from sunline.describe.spacecraft import Spacecraft
from sunline.describe.text import parse_toml
from tlm_cmd.declarations import Table
from tlm_cmd.images import ImageError, Images, decode_image, encode_image

Changes = dict[type[Table], dict[str, Any]]


def read_changes(spacecraft: Spacecraft, source: Path | None, settings: Sequence[str]) -> Changes:
    """From a table's file, a folder of them or a spacecraft's folder; then TABLE.KEY=VALUE."""
    dictionary, changes = spacecraft.software.dictionary, Changes()
    for path in _table_files(source) if source else []:
        with blaming(path):
            kind = dictionary.table(path.stem)
        changes[kind] = read_patch(path, kind)
    for setting in settings:
        name, equals, text = setting.partition("=")
        table, dot, key = name.strip().lower().partition(".")
        if not (equals and dot):
            raise InputError(f"--set: {setting!r:.60} is not TABLE.KEY=VALUE")
        with blaming(f"--set {name}"):
            kind = dictionary.table(table)
            changes.setdefault(kind, {}).update(kind.parse_some({key: _value(text)}))
    return changes


def starting_boot(spacecraft: Spacecraft, recorded: Boot, changes: Changes) -> Boot:
    """A table or field that is newer than the recording takes today's default."""
    software = spacecraft.software
    if unknown := recorded.images.keys() - software.dictionary.tables.keys():
        raise InputError(
            f"the recording has a table {min(unknown)!r:.40} that {spacecraft.name} lacks; "
            "if it flew with an extension, give its folder as --spacecraft"
        )
    with blaming("the recorded tables"):
        defaults, images = (_completed(spacecraft, i) for i in (recorded.defaults, recorded.images))
        proven = {
            n: i for n, i in _completed(spacecraft, recorded.proven).items() if n in recorded.proven
        }
        tables = Tables.from_images(software.dictionary.tables, images)
    rate_hz = tables.of(CycleTable).rate_hz
    for kind, values in changes.items():
        with blaming(f"table {kind.table_name}"):
            tables[kind] = tables[kind].replace(values)
        images[kind.table_name] = encode_image(tables[kind])
    if tables.of(CycleTable).rate_hz != rate_hz:
        raise InputError(f"table cycle: rate_hz: the inputs were recorded at {rate_hz:g} Hz")
    with blaming("the tables"):
        software.check_tables(tables)
    return recorded._replace(defaults=defaults, images=images, proven=proven)


def _completed(spacecraft: Spacecraft, images: Images) -> dict[str, bytes]:
    completed = {}
    for name, kind in spacecraft.software.dictionary.tables.items():
        image = images.get(name) or spacecraft.boot.defaults[name]
        try:
            decode_image(kind, image)
        except ImageError:
            image = encode_image(decode_image(kind, image, spacecraft.tables[kind]))
        completed[name] = image
    return completed


def _table_files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    folder = source / "tables" if (source / MANIFEST).is_file() else source
    files = [p for p in sorted(folder.glob("*.[tT][oO][mM][lL]")) if not p.name.startswith(".")]
    if not files:
        raise InputError(f"{folder}: holds no table, such as scan.toml")
    return files


def _value(text: str) -> Any:
    """As in TOML, but a word needs no quotes."""
    try:
        return parse_toml(f"value = {text}", "--set")["value"]
    except InputError:
        return text.strip()
