"""A new spacecraft folder, copied from a shipped one and commented."""

import re
from pathlib import Path

from fsw.axes import AxesTable
from fsw.catalogue import COMMON
from fsw.design import Design
from sunline.describe.errors import InputError
from sunline.describe.manifest import MANIFEST, MANIFEST_FORMAT
from sunline.describe.registry import flight_software
from sunline.describe.spacecraft import Spacecraft, model_values
from sunline.describe.table_files import to_toml
from sunline.describe.text import read_text
from sunline.fly.rig.starter import starter_rig
from sunline.simulate.scenario.library import FOLDER_SCENARIO, shipped_scenarios
from sunline.simulate.scenario.starter_truth import starter_truth
from sunline.simulate.scenario.truth import FOLDER_TRUTH
from tlm_cmd.declarations import Table

RIG = "rig.toml"

_FIRST_SCENARIOS = {"wmap": "demo", "sampex": "sampex_orbit"}

_MANIFEST = """\
# A Sunline spacecraft. Give this folder wherever a command takes a spacecraft or a scenario.
#
#   tables/        what the flight software believes. It has a device if that device's table is
#                  here: {by_table}
#   truth.toml     for the simulator: noise, and whatever differs from the tables
#   rig.toml       where real devices are
#   scenario.toml  what `sunline run` flies when given this folder
format = {format}
{mission}estimator = "{estimator}"

# It boots in the first. Each needs its tables, and a mode left out must take its tables with it.
modes = [
{modes}]

# A Python file with modes, monitors and tables of your own.
# extension = "extension.py"
"""


def write_spacecraft(folder: Path, model: Spacecraft) -> None:
    """Nothing is overwritten: the folder must be new or empty."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists, and is not an empty folder")
    own, design = model.folder, _without_the_unused(model)
    scenario = read_text(
        own / FOLDER_SCENARIO if own else shipped_scenarios()[_FIRST_SCENARIOS[model.family]]
    )
    files = {
        MANIFEST: _manifest(design),
        FOLDER_TRUTH: starter_truth(model),
        RIG: read_text(own / RIG) if own else starter_rig(model),
        FOLDER_SCENARIO: re.sub(
            r"(?m)^spacecraft = .*$", 'spacecraft = "."  # this folder', scenario
        ),
    } | {f"tables/{table.table_name}.toml": _table_text(table) for table in _tables(model, design)}
    (folder / "tables").mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def _without_the_unused(model: Spacecraft) -> Design:
    """Less each kind of device that it has none of, and whatever needs one."""
    parts, design = model.software.parts, model.design
    unused: set[str] = set()
    for name, part in parts.items():
        kind = model.software.dictionary.tables.get(name)
        none = kind is not None and kind.optional and not part.devices(model.tables)
        if none or unused.intersection(part.requires):
            unused.add(name)
    return design._replace(
        modes=tuple(name for name in design.modes if name not in unused),
        parts=tuple(name for name in design.parts if name not in unused),
    )


def _manifest(design: Design) -> str:
    return _MANIFEST.format(
        by_table=", ".join(COMMON.by_table),
        format=MANIFEST_FORMAT,
        mission=f'mission = "{design.mission}"  # whose own parts it may have\n'
        if design.mission
        else "",
        estimator=design.estimator,
        modes="".join(f'    "{mode}",\n' for mode in design.modes),
    )


def _tables(model: Spacecraft, design: Design) -> list[Table]:
    """A model of nature is left out, unless the spacecraft has its own."""
    tables = []
    for name, kind in flight_software(design).dictionary.tables.items():
        if kind is AxesTable and "lab" in design.parts:
            continue  # With no Sun, nothing is pointed by them.
        values = model.tables.named(name).values()
        table = kind.parse(
            {key: values[key] for key, field in kind.fields.items() if not field.vacant}
        )
        if not ((shipped := model_values(kind)) and kind.parse(shipped) == table):
            tables.append(table)
    return tables


def _table_text(table: Table) -> str:
    """The dump's first line holds a CRC, which the first edit would make false."""
    about = " ".join((type(table).__doc__ or "").split())
    text = f"# {about}\n" + to_toml(table).partition("\n")[2]
    # Rows come and go with the parts, so those at their defaults are written as comments.
    for key, field in table.fields.items() if table.has_rows else ():
        if field.added and getattr(table, key) == field.default:
            text = text.replace(f"\n{key} = ", f"\n# {key} = ")
    return text
