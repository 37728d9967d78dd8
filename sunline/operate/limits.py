"""The monitors' limits, which are in tables and not in the `monitors` packet."""

import itertools
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from fsw.main_core import MainCore
from sunline.describe.spacecraft import Spacecraft
from tlm_cmd.declarations import Table
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.fields import Field


class Limit(NamedTuple):
    value: float
    unit: str


@lru_cache(maxsize=4)
def monitor_names(spacecraft: Spacecraft) -> tuple[str, ...]:
    """In the order of the `monitors` packet."""
    return MainCore(spacecraft.software, spacecraft.boot).services.fdc.report().name


def limit_keys(kind: type[Table]) -> Iterator[tuple[str, str]]:
    """Each monitor that has a rule in this table, with its limit's key. A rule begins with that."""
    for key, following in itertools.pairwise(kind.fields):
        monitor = following.removesuffix("_persistence_s")
        if f"{monitor}_action" in kind.fields and key.startswith(f"{monitor}_limit"):
            yield monitor, key


def monitor_rules(dictionary: Dictionary) -> dict[str, Field]:
    """The field that holds each monitor's limit."""
    kinds = dictionary.tables.values()
    return {monitor: kind.fields[key] for kind in kinds for monitor, key in limit_keys(kind)}


def limits_in(tables: Iterable[Table]) -> dict[str, Limit]:
    return {
        monitor: Limit(getattr(table, key), table.fields[key].unit)
        for table in tables
        for monitor, key in limit_keys(type(table))
    }
