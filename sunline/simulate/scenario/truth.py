"""The truth parameters that a scenario flies."""

from typing import Any

from sunline.describe.models import validate
from sunline.describe.text import merged, read_toml
from sunline.simulate.families import family_named
from sunline.simulate.scenario.as_built import Sections, mild_departures
from sunline.simulate.scenario.library import Mission
from sunline.simulate.scenario.model import MILD

FOLDER_TRUTH = "truth.toml"


def truth_values(mission: Mission) -> dict[str, Any]:
    """The family's, under the spacecraft folder's, under `as_built`, under the scenario's own."""
    family, folder = family_named(mission.craft.family), mission.craft.folder
    values = read_toml(family.truth_file)
    if folder and (folder / FOLDER_TRUTH).is_file():
        values = merged(values, read_toml(folder / FOLDER_TRUTH))
        validate(family.truth_model, values, str(folder / FOLDER_TRUTH))
    own = mission.scenario.truth
    if mission.scenario.as_built == MILD:
        values = merged(values, mild_departures(_whole(mission, merged(values, own))))
    return merged(values, own)


def whole_truth(mission: Mission) -> Sections:
    """The same, checked, and with every default filled in."""
    return _whole(mission, truth_values(mission))


def _whole(mission: Mission, values: dict[str, Any]) -> Sections:
    truth = validate(
        family_named(mission.craft.family).truth_model, values, f"{mission.source}: truth"
    )
    return truth.model_dump(exclude_none=True, by_alias=True)
