"""Which table, file and spacecraft the words of a `sunline table` command mean."""

import os
from pathlib import Path

from sunline.describe import table_files as files
from sunline.describe.errors import InputError, blaming
from sunline.describe.manifest import MANIFEST
from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import SPACECRAFT_VARIABLE, Spacecraft, find_spacecraft
from tlm_cmd.declarations import Table
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.images import encode_image


def is_path(word: str) -> bool:
    """A table's name is a plain word."""
    return any(mark in word for mark in "./\\")


def table_and_file(words: list[str]) -> tuple[str | None, Path]:
    path = Path(words[-1])
    if len(words) > 2 or ("=" in words[0] and not path.is_file()):
        raise InputError("give TABLE NAME=VALUE ..., or a FILE, or TABLE FILE")
    if not path.exists():
        raise InputError(f"{path}: there is no such file, and it is not NAME=VALUE")
    return (words[0] if len(words) == 2 else None), path


def from_files(words: list[str], spacecraft: str | None) -> tuple[Spacecraft, Table]:
    """With no --spacecraft: the file's own folder, the usual one, or the one family it fits."""
    only_a_name = len(words) == 1 and not is_path(words[0])
    name, path = (words[0], None) if only_a_name else table_and_file(words)
    folder = path.resolve().parent if path else Path()
    if spacecraft:
        candidates = [spacecraft]
    elif (folder.parent / MANIFEST).is_file() and folder.name == "tables":
        candidates = [str(folder.parent)]
    elif usual := os.environ.get(SPACECRAFT_VARIABLE):
        candidates = [usual]
    else:
        candidates = [folder.name] if folder.name in MISSIONS else list(MISSIONS)
    fitting, faults = [], []
    for chosen in map(find_spacecraft, candidates):
        try:
            with blaming(path or chosen.name):
                fitting.append((chosen, _read(chosen, chosen.software.dictionary, name, path)))
        except InputError as error:
            faults.append(error)
    if not fitting:
        # The family that knows the table has the most useful complaint.
        raise min(faults, key=lambda e: "unknown table" in str(e) or "which table" in str(e))
    if len({encode_image(table) for _, table in fitting}) > 1:
        families = " or ".join(chosen.name for chosen, _ in fitting)
        raise InputError(f"{words[-1]}: could be for {families}; give --spacecraft")
    return fitting[0]


def _read(
    spacecraft: Spacecraft, dictionary: Dictionary, name: str | None, path: Path | None
) -> Table:
    base: Table = spacecraft.tables[
        dictionary.table(name or files.only_table(path or Path(), dictionary))
    ]
    return files.laid_over(path, base, dictionary) if path else base
