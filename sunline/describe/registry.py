"""The flight software that ships, by name."""

import importlib

from fsw.spacecraft import Spacecraft

FAMILIES = ("wmap", "sampex")


def flight_software(family: str) -> Spacecraft:
    """Imported on demand, so that a flight process holds only its own."""
    spacecraft: Spacecraft = importlib.import_module(f"fsw.missions.{family}.spacecraft").SPACECRAFT
    return spacecraft
