"""The truth parameters that a scenario flies."""

from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from sim_bridge.truth import TRUTH_FILES, TruthParameters, truth_model
from sunline.describe.errors import InputError
from sunline.describe.models import validate
from sunline.describe.spacecraft import Spacecraft
from sunline.describe.text import merged, parse_toml, read_text
from sunline.simulate.scenario.as_built import device_count, mild_departures
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import MILD
from sunline.simulate.scenario.truth_from_tables import (
    FROM_TABLE,
    Sections,
    assumed_noise,
    follows_tables,
    truth_of_tables,
)

FOLDER_TRUTH = "truth.toml"

_ENVIRONMENT = "environment"
# Each case of a campaign reads the same truth files several times.
_parse_once = lru_cache(maxsize=4)(parse_toml)


def craft_truth(spacecraft: Spacecraft) -> dict[str, Any]:
    """A folder's truth file over what its tables describe, or in format 1 over its family's."""
    own = _own_truth(spacecraft)
    if follows_tables(spacecraft):
        base = merged(assumed_noise(spacecraft), truth_of_tables(spacecraft))
        # To take a device off the spacecraft, it is enough to delete its table.
        own = {name: keys for name, keys in own.items() if name in base or name not in FROM_TABLE}
    else:
        base = _read_truth(TRUTH_FILES / f"{spacecraft.family}.toml")
        if added := [name for name in spacecraft.design.parts if name in FROM_TABLE.keys() - base]:
            # A kind of device that the family lacks can only follow its table.
            described = merged(assumed_noise(spacecraft), truth_of_tables(spacecraft))
            base = base | {name: described[name] for name in added}
    values = merged(base, own)
    if spacecraft.folder:
        checked(values, str(spacecraft.folder / FOLDER_TRUTH))
    return values


def truth_values(simulation: Simulation) -> dict[str, Any]:
    """The spacecraft's, under `as_built`, under the scenario's own."""
    values, own = craft_truth(simulation.spacecraft), simulation.scenario.truth
    if "lab" in own and "lab" not in values:
        raise InputError(f"{simulation.source}: truth: lab: needs a spacecraft with the table lab")
    if simulation.elements:
        values.setdefault(_ENVIRONMENT, {})
    elif _ENVIRONMENT in own:
        raise InputError(f"{simulation.source}: truth: {_ENVIRONMENT}: needs an [orbit]")
    else:
        values.pop(_ENVIRONMENT, None)
    if simulation.scenario.as_built == MILD:
        nominal = checked(merged(values, own), f"{simulation.source}: truth")
        values = merged(values, mild_departures(as_sections(nominal)))
    return merged(values, own)


def flown_truth(simulation: Simulation) -> TruthParameters:
    return checked(truth_values(simulation), f"{simulation.source}: truth")


def whole_truth(simulation: Simulation) -> Sections:
    """With every default filled in."""
    return as_sections(flown_truth(simulation))


def checked(values: dict[str, Any], source: str) -> TruthParameters:
    return validate(truth_model(values), values, source)


def as_sections(truth: TruthParameters) -> Sections:
    return truth.model_dump(exclude_none=True, by_alias=True)


def noise_warnings(simulation: Simulation) -> list[str]:
    """A sensor that is quieter than the real one flatters every result."""
    spacecraft = simulation.spacecraft
    if not follows_tables(spacecraft):
        return []
    given, devices = (
        merged(_own_truth(spacecraft), simulation.scenario.truth),
        truth_of_tables(spacecraft),
    )
    return [
        f"{FOLDER_TRUTH} has no {section}.{key}, so {value:.3g} is flown"
        for section, values in assumed_noise(spacecraft).items()
        for key, value in values.items()
        if key not in given.get(section, {}) and device_count(devices, section)
    ]


def _own_truth(spacecraft: Spacecraft) -> dict[str, Any]:
    path = spacecraft.folder and spacecraft.folder / FOLDER_TRUTH
    return _read_truth(path) if path and path.is_file() else {}


def _read_truth(path: Path) -> dict[str, Any]:
    return deepcopy(_parse_once(read_text(path), str(path)))
