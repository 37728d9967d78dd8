"""The truth parameters that a scenario flies."""

from typing import Any

from sim_bridge.truth import TRUTH_FILES, TruthParameters, truth_model
from sunline.describe.craft import Craft
from sunline.describe.errors import InputError
from sunline.describe.models import validate
from sunline.describe.text import merged, read_toml
from sunline.simulate.scenario.as_built import device_count, mild_departures
from sunline.simulate.scenario.library import Mission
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


def craft_truth(craft: Craft) -> dict[str, Any]:
    """A folder's truth file over what its tables describe, or in format 1 over its family's."""
    own = _own_truth(craft)
    if follows_tables(craft):
        base = merged(assumed_noise(craft), truth_of_tables(craft))
        # To take a device off the spacecraft, it is enough to delete its table.
        own = {name: keys for name, keys in own.items() if name in base or name not in FROM_TABLE}
    else:
        base = read_toml(TRUTH_FILES / f"{craft.family}.toml")
        if added := [name for name in craft.design.parts if name in FROM_TABLE.keys() - base]:
            # A kind of device that the family lacks can only follow its table.
            described = merged(assumed_noise(craft), truth_of_tables(craft))
            base = base | {name: described[name] for name in added}
    values = merged(base, own)
    if craft.folder:
        checked(values, str(craft.folder / FOLDER_TRUTH))
    return values


def truth_values(mission: Mission) -> dict[str, Any]:
    """The spacecraft's, under `as_built`, under the scenario's own."""
    values, own = craft_truth(mission.craft), mission.scenario.truth
    if "lab" in own and "lab" not in values:
        raise InputError(f"{mission.source}: truth: lab: needs a spacecraft with the table lab")
    if mission.elements:
        values.setdefault(_ENVIRONMENT, {})
    elif _ENVIRONMENT in own:
        raise InputError(f"{mission.source}: truth: {_ENVIRONMENT}: needs an [orbit]")
    else:
        values.pop(_ENVIRONMENT, None)
    if mission.scenario.as_built == MILD:
        nominal = checked(merged(values, own), f"{mission.source}: truth")
        values = merged(values, mild_departures(as_sections(nominal)))
    return merged(values, own)


def flown_truth(mission: Mission) -> TruthParameters:
    return checked(truth_values(mission), f"{mission.source}: truth")


def whole_truth(mission: Mission) -> Sections:
    """With every default filled in."""
    return as_sections(flown_truth(mission))


def checked(values: dict[str, Any], source: str) -> TruthParameters:
    return validate(truth_model(values), values, source)


def as_sections(truth: TruthParameters) -> Sections:
    return truth.model_dump(exclude_none=True, by_alias=True)


def noise_warnings(mission: Mission) -> list[str]:
    """A sensor that is quieter than the real one flatters every result."""
    craft = mission.craft
    if not follows_tables(craft):
        return []
    given, devices = merged(_own_truth(craft), mission.scenario.truth), truth_of_tables(craft)
    return [
        f"{FOLDER_TRUTH} has no {section}.{key}, so {value:.3g} is flown"
        for section, values in assumed_noise(craft).items()
        for key, value in values.items()
        if key not in given.get(section, {}) and device_count(devices, section)
    ]


def _own_truth(craft: Craft) -> dict[str, Any]:
    path = craft.folder and craft.folder / FOLDER_TRUTH
    return read_toml(path) if path and path.is_file() else {}
