"""Links, names and values, as the reference pages write them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from sunline.describe.spacecraft import Spacecraft
from tlm_cmd.dictionary import Declaration
from tools import markdown
from tools.reference.inventory import Family, Listed, families, label, shipped

PAGE_OF = {"table": "tables", "command": "commands", "packet": "telemetry", "event": "events"}

_LONGEST_VALUE = 48


def heading(family: Family, kind: str, name: str) -> str:
    """A mission's page has all kinds together, so there the kind keeps the anchors apart."""
    return f"### {kind.capitalize()} `{name}`" if family.own else f"## `{name}`"


def link(item: Declaration) -> str:
    family = next(family for family in families() if item in family.declarations)
    kind, name = label(item)
    if kind == "event":
        return f"[`{name}`]({family.own + '.md#events' if family.own else 'events.md'})"
    return _link(family, PAGE_OF[kind], kind, name)


def part_link(name: str, family: Family) -> str:
    """A family's own part takes the place of a common one."""
    home = family if any(part.name == name for part in family.parts) else families()[0]
    return _link(home, "parts", "part", name)


def owners(item: Declaration, family: Family) -> str:
    parts: list[Listed] = [part for part in family.parts if item in part.declarations]
    return ", ".join(part_link(part.name, family) for part in parts)


def names(crafts: Sequence[Spacecraft]) -> str:
    every = len(crafts) == len(shipped())
    return "all" if every else ", ".join(spacecraft.name for spacecraft in crafts) or "none"


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def by_spacecraft(texts: Mapping[str, str]) -> str:
    """One text if all agree, or else each with the spacecraft that have it."""
    sharing = defaultdict(list)
    for name, text in texts.items():
        sharing[text].append(name)
    if len(sharing) < 2:
        return "".join(sharing)
    return "; ".join(f"{text} ({', '.join(each)})" for text, each in sharing.items())


def value(given: object) -> str:
    if given is None:
        return ""
    text = f"{given:.10g}" if isinstance(given, float) else json.dumps(given).strip('"')
    return f"`{text}`" if len(text) <= _LONGEST_VALUE else "long"


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Without its empty columns."""
    used = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    kept = [[line[at] for at in used] for line in (headings, *rows)]
    return markdown.table(kept[0], kept[1:]) if rows else ""


def _link(family: Family, page: str, kind: str, name: str) -> str:
    target = f"{family.own}.md#{kind}-{name}" if family.own else f"{page}.md#{name}"
    return f"[`{name}`]({target})"
