"""The keys of a truth file: the body, what acts on it, and a section for each kind of device."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import create_model

from sim_bridge.devices.kinds import ACTUATORS, SENSORS, Kind
from sim_bridge.environment.laboratory import LabParameters
from sim_bridge.environment.low_orbit import EnvironmentParameters
from sim_bridge.environment.pressure import ShieldParameters, SurfaceParameters
from sim_bridge.parameters import BodyParameters, Section

# One for each family, whole. A format 1 folder's truth is laid over its family's.
TRUTH_FILES = Path(__file__).with_name("truth_files")


class TruthParameters(Section):
    """`truth_model` adds the devices' sections. One that is left out has no devices."""

    body: BodyParameters
    solar: ShieldParameters | None = None
    environment: EnvironmentParameters | None = None
    surfaces: SurfaceParameters | None = None
    lab: LabParameters | None = None


def truth_model(values: Mapping[str, Any]) -> type[TruthParameters]:
    """The model that checks these values."""

    def keys_known(kind: Kind) -> int:
        given = values.get(kind.section)
        return len(given.keys() & kind.parameters.model_fields) if isinstance(given, dict) else 0

    chosen: dict[str, Kind] = {}
    for kind in (*ACTUATORS, *SENSORS):
        chosen[kind.section] = max(chosen.get(kind.section, kind), kind, key=keys_known)
    return _with_sections(tuple(chosen.values()))


@cache
def _with_sections(kinds: tuple[Kind, ...]) -> type[TruthParameters]:
    sections: dict[str, Any] = {kind.section: (kind.parameters | None, None) for kind in kinds}
    return create_model("Truth", __base__=TruthParameters, **sections)
