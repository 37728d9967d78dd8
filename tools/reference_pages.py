"""Writes docs/reference/ from the declarations: `python -m tools.reference_pages`."""

import inspect
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from fsw.services.monitors import REPORT_ONLY
from sunline.describe.craft import Craft, shipped_craft
from sunline.describe.registry import FAMILIES
from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import mission_from
from tlm_cmd.declarations import EventReport, Table
from tlm_cmd.fields import Field
from tlm_cmd.record import Record
from tools import markdown

FOLDER = Path(__file__).parent.with_name("docs") / "reference"

_NOTICE = "<!-- Written by `python -m tools.reference_pages`. Edit the declarations instead. -->"
_NUMBER_TYPES = {"d": "f64", "B": "u8", "H": "u16", "I": "u32", "i": "i32"}
_LONGEST_VALUE = 60
_RULE_ENDINGS = ("_persistence_s", "_action", "_enabled")
_INDEX = """Fields are packed in the order listed, big-endian, with no padding.

| Type | On the wire |
|---|---|
| `u8`, `u16`, `u32`, `i32`, `f64` | A number. In telemetry, NaN means that there is no value |
| `flag` | A byte, 0 or 1 |
| `choice` | A byte: the place in the list of values, from 0 |
| `text(N)` | N bytes of UTF-8, padded with zeros |
| `blob(N)` | A length byte, then N bytes of which that many count |
| `T[3]` | Three of T |
| `up to N of T` | A count byte, then N slots of which that many count |"""


def pages() -> dict[str, str]:
    """By file name."""
    writers = (_commands, _telemetry, _events, _tables, _metrics)
    topics = {writer.__name__.strip("_"): writer for writer in writers}
    links = [[name.upper(), *[f"[{t}]({name}-{t}.md)" for t in topics]] for name in FAMILIES]
    headings = ["Spacecraft", *map(str.capitalize, topics)]
    return {"README.md": _page("Reference", [_table(headings, links), _INDEX])} | {
        f"{name}-{topic}.md": _page(f"{name.upper()} {topic}", writer(shipped_craft(name)))
        for name in FAMILIES
        for topic, writer in topics.items()
    }


def _commands(craft: Craft) -> list[str]:
    parts = ["Send one with `sunline send NAME KEY=VALUE ...`. [Types](README.md)."]
    commands = craft.spacecraft.dictionary.commands
    for name, kind in sorted(commands.items(), key=lambda c: (c[1].service, c[1].subtype)):
        facts = f"Service {kind.service}, subtype {kind.subtype}."
        arming = " It must be armed." if kind.hazardous else ""
        defaults = {key: field.default for key, field in kind.fields.items()}
        parts += [f"## `{name}`", f"{_about(kind)} {facts}{arming}", _fields(kind, defaults)]
    return parts


def _telemetry(craft: Craft) -> list[str]:
    parts = [
        "A housekeeping packet's data begins with its structure id, a `u16`. Periods are the "
        "shipped values of table `telemetry`. [Types](README.md)."
    ]
    dictionary = craft.spacecraft.dictionary
    periods = craft.tables[dictionary.tables["telemetry"]].values()
    kinds = dictionary.telemetry.values()
    for kind in sorted(kinds, key=lambda k: (k.service, k.subtype, k.structure or 0)):
        facts = f"Service {kind.service}"
        facts += "" if kind is EventReport else f", subtype {kind.subtype}"
        facts += "" if kind.structure is None else f", structure {kind.structure}"
        if period_s := periods.get(f"{kind.packet_name}_period_s"):
            facts += f", every {period_s:g} s"
        parts += [f"## `{kind.packet_name}`", f"{_about(kind)} {facts}.", _fields(kind, {})]
    return parts


def _events(craft: Craft) -> list[str]:
    rows = [
        [str(number), f"`{event.name}`", event.severity.name.lower(), f"`{event.template}`"]
        for number, event in sorted(craft.spacecraft.dictionary.events.items())
    ]
    return [
        "Each comes down as an `event` packet, with the parts in braces filled in.",
        _table(["Number", "Name", "Severity", "Text"], rows),
    ]


def _tables(craft: Craft) -> list[str]:
    parts = [
        f"Defaults are those of `tables/{craft.family}/`; `sunline table show` prints the long "
        "ones. [Types](README.md)."
    ]
    for name, kind in sorted(craft.spacecraft.dictionary.tables.items()):
        table = craft.tables[kind]
        parts += [
            f"## `{name}`",
            _about(kind),
            *(_monitors(table) or [_fields(kind, table.values())]),
        ]
    return parts


def _monitors(table: Table) -> list[str]:
    """A row for each monitor, if this is a table of monitors and nothing else."""
    keys, values, rows = list(table.fields), table.values(), []
    for limit, *rule in (keys[at : at + 4] for at in range(0, len(keys), 4)):
        name = limit.rpartition("_limit")[0]
        if rule != [name + ending for ending in _RULE_ENDINGS]:
            return []
        field = table.fields[limit]
        rows.append([f"`{limit}`", field.meaning, *[_value(values[k]) for k in (limit, *rule)]])
    actions = ", ".join(f"`{action}`" for action in table.fields[keys[2]].choices)
    return [
        "Beside its limit, monitor NAME has the fields `NAME_persistence_s`, `NAME_action` and "
        f"`NAME_enabled`. The actions, mildest first, are {actions}; `{REPORT_ONLY}` only sends "
        "the event.",
        _table(["Limit's field", "Measure", "Limit", "Persistence (s)", "Action", "Enabled"], rows),
    ]


def _metrics(craft: Craft) -> list[str]:
    bench = Bench(mission_from({"spacecraft": craft.name, "duration_s": 1}))
    metrics = metrics_of(craft, bench.columns)
    return [
        "A scenario's `[[check]]` names one of these, a column of `truth.csv`, `mode`, or "
        "[a count](../scenarios.md#checks). The metrics are computed from the truth.",
        _table(["Metric", "Meaning"], [[f"`{n}`", m.meaning] for n, m in sorted(metrics.items())]),
    ]


def _fields(kind: type[Record], defaults: dict[str, object]) -> str:
    rows = [
        [
            f"`{key}`",
            _type(field),
            field.unit,
            _range(field),
            _value(defaults.get(key)),
            field.meaning,
        ]
        for key, field in kind.fields.items()
    ]
    return _table(["Field", "Type", "Unit", "Values", "Default", "Meaning"], rows)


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
        return ", ".join(f"`{choice}`" for choice in field.choices)
    is_whole_type = field.kind == "integer" and (field.low, field.high + 1) == (0, 256**field.width)
    return (
        "" if math.isinf(field.low) or is_whole_type else f"{field.low:.10g} to {field.high:.10g}"
    )


def _value(value: object) -> str:
    if value is None:
        return ""
    text = f"{value:.10g}" if isinstance(value, float) else json.dumps(value).strip('"')
    return f"`{text}`" if len(text) <= _LONGEST_VALUE else "(long)"


def _about(kind: type) -> str:
    return " ".join((inspect.getdoc(kind) or "").split())


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Without its empty columns."""
    used = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    kept = [[line[at] for at in used] for line in (headings, *rows)]
    return markdown.table(kept[0], kept[1:]) if rows else ""


def _page(title: str, parts: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", _NOTICE, *filter(None, parts)]) + "\n"


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
