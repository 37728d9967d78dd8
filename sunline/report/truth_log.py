"""truth.csv, read back a stretch at a time."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sunline.errors import InputError
from sunline.judging.truth import Truth

CHUNK_ROWS = 8192


def read_truth(path: Path) -> Iterator[Truth]:
    """A run that was killed leaves half a row at the end, which is dropped."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline().strip().split(",")
        if header[:2] != ["time_s", "mode"]:
            raise InputError(f"{path}: line 1: does not begin with time_s,mode")
        numeric = [0, *range(2, len(header))]
        whole_lines = (line for line in file if line.endswith("\n") and line.strip())
        first = 2
        while lines := list(itertools.islice(whole_lines, CHUNK_ROWS)):
            try:
                values = np.loadtxt(lines, delimiter=",", usecols=numeric, ndmin=2, comments=None)
            except ValueError as error:
                raise InputError(f"{path}: in the rows from line {first}: {error}") from error
            if not np.isfinite(values[:, 0]).all():
                raise InputError(f"{path}: in the rows from line {first}: a time is not finite")
            modes = [line.split(",", 2)[1] for line in lines]
            yield Truth([header[place] for place in numeric], values, modes)
            first += len(lines)
