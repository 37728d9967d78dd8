"""Finding a scenario by name or path, and reading it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sunline.describe.craft import EXAMPLES, MANIFEST, SHIPPED_NAMES, Craft, find_craft
from sunline.describe.errors import InputError
from sunline.describe.models import validate
from sunline.describe.text import read_toml, typed_path
from sunline.simulate.scenario.model import Scenario
from tlm_cmd.fields import unknown_name

SHIPPED_SCENARIOS = Path(__file__).parent.with_name("scenarios")
FOLDER_SCENARIO = "scenario.toml"


@dataclass(frozen=True)
class Mission:
    """A scenario with its spacecraft. `source` is what error messages blame."""

    name: str
    source: str
    folder: Path
    scenario: Scenario
    craft: Craft

    def changed(self, **changes: Any) -> "Mission":
        """A copy with some top-level keys replaced, and checked again."""
        values = self.scenario.model_dump(exclude_none=True) | changes
        scenario = validate(Scenario, values, self.source)
        if scenario.spacecraft == self.scenario.spacecraft:
            return replace(self, scenario=scenario)
        # The new one is the caller's, so it is not looked for beside the scenario's file.
        return replace(self, scenario=scenario, craft=_craft_of(scenario, Path(), self.source))


def shipped_scenarios() -> dict[str, Path]:
    scenarios = {path.stem: path for path in SHIPPED_SCENARIOS.glob("*.toml")}
    scenarios |= {name: folder / FOLDER_SCENARIO for name, folder in EXAMPLES.items()}
    return dict(sorted(scenarios.items()))


def load_mission(name_or_path: str | Path) -> Mission:
    """From a file, a shipped name, or a spacecraft's folder with a scenario.toml."""
    path = typed_path(name_or_path)
    shipped = shipped_scenarios()
    name = str(name_or_path).strip().lower().replace("-", "_")
    if (path / FOLDER_SCENARIO).is_file():
        return _read(path / FOLDER_SCENARIO, path.resolve().name)
    if path.exists() and not path.is_dir():
        is_folders = path.name == FOLDER_SCENARIO and path.with_name(MANIFEST).is_file()
        return _read(path, path.resolve().parent.name if is_folders else path.stem)
    if name in shipped:
        return _read(shipped[name], name)
    if path.is_dir():
        raise InputError(f"{path}: is a folder with no {FOLDER_SCENARIO}")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such file")
    if name in SHIPPED_NAMES:
        raise InputError(f"{name} is a spacecraft; `sunline scenarios` lists what it can fly")
    raise InputError(unknown_name("scenario", name_or_path, shipped))


def mission_from(
    values: Mapping[str, Any], name: str = "scenario", folder: Path = Path(), source: str = ""
) -> Mission:
    """From the keys of a scenario file."""
    source = source or name
    scenario = validate(Scenario, values, source)
    return Mission(name, source, folder, scenario, _craft_of(scenario, folder, source))


def _craft_of(scenario: Scenario, folder: Path, source: str) -> Craft:
    try:
        return find_craft(scenario.spacecraft, folder)
    except InputError as error:
        raise InputError(f"{source}: spacecraft: {error}") from error


def _read(path: Path, name: str) -> Mission:
    return mission_from(read_toml(path), name, path.parent.resolve(), str(path))
