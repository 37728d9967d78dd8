"""Writes docs/reference/ from the declarations: `python -m tools.reference_pages`."""

from collections.abc import Iterable
from pathlib import Path

from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tools.reference import parts, records
from tools.reference.cells import code, names, part_link, table
from tools.reference.inventory import Family, families, shipped

FOLDER = Path(__file__).parent.with_name("docs") / "reference"

_NOTICE = "<!-- Written by `python -m tools.reference_pages`. Edit the declarations instead. -->"
_TOPICS = {
    "parts": "Each part's tables, needs and monitors, and which mode may follow which",
    "commands": "Arguments, services and subtypes",
    "telemetry": "Packets, their fields and their periods",
    "events": "Numbers, severities and texts",
    "tables": "Fields, ranges, defaults and shipped values; the monitors' rules",
    "metrics": "What a scenario's checks can name",
}
_HOW_TO_READ = "[Types and offsets](README.md#fields)."
_FIELDS = """Fields are packed in the order listed, big-endian, with no padding. An offset counts
bytes from the first field. Where offsets skip, the bytes between are unused, and keep the places
of the fields after them.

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
    common, *apart = families()
    return {
        "README.md": _page("Reference", _index(apart)),
        "parts.md": _page("Parts and modes", parts.page(common)),
        "commands.md": _page(
            "Commands",
            [
                f"Send one with `sunline send NAME KEY=VALUE ...`. {_HOW_TO_READ}",
                *records.commands(common),
            ],
        ),
        "telemetry.md": _page(
            "Telemetry",
            [
                "A housekeeping packet's fields follow its structure id, a `u16`. Periods are the "
                f"shipped values of table `telemetry`. {_HOW_TO_READ}",
                *records.packets(common),
            ],
        ),
        "events.md": _page(
            "Events",
            [
                "Each comes down as an `event` packet, with the words in braces filled in.",
                *records.events(common),
            ],
        ),
        "tables.md": _page(
            "Tables",
            [
                "A field with no default must be given. *Shipped* has the values of the shipped "
                "spacecraft, unless all have the default; `sunline table show` prints the long "
                "ones. In `fdc` and `telemetry`, the offsets of the last rows depend on a "
                f"spacecraft's parts. {_HOW_TO_READ}",
                *records.tables(common),
            ],
        ),
        "metrics.md": _page("Metrics", _metrics()),
    } | {f"{each.own}.md": _page(f"{each.own.upper()}'s own", _own(each)) for each in apart}


def _index(apart: list[Family]) -> list[str]:
    topics = [[f"[{name.capitalize()}]({name}.md)", text] for name, text in _TOPICS.items()]
    topics += [
        [f"[{each.own.upper()}]({each.own}.md)", "The parts, packets and tables that only it has"]
        for each in apart
    ]
    rows = []
    for family in families():
        for spacecraft in family.crafts:
            design = spacecraft.design
            listed = (design.parts, [design.estimator], design.modes)
            links = [", ".join(part_link(name, family) for name in some) for some in listed]
            rows.append([f"`{spacecraft.name}`", *links])
    return [
        table(["Page", "Holds"], topics),
        "## Shipped spacecraft",
        "Each boots in the first of its modes.",
        table(["Spacecraft", "Parts by table", "Estimator", "Modes"], rows),
        "## Fields",
        _FIELDS,
    ]


def _own(family: Family) -> list[str]:
    sections = {
        "Modes": [parts.modes(family)],
        "Parts": parts.sections(family),
        "Commands": records.commands(family),
        "Telemetry": records.packets(family),
        "Events": records.events(family),
        "Tables": records.tables(family),
    }
    return [
        "These take the place of any of the same name on [the common pages](README.md), which "
        f"have the rest. {_HOW_TO_READ}",
        *[text for name, body in sections.items() if any(body) for text in (f"## {name}", *body)],
    ]


def _metrics() -> list[str]:
    columns = {
        spacecraft.name: Bench(
            simulation_from({"spacecraft": spacecraft.name, "duration_s": 1})
        ).columns
        for spacecraft in shipped()
    }
    metrics = {
        name: each for spacecraft in shipped() for name, each in metrics_of(spacecraft).items()
    }
    rows = [
        [
            f"`{name}`",
            metric.meaning,
            "" if metric.needs == "time_s" else code([metric.needs]),
            names(
                [spacecraft for spacecraft in shipped() if metric.needs in columns[spacecraft.name]]
            ),
        ]
        for name, metric in sorted(metrics.items())
    ]
    return [
        "A scenario's `[[check]]` names one of these, a column of `truth.csv`, `mode`, or "
        "[a count](../scenarios.md#checks). The metrics are computed from the truth. Any "
        "spacecraft has the column `pos_x_m` in a scenario with an orbit.",
        table(["Metric", "Meaning", "Needs the column", "Spacecraft"], rows),
    ]


def _page(title: str, sections: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", _NOTICE, *filter(None, sections)]) + "\n"


def main() -> None:
    written = pages()
    FOLDER.mkdir(parents=True, exist_ok=True)
    for path in FOLDER.glob("*.md"):
        if path.name not in written and _NOTICE in path.read_text(encoding="utf-8"):
            path.unlink()
    for name, text in written.items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
