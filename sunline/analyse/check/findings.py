"""What a review has to say."""

from typing import NamedTuple


class Finding(NamedTuple):
    """A `fatal` one means that the design cannot work. Any other is a warning."""

    text: str
    fatal: bool = False
