"""The marker for a record that is made in every cycle. Flight code and the simulator share it."""

from dataclasses import dataclass
from typing import TypeVar, dataclass_transform

_Data = TypeVar("_Data")


@dataclass_transform(eq_default=False)
def plain_data(cls: type[_Data]) -> type[_Data]:
    """A class of typed fields, with a constructor that takes them in order and nothing more.

    It asks `sunline compile` to write that constructor out, so that floats stay unboxed. The class
    has no base, no `field()` and no `__post_init__`. `dataclasses.replace` fails on it.
    """
    return dataclass(slots=True, eq=False)(cls)
