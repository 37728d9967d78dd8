"""What a fit found, how surely, and what of it goes into the patch."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sunline.describe.table_files import Patches

_CLEARLY = 3.0


class Figure(NamedTuple):
    """It is known if its `bound`, of three sigma, is within its `tolerance`."""

    name: str
    old: float
    found: float
    bound: float
    tolerance: float

    @property
    def is_known(self) -> bool:
        return bool(self.bound <= self.tolerance)

    @property
    def is_patched(self) -> bool:
        """One that is not known so well is still patched if the table is clearly further out."""
        return self.is_known or bool(abs(self.found - self.old) > _CLEARLY * self.bound)

    @property
    def kept(self) -> float:
        """For the patch. What the data cannot show stays as it was."""
        return float(f"{self.found:.6g}") if self.is_patched else float(self.old)


class Result(NamedTuple):
    """`advice` says what would show the figures that are not known. With none, no data could."""

    what: str
    unit: str = ""
    figures: Sequence[Figure] = ()
    patch: Patches = {}  # noqa: RUF012
    note: str = ""
    advice: str = ""

    @property
    def unknown(self) -> list[Figure]:
        return [figure for figure in self.figures if not figure.is_known]


def figures(names: Iterable[str], *columns: Any) -> list[Figure]:
    """The columns are a `Figure`'s numbers. One number stands for all."""
    named = list(names)
    full = [np.broadcast_to(np.ravel(column), len(named)).tolist() for column in columns]
    return [Figure(*row) for row in zip(named, *full, strict=True)]


def kept(some: Sequence[Figure]) -> list[float]:
    return [figure.kept for figure in some]


def patch_of(some: Sequence[Figure], table: str, key: str, value: Any) -> Patches:
    return {table: {key: value}} if any(figure.is_patched for figure in some) else {}
