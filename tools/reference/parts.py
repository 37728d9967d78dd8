"""The sections on parts and modes."""

import importlib
from functools import cache

from fsw.catalogue import COMES_WITH, LAB_MODES
from fsw.main_core import MainCore
from fsw.services.modes import ANY_MODE, Mode, Standby
from sunline.describe.spacecraft import shipped_spacecraft
from tools.reference.cells import code, heading, link, names, part_link, table
from tools.reference.inventory import Family, Listed, label

_HOW_TO_HAVE = {
    "by_table": "With the table of its name",
    "estimators": "As `estimator`",
    "modes": "Among `modes`",
    "supporting": "With any part that needs it",
}


def page(family: Family) -> list[str]:
    rows = [
        [part_link(each.name, family), _how_to_have(each), names(each.crafts)]
        for each in family.parts
    ]
    return [
        "A spacecraft is a list of parts: those whose tables its folder has, and the estimator and "
        "modes in its `spacecraft.toml`. Tables, commands and packets that no part declares are "
        "in every spacecraft.",
        table(["Part", "A spacecraft has it", "Spacecraft"], rows),
        "## Modes",
        "A mode is refused while one of its needs is lacking, and from any mode that it does not "
        "follow. Some have further conditions, which the refusal names.",
        modes(family),
        *sections(family),
    ]


def modes(family: Family) -> str:
    every = [_mode(each, name) for each in family.parts for name in each.part.modes]
    rows = []
    for each in family.parts:
        for name in each.part.modes:
            mode, in_lab = _mode(each, name), each.name in LAB_MODES.values()
            sources = [
                other.name
                for other in every
                if other.name in mode.entered_from or (name in other.leads_to and not in_lab)
            ]
            follows = [source for source in dict.fromkeys(sources) if source != name]
            rows.append(
                [
                    *(f"`{name}`", part_link(each.name, family)),
                    ", ".join(need.name.lower() for need in mode.needs),
                    "any" if ANY_MODE in mode.entered_from else code(follows),
                    *("yes" * each.part.hazardous, names(each.crafts)),
                ]
            )
    return table(["Mode", "Part", "Needs", "Follows", "Must be armed", "Spacecraft"], rows)


def sections(family: Family) -> list[str]:
    parts = []
    for each in family.parts:
        facts = {"Needs": ", ".join(part_link(name, family) for name in each.part.requires)}
        facts["Modes"] = code(each.part.modes)
        for kind in ("table", "command", "packet"):
            facts[f"{kind.capitalize()}s"] = ", ".join(
                link(item) + _only_with(_conditions(each, item))
                for item in each.declarations
                if label(item)[0] == kind
            )
        facts["Monitors"] = ", ".join(
            f"`{monitor.name}`{_only_with(list(monitor.only_with))}"
            for monitor in each.part.monitors
        )
        facts["Spacecraft"] = names(each.crafts)
        items = "\n".join(f"- {key}: {text}" for key, text in facts.items() if text)
        parts += [heading(family, "part", each.name), each.about, items]
    return parts


def _how_to_have(each: Listed) -> str:
    for mode, part in LAB_MODES.items():
        if part == each.name:
            return f"As `{mode}` among `modes`, with the table `lab`"
    if each.name in COMES_WITH:
        return f"With all of {code(COMES_WITH[each.name])}"
    return _HOW_TO_HAVE[each.group] + (f", in mission `{each.mission}`" if each.mission else "")


def _conditions(each: Listed, item: object) -> list[str]:
    return [name for name, items in each.part.declarations_with.items() if item in items]


def _only_with(parts: list[str]) -> str:
    return f" (with {code(parts)})" if parts else ""


def _mode(each: Listed, name: str) -> Mode | type[Mode]:
    """As a shipped spacecraft installs it, or else as its class declares it."""
    for spacecraft in each.crafts:
        return _installed(spacecraft.name)[name]
    for kind in vars(importlib.import_module(each.module)).values():
        if isinstance(kind, type) and issubclass(kind, Mode) and kind.name == name:
            return kind
    return Standby(name)


@cache
def _installed(spacecraft: str) -> dict[str, Mode]:
    chosen = shipped_spacecraft(spacecraft)
    return {
        mode.name: mode for mode in MainCore(chosen.software, chosen.boot).vehicle.modes.installed
    }
