"""Flight software for a design. Only the modules of its own parts are imported."""

import importlib
from functools import lru_cache
from types import ModuleType

from fsw import layouts
from fsw.catalogue import COMMON, Catalogue
from fsw.design import Design, parts_of
from fsw.flight_software import FlightSoftware
from tlm_cmd.fields import FieldError, unknown_name

# The missions. Each also names the layouts that it had in the first release.
MISSIONS = ("wmap", "sampex")


def mission_design(mission: str) -> Design:
    design: Design = _mission(mission).DESIGN
    return design


def catalogue_for(mission: str) -> Catalogue:
    """A mission's part takes the place of a common one of the same name."""
    if not mission:
        return COMMON
    own: Catalogue = _mission(mission).CATALOGUE
    return Catalogue(*(common | added for common, added in zip(COMMON, own, strict=True)))


@lru_cache(maxsize=32)
def flight_software(design: Design | str) -> FlightSoftware:
    """A mission's name stands for its own design."""
    if isinstance(design, str):
        return flight_software(mission_design(design))
    parts = parts_of(design, catalogue_for(design.mission))
    if not design.mission:
        return FlightSoftware(design, parts, layouts.COMMON)
    mission = _mission(design.mission)
    return FlightSoftware(design, parts, mission.LAYOUTS, is_released=design == mission.DESIGN)


def _mission(name: str) -> ModuleType:
    if name not in MISSIONS:
        raise FieldError(unknown_name("mission", name, MISSIONS))
    return importlib.import_module(f"fsw.missions.{name}.spacecraft")
