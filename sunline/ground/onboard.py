"""The parts that give flying software its table store and its ground link."""

from pathlib import Path

from sunline.craft import Craft
from sunline.flight.assembly import Part
from sunline.flight.ground_link.part import GroundLinkPart
from sunline.flight.store_part import StorePart
from sunline.ground.keys import read_key


def ground_parts(
    craft: Craft,
    state: Path | None,
    listen: tuple[str, int],
    key: Path | None,
    radio: str | None,
    radio_baud: int,
) -> list[Part]:
    """They come before any other part, since a stored table may set the cycle rate."""
    secret = read_key(key) if key else None
    return [StorePart(state), GroundLinkPart(listen, secret, state, radio, radio_baud)]
