"""Rules across fields that many tables and commands share."""

import math
from collections.abc import Iterable, Sequence, Sized

from tlm_cmd.fields import FieldError

# Loose enough for values typed to four places, and far too tight for a mistake.
UNIT_TOLERANCE = 2e-3


def require(condition: bool, key: str, complaint: str) -> None:
    if not condition:
        raise FieldError(f"{key}: {complaint}")


def require_unit(key: str, vectors: Iterable[Sequence[float]]) -> None:
    """For unit vectors and quaternions."""
    for vector in vectors:
        length = math.hypot(*vector)
        require(
            abs(length - 1) <= UNIT_TOLERANCE, key, f"{list(vector)} has length {length:.4g}, not 1"
        )


def require_one_each(count: int, what: str, **lists: Sized) -> None:
    for key, values in lists.items():
        require(len(values) == count, key, f"has {len(values)} entries for {count} {what}")
