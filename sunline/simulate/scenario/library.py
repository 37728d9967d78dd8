"""Finding a scenario by name or path, and reading it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from fsw.environment.orbit import STALE_AFTER_DAYS
from sim_bridge.environment.orbit import DAY_S, MeanElements
from sunline.describe.errors import InputError
from sunline.describe.manifest import MANIFEST
from sunline.describe.models import validate
from sunline.describe.spacecraft import EXAMPLES, SHIPPED_NAMES, Spacecraft, find_spacecraft
from sunline.describe.text import read_toml, typed_path
from sunline.simulate.scenario.model import Scenario
from sunline.simulate.scenario.orbit import dates_itself, true_elements
from tlm_cmd.fields import unknown_name

SHIPPED_SCENARIOS = Path(__file__).parent.with_name("scenarios")
FOLDER_SCENARIO = "scenario.toml"


@dataclass(frozen=True)
class Simulation:
    """A scenario with its spacecraft. `source` is what error messages blame."""

    name: str
    source: str
    folder: Path
    scenario: Scenario
    spacecraft: Spacecraft

    @cached_property
    def elements(self) -> MeanElements | None:
        """Those of the orbit that is truly flown, if there is one."""
        return true_elements(self.scenario, self.spacecraft, self.folder, self.source)

    @property
    def warnings(self) -> list[str]:
        epoch_s = self.scenario.epoch.timestamp()
        age_days = abs(epoch_s - self.elements.epoch_s) / DAY_S if self.elements else 0.0
        stale = f"the orbit's elements are {age_days:.0f} days from the scenario's epoch"
        return self.scenario.warnings + ([stale] if age_days > STALE_AFTER_DAYS else [])

    def changed(self, **changes: Any) -> "Simulation":
        """A copy with some top-level keys replaced, and checked again."""
        unset = {"epoch"} - self.scenario.model_fields_set
        values = self.scenario.model_dump(exclude_none=True, exclude=unset) | changes
        scenario = validate(Scenario, values, self.source)
        if scenario.spacecraft == self.scenario.spacecraft:
            return _dated(replace(self, scenario=scenario))
        # The new one is the caller's, so it is not looked for beside the scenario's file.
        spacecraft = _spacecraft_of(scenario, Path(), self.source)
        return _dated(replace(self, scenario=scenario, spacecraft=spacecraft))


def shipped_scenarios() -> dict[str, Path]:
    scenarios = {path.stem: path for path in SHIPPED_SCENARIOS.glob("*.toml")}
    scenarios |= {name: folder / FOLDER_SCENARIO for name, folder in EXAMPLES.items()}
    return {name: path for name, path in sorted(scenarios.items()) if path.is_file()}


def load_simulation(name_or_path: str | Path) -> Simulation:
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


def simulation_from(
    values: Mapping[str, Any], name: str = "scenario", folder: Path = Path(), source: str = ""
) -> Simulation:
    """From the keys of a scenario file."""
    source = source or name
    scenario = validate(Scenario, values, source)
    return _dated(
        Simulation(name, source, folder, scenario, _spacecraft_of(scenario, folder, source))
    )


def _dated(simulation: Simulation) -> Simulation:
    """A scenario with no epoch starts at that of its orbit's file, to the second."""
    scenario = simulation.scenario
    undated = "epoch" not in scenario.model_fields_set
    if undated and dates_itself(scenario, simulation.spacecraft) and simulation.elements:
        epoch = datetime.datetime.fromtimestamp(round(simulation.elements.epoch_s), datetime.UTC)
        return simulation.changed(epoch=epoch)
    return simulation


def _spacecraft_of(scenario: Scenario, folder: Path, source: str) -> Spacecraft:
    try:
        return find_spacecraft(scenario.spacecraft, folder)
    except InputError as error:
        raise InputError(f"{source}: spacecraft: {error}") from error


def _read(path: Path, name: str) -> Simulation:
    return simulation_from(read_toml(path), name, path.parent.resolve(), str(path))
