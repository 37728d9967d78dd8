"""The sections on commands, packets, events and tables."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from fsw.services.monitors import REPORT_ONLY
from sunline.describe.spacecraft import Spacecraft
from tlm_cmd.declarations import Command, Event, EventReport, Table, Telemetry
from tlm_cmd.dictionary import Declaration
from tlm_cmd.fields import Field
from tlm_cmd.record import Record
from tools.reference.cells import by_spacecraft, code, heading, names, owners, table, value
from tools.reference.inventory import Family

Kind = TypeVar("Kind", Command, Telemetry, Table)

_NUMBER_TYPES = {"d": "f64", "B": "u8", "H": "u16", "I": "u32", "i": "i32"}
_RULE_ENDINGS = ("_persistence_s", "_action", "_enabled")
_FIELD_HEADINGS = ("Offset", "Field", "Type", "Unit", "Values", "Default", "Shipped", "Meaning")


def commands(family: Family) -> list[str]:
    parts = []
    for kind in sorted(_records(family, Command), key=lambda k: (k.service, k.subtype)):
        facts = f"Service {kind.service}, subtype {kind.subtype}."
        facts += " It must be armed." if kind.hazardous else ""
        parts += [heading(family, "command", kind.command_name), _about(kind, family, facts)]
        parts.append(_fields(kind))
    return parts


def packets(family: Family) -> list[str]:
    parts, kinds = [], _records(family, Telemetry)
    for kind in sorted(kinds, key=lambda k: (k.service, k.subtype, k.structure or 0)):
        facts = f"Service {kind.service}"
        facts += "" if kind is EventReport else f", subtype {kind.subtype}"
        facts += "" if kind.structure is None else f", structure {kind.structure}"
        periods = _shipped("telemetry", f"{kind.packet_name}_period_s", family.having(kind))
        facts += f". Period in seconds: {periods}." if periods else "."
        parts += [heading(family, "packet", kind.packet_name), _about(kind, family, facts)]
        parts.append(_fields(kind))
    return parts


def events(family: Family) -> list[str]:
    listed = [item for item in family.declarations if isinstance(item, Event)]
    rows = [
        [
            *(str(event.number), f"`{event.name}`", event.severity.name.lower()),
            *(f"`{event.template}`", owners(event, family), names(family.having(event))),
        ]
        for event in sorted(listed, key=lambda event: event.number)
    ]
    return [table(["Number", "Name", "Severity", "Text", "Part", "Spacecraft"], rows)]


def tables(family: Family) -> list[str]:
    parts = []
    for kind in sorted(_records(family, Table), key=lambda kind: kind.table_name):
        parts += [heading(family, "table", kind.table_name), _about(kind, family, "")]
        parts += _monitors(kind, family.having(kind)) or [_table_fields(kind, family.having(kind))]
    return parts


def _records(family: Family, base: type[Kind]) -> list[type[Kind]]:
    return [k for k in family.declarations if isinstance(k, type) and issubclass(k, base)]


def _about(kind: Declaration, family: Family, facts: str) -> str:
    parts, meaning = owners(kind, family), " ".join((inspect.getdoc(kind) or "").split())
    where = (f"Part: {parts}. " if parts else "") + f"Spacecraft: {names(family.having(kind))}."
    return " ".join(filter(None, [meaning, facts, where]))


def _each_table(name: str, key: str, crafts: Sequence[Spacecraft]) -> dict[str, Table]:
    """By spacecraft, for those that use the field."""
    found = {spacecraft.name: spacecraft.tables.named(name) for spacecraft in crafts}
    return {
        at: own for at, own in found.items() if key in own.fields and not own.fields[key].vacant
    }


def _shipped(name: str, key: str, crafts: Sequence[Spacecraft]) -> str:
    own = _each_table(name, key, crafts)
    return by_spacecraft({at: value(getattr(each, key)) for at, each in own.items()})


def _offset(kind: type[Table], key: str, crafts: Sequence[Spacecraft]) -> str:
    """In an assembled table, the rows after the released ones move with the parts."""
    own = _each_table(kind.table_name, key, crafts)
    if own:
        return by_spacecraft({at: str(each.offsets[key]) for at, each in own.items()})
    return "varies" if crafts else str(kind.offsets[key])


def _table_fields(kind: type[Table], crafts: Sequence[Spacecraft]) -> str:
    return _fields(
        kind, lambda key: _offset(kind, key, crafts), lambda k: _shipped(kind.table_name, k, crafts)
    )


def _fields(
    kind: type[Record],
    offset: Callable[[str], str] | None = None,
    shipped: Callable[[str], str] = lambda key: "",
) -> str:
    rows = [
        [
            offset(key) if offset else str(kind.offsets[key]),
            *(f"`{key}`", _type(field), field.unit, _range(field), value(field.default)),
            "" if shipped(key) == value(field.default) else shipped(key),
            field.meaning,
        ]
        for key, field in kind.fields.items()
        if not field.vacant
    ]
    return table(_FIELD_HEADINGS, rows)


def _monitors(kind: type[Table], crafts: Sequence[Spacecraft]) -> list[str]:
    """A row for each monitor, if this is a table of monitors and nothing else."""
    keys, rows = list(kind.fields), []
    for limit, *rule in (keys[at : at + 4] for at in range(0, len(keys), 4)):
        name, field = limit.rpartition("_limit")[0], kind.fields[limit]
        if rule != [name + ending for ending in _RULE_ENDINGS]:
            return []
        if not field.vacant:
            having = [c for c in crafts if c.name in _each_table(kind.table_name, limit, crafts)]
            values = [
                _shipped(kind.table_name, key, crafts) or value(kind.fields[key].default)
                for key in (limit, *rule)
            ]
            offset = _offset(kind, limit, crafts)
            rows.append([offset, f"`{limit}`", field.meaning, *values, names(having)])
    headings = ["Offset", "Limit's field", "Measure", "Limit", "Persistence (s)", "Action"]
    return [
        "The limit of monitor NAME, an `f64`, is followed by `NAME_persistence_s` (`f64`), "
        "`NAME_action` (`choice`) and `NAME_enabled` (`flag`). The actions, mildest first, are "
        f"{code(kind.fields[keys[2]].choices)}; `{REPORT_ONLY}` only sends the event.",
        table([*headings, "Enabled", "Spacecraft"], rows),
    ]


def _type(field: Field) -> str:
    one = {
        "text": f"text({field.width})",
        "blob": f"blob({field.width})",
        "flag": "flag",
        "choice": "choice",
    }.get(field.kind) or _NUMBER_TYPES[field.code]
    array = one + "".join(f"[{length}]" for length in field.shape)
    return f"up to {field.up_to} of `{array}`" if field.up_to else f"`{array}`"


def _range(field: Field) -> str:
    if field.choices:
        return code(field.choices)
    is_whole_type = field.kind == "integer" and (field.low, field.high + 1) == (0, 256**field.width)
    return (
        "" if math.isinf(field.low) or is_whole_type else f"{field.low:.10g} to {field.high:.10g}"
    )
