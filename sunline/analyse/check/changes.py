"""What a change to the tables on board does to the margins."""

from collections.abc import Callable, Sequence
from typing import Any

from sunline.analyse.check import LOOP_TABLES
from sunline.analyse.check.findings import Finding
from sunline.analyse.check.loops import loops_of
from sunline.analyse.check.review import MARGIN_HEADINGS, Listing, margin_cells
from sunline.analyse.hardware import idle_simulation
from sunline.describe.spacecraft import Spacecraft
from sunline.operate.table_transfer import TableChange
from sunline.simulate.scenario.truth import whole_truth
from sunline.simulate.scenario.truth_from_tables import FROM_TABLE, Sections


def margin_changes(
    spacecraft: Spacecraft, changes: Sequence[TableChange], read: Callable[[str], Any]
) -> tuple[Listing, list[Finding]]:
    """`read` brings a table down. A loop whose margins stay as they were has no row."""
    changed = {change.new.table_name: change for change in changes}
    wanted = [name for name in LOOP_TABLES if name in spacecraft.software.dictionary.tables]
    same = {name: read(name) for name in wanted if name not in changed}
    old = same | {name: change.old for name, change in changed.items()}
    new = same | {name: change.new for name, change in changed.items()}
    if spacecraft.folder or spacecraft.format == 1:
        truth, plant = whole_truth(idle_simulation(spacecraft)), f"the truth of {spacecraft.name}"
    else:
        truth, plant = _as_described(old), "a spacecraft that is as its tables were"
    before = {loop.name: margin_cells(loop.margins) for loop in loops_of(old, truth)}
    rows: list[tuple[str, ...]] = []
    findings = []
    for loop in loops_of(new, truth):
        after = margin_cells(loop.margins)
        if after != (earlier := before.get(loop.name, after)):
            rows += [(f"{loop.name}, before", *earlier), (f"{loop.name}, after", *after)]
            findings += loop.findings()
    return Listing(f"Margins, on {plant}", ("Loop", *MARGIN_HEADINGS), rows), findings


def _as_described(tables: dict[str, Any]) -> Sections:
    truth = {"body": {"inertia_kg_m2": tables["mass"].inertia_kg_m2}}
    for name in ("wheels", "thrusters", "torquers"):
        if name in tables:
            truth[name] = FROM_TABLE[name](tables[name], tables)
    return truth
