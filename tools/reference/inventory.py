"""Every part in the catalogues, with what it declares and which shipped spacecraft have it."""

import importlib
import inspect
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from fsw import layouts
from fsw.catalogue import COMMON
from fsw.flight_software import SHARED_DECLARATIONS
from fsw.handover import FIRST_UNSCHEDULED
from fsw.part import Part
from fsw.services.monitors import Monitor
from sunline.describe.registry import MISSIONS, catalogue_for, flight_software
from sunline.describe.spacecraft import SHIPPED_NAMES, Spacecraft, shipped_spacecraft
from tlm_cmd.declarations import Command, Event, Table, Telemetry
from tlm_cmd.dictionary import Declaration

# Tables with a row for each monitor or packet, which differ from one spacecraft to another.
ASSEMBLED = ("fdc", "telemetry")


class Listed(NamedTuple):
    """`group` is a field of Catalogue. `mission` is empty for a common part."""

    name: str
    group: str
    mission: str
    module: str

    @property
    def part(self) -> Part:
        part: Part = importlib.import_module(self.module).PART
        return part

    @property
    def about(self) -> str:
        text = inspect.getdoc(importlib.import_module(self.module)) or ""
        summary = " ".join(text.split("\n\n")[0].split()).removeprefix(f"The part `{self.name}`: ")
        return summary[:1].upper() + summary[1:]

    @property
    def declarations(self) -> list[Declaration]:
        conditional = [each for some in self.part.declarations_with.values() for each in some]
        return list(dict.fromkeys([*self.part.declarations, *conditional]))

    @property
    def crafts(self) -> list[Spacecraft]:
        return shipped(
            lambda spacecraft: any(p is self.part for p in spacecraft.software.parts.values())
        )


class Family(NamedTuple):
    """The parts and declarations that share one set of layouts. `own` is empty for the common."""

    own: str
    layouts: layouts.Layouts
    parts: list[Listed]
    declarations: list[Declaration]

    @property
    def crafts(self) -> list[Spacecraft]:
        return shipped(lambda spacecraft: spacecraft.family == self.layouts.family)

    def having(self, item: Declaration) -> list[Spacecraft]:
        if label(item) in [("table", name) for name in ASSEMBLED]:
            return self.crafts
        return shipped(lambda spacecraft: item in declared_by(spacecraft))


def shipped(test: Callable[[Spacecraft], object] = lambda spacecraft: True) -> list[Spacecraft]:
    return [spacecraft for spacecraft in map(shipped_spacecraft, SHIPPED_NAMES) if test(spacecraft)]


def label(item: Declaration) -> tuple[str, str]:
    """Its kind and its name."""
    if isinstance(item, Event):
        return "event", item.name
    if issubclass(item, Table):
        return "table", item.table_name
    if issubclass(item, Command):
        return "command", item.command_name
    return "packet", item.packet_name


def declared_by(spacecraft: Spacecraft) -> list[Declaration]:
    known = spacecraft.software.dictionary
    return [
        *known.tables.values(),
        *known.commands.values(),
        *known.telemetry.values(),
        *known.events.values(),
    ]


@cache
def families() -> list[Family]:
    """The common one first. It has the parts of any mission that flies the common layouts."""
    apart = {name: flight_software(name).layouts for name in MISSIONS}
    apart = {name: own for name, own in apart.items() if own != layouts.COMMON}
    parts = [part for name in ("", *MISSIONS) if name not in apart for part in _listed(name)]
    always = [item for item in declared_by(shipped()[0]) if _in_every_spacecraft(item)]
    declared = [*SHARED_DECLARATIONS, *always, *_declarations(parts)]
    monitors = [monitor for each in parts for monitor in each.part.monitors]
    declared = list(dict.fromkeys(declared))
    assembled = _assembled(layouts.COMMON, monitors, declared)
    found = [Family("", layouts.COMMON, parts, [*declared, *assembled])]
    for name, own in apart.items():
        flown, own_parts = flight_software(name), _listed(name)
        added = [item for item in _declarations(own_parts) if item not in declared]
        monitors = [*flown.monitors, *(m for each in own_parts for m in each.part.monitors)]
        monitors = [monitor for monitor in monitors if monitor.name not in own.omitted]
        assembled = _assembled(own, monitors, [*added, *flown.dictionary.telemetry.values()])
        found.append(Family(name, own, own_parts, [*added, *assembled]))
    return found


def _listed(mission: str) -> list[Listed]:
    groups = zip(COMMON._fields, catalogue_for(mission), COMMON, strict=True)
    return [
        Listed(name, group, mission, module)
        for group, modules, common in groups
        for name, module in modules.items()
        if not mission or common.get(name) != module
    ]


def _declarations(parts: list[Listed]) -> list[Declaration]:
    return list(dict.fromkeys(item for each in parts for item in each.declarations))


def _in_every_spacecraft(item: Declaration) -> bool:
    return all(item in declared_by(spacecraft) for spacecraft in shipped())


def _assembled(
    own: layouts.Layouts, monitors: list[Monitor], declared: list[Declaration]
) -> list[Declaration]:
    """As they would be for a spacecraft with every part."""
    periodic = [
        item
        for item in declared
        if isinstance(item, type)
        and issubclass(item, Telemetry)
        and item.structure is not None
        and item.structure < FIRST_UNSCHEDULED
    ]
    periodic.sort(key=lambda packet: packet.structure or 0)
    return [layouts.fdc_table(own, monitors), layouts.telemetry_table(own, periodic)]
