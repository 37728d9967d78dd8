"""Drawn flights in low orbit, which end as soon as their verdict is known."""

import datetime

import numpy as np

from sunline.simulate.campaign.draws import draw_case
from sunline.simulate.campaign.ranges import Variant
from sunline.simulate.judging.truth import Truth
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.flights import Flight

HOUR_S = 3600
# That of the highest orbit drawn.
ORBIT_S = 5800
CASES = range(1, 51)

_ANY_ORBIT = {
    "orbit": {"height_km": [400, 600], "inclination_deg": [40, 140]},
    "epoch": [datetime.date(2020, 1, 1), datetime.date(2029, 12, 1)],
    "as_built": "all",
}


def drawn_simulation(spacecraft, case, duration_s, ranges=None, **keys):
    """As built, on any orbit and date. `ranges` are a campaign's keys, and `keys` a scenario's."""
    simulation = simulation_from(
        {"spacecraft": spacecraft, "duration_s": duration_s, "seed": 15, **keys}
    )
    variant = Variant.model_validate(_ANY_ORBIT | (ranges or {}))
    return draw_case(simulation, variant, case, "drawn").simulation


def fly_until(simulation, is_decided=lambda flight: False):
    """`is_decided` is shown each few hundred cycles, as a flight of their own."""
    bench, chunks = Bench(simulation), []

    def take(chunk):
        chunks.append(chunk)
        if is_decided(Flight(simulation, None, chunk, [])):
            bench.ticks = 0

    bench.on_truth.append(take)
    outcome = fly(bench)
    assert not outcome.problems
    modes = [mode for chunk in chunks for mode in chunk.modes.tolist()]
    truth = Truth(bench.columns, np.vstack([chunk.values for chunk in chunks]), modes)
    return Flight(simulation, outcome, truth, [])
