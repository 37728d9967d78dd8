"""What the ground knows of each kind of spacecraft: how to simulate it and how to judge it."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sim_bridge.dynamics import BodyFactory
from sim_bridge.parameters import Section
from sim_bridge.simulator import Simulator, Start
from sunline.simulate.judging.metrics import Metric
from sunline.simulate.scenario.model import Scenario


@dataclass(frozen=True)
class Family:
    """`opening_patches` gives values, by table, that the ground uplinks as a scenario starts.

    `first_scenario` is the shipped one that `sunline init` copies. `warnings` finds what is
    doubtful in a scenario that can be flown.
    """

    truth_file: Path
    truth_model: type[Section]
    simulator: Callable[[Any, Start, Scenario, BodyFactory], Simulator]
    metrics: Mapping[str, Metric]
    opening_patches: Callable[[Scenario], Mapping[str, Mapping[str, Any]]] = lambda scenario: {}
    first_scenario: str = "demo"
    warnings: Callable[[Scenario], list[str]] = lambda scenario: []


def family_named(name: str) -> Family:
    family: Family = importlib.import_module(f"sunline.simulate.families.{name}").FAMILY
    return family
