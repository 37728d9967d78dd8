"""The parts that give flying software its table store and its ground link."""

from pathlib import Path

from sunline.craft import Craft
from sunline.flight.assembly import Part


def ground_parts(
    craft: Craft,
    state: Path | None,
    listen: tuple[str, int],
    key: Path | None,
    radio: str | None,
    radio_baud: int,
) -> list[Part]:
    return []
