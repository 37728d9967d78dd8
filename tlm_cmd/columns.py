"""A record's fields as scalars with names of their own, for CSV files and XTCE."""

import itertools
from typing import NamedTuple

from tlm_cmd.fields import Field
from tlm_cmd.record import Record


class Column(NamedTuple):
    """One slot of field `key`, or with `slot` None the count byte that precedes its slots."""

    name: str
    key: str
    field: Field
    slot: int | None


def columns_of(kind: type[Record]) -> list[Column]:
    """In wire order. Vectors and quaternions end in _x to _w; all else counts from _1."""
    columns = []
    for key, field in kind.fields.items():
        if field.up_to or field.kind == "blob":
            columns.append(Column(f"{key}_count", key, field, None))
        axes = [_numbers(field.up_to)] if field.up_to else []
        axes += [
            list("xyzw"[:length]) if length in (3, 4) and "euler" not in key else _numbers(length)
            for length in field.shape
        ]
        columns += [
            Column("_".join([key, *index]), key, field, slot)
            for slot, index in enumerate(itertools.product(*axes))
        ]
    return columns


def _numbers(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]
