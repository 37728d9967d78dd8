"""A new spacecraft folder, copied from a shipped one and commented."""

import re
from pathlib import Path

from sim_bridge.truth import TRUTH_FILES
from sunline.describe.craft import MANIFEST, MANIFEST_FORMAT, Craft
from sunline.describe.errors import InputError
from sunline.describe.table_files import to_toml
from sunline.describe.text import read_text
from sunline.fly.rig.starter import starter_rig
from sunline.simulate.scenario.library import FOLDER_SCENARIO, shipped_scenarios
from sunline.simulate.scenario.truth import FOLDER_TRUTH
from tlm_cmd.declarations import Table

RIG = "rig.toml"

_FIRST_SCENARIOS = {"wmap": "demo", "sampex": "sampex_orbit"}

_MANIFEST = """\
# A Sunline spacecraft. Give this folder wherever a command takes a spacecraft or a scenario.
#
#   tables/        what the flight software believes; a value left out is the family's own
#   truth.toml     what the simulator flies; keep the two in step
#   rig.toml       where real devices are
#   scenario.toml  what `sunline run` flies when given this folder
format = {format}
family = "{family}"

# A Python file with modes, monitors and tables of your own (family wmap only).
# extension = "extension.py"
"""


def write_spacecraft(folder: Path, model: Craft) -> None:
    """Nothing is overwritten: the folder must be new or empty."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists, and is not an empty folder")
    own = model.folder
    scenario = read_text(
        own / FOLDER_SCENARIO if own else shipped_scenarios()[_FIRST_SCENARIOS[model.family]]
    )
    files = {
        MANIFEST: _MANIFEST.format(format=MANIFEST_FORMAT, family=model.family),
        FOLDER_TRUTH: read_text(
            own / FOLDER_TRUTH if own else TRUTH_FILES / f"{model.family}.toml"
        ),
        RIG: read_text(own / RIG) if own else starter_rig(model),
        FOLDER_SCENARIO: re.sub(
            r"(?m)^spacecraft = .*$", 'spacecraft = "."  # this folder', scenario
        ),
    } | {f"tables/{table.table_name}.toml": _table_text(table) for table in model.tables.values()}
    (folder / "tables").mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def _table_text(table: Table) -> str:
    """The dump's first line holds a CRC, which the first edit would make false."""
    about = " ".join((type(table).__doc__ or "").split())
    return f"# {about}\n" + to_toml(table).partition("\n")[2]
