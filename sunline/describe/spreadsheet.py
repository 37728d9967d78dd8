"""CSV files: columns of numbers as spreadsheets save them, and text that they will not run."""

import csv
import io
import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from sunline.describe.errors import InputError
from sunline.describe.text import read_text

_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
SECONDS = re.compile(r"[\[(]? ?(in )?(s|secs?|seconds?)\.? ?[\])]?", re.IGNORECASE)

Row = tuple[int, list[str]]
_NO_VALUE = ("", "nan", "-nan", "na", "n/a", "#n/a", "null")
_SYMBOLS = str.maketrans({"\u00b5": "u", "\u03bc": "u", "\u00b0": "deg", "\u00b2": "2", "^": ""})
# Headings and the decimal mark are looked for in this many rows.
_TELLING_ROWS = 200
_FORMULA_STARTS = ("=", "+", "-", "@")


def read_columns(path: Path, names: Sequence[str]) -> list[list[float]]:
    """The named columns of each row below the header. Titles, units and empty rows are skipped."""
    delimiter, header, rows = _below_header(path, names)
    return _numbers(path, delimiter, header, names, rows)


def read_named_rows(path: Path, names: Sequence[str]) -> list[dict[str, str]]:
    """The text of each row by its headings, which must include these. Notes below are skipped."""
    _, header, rows = _below_header(path, names)
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"{path}: line {line}: has {len(cells)} values under {len(header)} headings"
            )
    named = [dict(zip(header, cells, strict=False)) for _, cells in rows]
    return [row for row in named if any(row.get(name) for name in names)]


class Column(NamedTuple):
    unit: str
    values: list[float]


def read_measurements(
    path: Path,
    units: Mapping[str, Sequence[str]],
    required: Collection[str],
    most_bytes: int,
    most_rows: int,
) -> tuple[list[int], dict[str, Column]]:
    """Each row's line, and the columns that are headed by a name and one of its units.

    `Gyro X (rad/s)` is as good as `gyro_x_rad_s`. A cell that is empty, `nan` or `#N/A` is NaN.
    """
    headings = {f"{name}_{unit}": (name, unit) for name in units for unit in units[name]}
    delimiter, titles, rows = _find_headings(path, read_text(path, most_bytes), headings, required)
    places = {
        at: headings[_word(cell)] for at, cell in enumerate(titles) if _word(cell) in headings
    }
    names = [name for name, _ in places.values()]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: there are two columns of {repeated[0]}")
    lines, kept = [], []
    for line, cells in rows:
        if len(cells) > len(titles):
            raise InputError(
                f"{path}: line {line}: has {len(cells)} values under {len(titles)} headings"
            )
        own = [cells[at] if at < len(cells) else "" for at in places]
        if any(own) and cells != titles and not _repeats_units(own, list(places.values())):
            lines.append(line)
            kept.append(own)
        if len(lines) > most_rows:
            raise InputError(f"{path}: is over the limit of {most_rows} rows")
    mark = _decimal_mark([cell for own in kept[:_TELLING_ROWS] for cell in own], delimiter)
    columns = {}
    for column, (at, (name, unit)) in enumerate(places.items()):
        values = [
            math.nan
            if own[column].lower() in _NO_VALUE
            else _number(own[column], mark, f"{path}: line {line}: {titles[at]:.40}")
            for line, own in zip(lines, kept, strict=True)
        ]
        columns[name] = Column(unit, values)
    return lines, columns


def _find_headings(
    path: Path, text: str, headings: Mapping[str, tuple[str, str]], required: Collection[str]
) -> tuple[str, list[str], Iterator[Row]]:
    fewest = list(required)
    for delimiter in _DELIMITERS:
        rows = _rows(path, text, delimiter)
        for _, cells in itertools.islice(rows, _TELLING_ROWS):
            found = {headings[word][0] for word in map(_word, cells) if word in headings}
            missing = [name for name in required if name not in found]
            if not missing:
                return delimiter, cells, rows
            fewest = min(fewest, missing, key=len)
    usual = [next(key for key, (of, _) in headings.items() if of == name) for name in fewest]
    raise InputError(f"{path}: no row names the columns {', '.join(usual)}")


def _word(cell: str) -> str:
    """A heading or a unit, as it would be spelt in a name."""
    return re.sub(r"[\W_]+", "_", cell.lower().translate(_SYMBOLS)).strip("_")


def _repeats_units(cells: Sequence[str], headings: Sequence[tuple[str, str]]) -> bool:
    """A row that gives other units than the headings do is refused, as not numbers."""
    return all(
        not _word(cell)
        or _word(cell) in (unit, unit.rpartition("_")[2])
        or (unit == "s" and SECONDS.fullmatch(cell))
        for cell, (_, unit) in zip(cells, headings, strict=True)
    )


def _below_header(path: Path, names: Sequence[str]) -> tuple[str, list[str], list[Row]]:
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows = _rows(path, text, delimiter)
        for _, cells in rows:
            header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if set(names) <= set(header):
                return delimiter, header, [row for row in rows if row[1] != cells]
    raise InputError(f"{path}: no row names the columns {', '.join(names)}")


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            # A cell such as #N/A is a spreadsheet's error, and no comment.
            if cells and not re.match(r"#(\s|$)", cells[0]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from error


def _numbers(
    path: Path, delimiter: str, header: list[str], names: Sequence[str], rows: list[Row]
) -> list[list[float]]:
    if repeated := [name for name in names if header.count(name) > 1]:
        raise InputError(f"{path}: there are two columns named {repeated[0]}")
    places = [header.index(name) for name in names]
    rows = [(line, cells + [""] * (len(header) - len(cells))) for line, cells in rows]
    rows = [row for row in rows if not _holds_units({header[at]: row[1][at] for at in places})]
    for at in places:
        if rows and not any(cells[at] for _, cells in rows):
            raise InputError(f"{path}: column {header[at]} has no values")
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"{path}: line {line}: has {len(cells)} values under {len(header)} headings"
            )
    mark = _decimal_mark([cells[place] for _, cells in rows for place in places], delimiter)
    return [
        [_number(cells[at], mark, f"{path}: line {line}: {header[at]}") for at in places]
        for line, cells in rows
    ]


def _holds_units(cells: dict[str, str]) -> bool:
    """Times must be in seconds, as their headings say. A row that says minutes is refused."""
    times = [cell for name, cell in cells.items() if name.endswith("_s")]
    return (
        bool(times)
        and all(map(SECONDS.fullmatch, times))
        and not any(re.search("[02-9]", cell) for cell in cells.values())
    )


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    """The mark in a value that cannot be a thousand. With none, semicolons suggest a comma."""
    telling = "".join(cell for cell in cells if not _THOUSANDS.fullmatch(cell))
    if "," in telling or "." in telling:
        return "." if "." in telling else ","
    return "," if delimiter == ";" else "."


def _number(cell: str, mark: str, where: str) -> float:
    plain = cell.replace("\u2212", "-").replace(mark, ".")
    if (mark == "," and "." in cell) or not _NUMBER.fullmatch(plain):
        raise InputError(
            f"{where}: {cell!r:.40} is not a plain number with '{mark}' as its decimal mark"
        )
    return float(plain)


def inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula.

    One set to split at semicolons would start a cell there too.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    parts = text.split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(_FORMULA_STARTS) else p for p in parts)
