"""Every shipped scenario passes its own checks."""

import pytest

from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import load_simulation, shipped_scenarios

QUICK_CYCLES = 8000


def _case(name):
    simulation = load_simulation(name)
    slow = simulation.scenario.duration_s / simulation.spacecraft.boot.period_s > QUICK_CYCLES
    return pytest.param(name, marks=[pytest.mark.verify] if slow else [])


@pytest.mark.parametrize("name", [_case(name) for name in shipped_scenarios()])
def test_shipped_scenario_passes(name):
    outcome = fly(Bench(load_simulation(name)))
    assert outcome.checks
    assert outcome.failures == []


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenario_is_sound_and_described(name):
    bench = Bench(load_simulation(name))
    assert bench.simulation.scenario.description
    assert bench.warnings == []
