"""truth.csv, read back a stretch at a time."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sunline.describe.errors import InputError
from sunline.describe.spreadsheet import SECONDS
from sunline.simulate.judging.truth import Truth

CHUNK_ROWS = 8192


def read_truth(path: Path) -> Iterator[Truth]:
    """Empty columns, a row of units, and the half row that a killed run leaves are dropped."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline().strip().split(",")
        named = [place for place, name in enumerate(header) if name]
        if [header[place] for place in named[:2]] != ["time_s", "mode"]:
            raise InputError(f"{path}: line 1: does not begin with time_s,mode")
        time_at, mode_at, *others = named
        numeric = [time_at, *others]
        whole_lines = itertools.dropwhile(
            lambda line: SECONDS.fullmatch(line.lstrip(",").partition(",")[0]),
            (line for line in file if line.endswith("\n") and line.strip()),
        )
        first = 2
        while lines := list(itertools.islice(whole_lines, CHUNK_ROWS)):
            try:
                values = np.loadtxt(lines, delimiter=",", usecols=numeric, ndmin=2, comments=None)
            except ValueError as error:
                raise InputError(f"{path}: in the rows from line {first}: {error}") from error
            if not np.isfinite(values[:, 0]).all():
                raise InputError(f"{path}: in the rows from line {first}: a time is not finite")
            modes = [line.split(",", mode_at + 1)[mode_at] for line in lines]
            yield Truth([header[place] for place in numeric], values, modes)
            first += len(lines)
