"""A week of two-wheel science, judged as it streams by."""

import numpy as np
import pytest

from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, patch
from tests.fsw.missions.wmap.backups.cases import ENTRY_S, NMS_PER_RPM, two_wheel_case

DAY_S, DAYS = 86400, 7
SETTLED_S = ENTRY_S + 600


@pytest.mark.verify
@pytest.mark.parametrize("case", range(20))
def test_two_5_seven_days_with_one_adjust_a_day(case, measure):
    rng = np.random.default_rng([5, case])
    # The hardest first adjust comes a whole day after the bias was put on the Sun.
    first_s = DAY_S - 1600 if case % 2 else rng.uniform(SETTLED_S, DAY_S - 1600)
    adjusts = [
        command(
            first_s + day * DAY_S,
            "momentum_adjust",
            thruster=case // 2 % 4 + 1,
            fast_fire=case % 5 == 4,
        )
        for day in range(DAYS)
    ]
    keys = two_wheel_case(rng, case % 3 + 1, rng.uniform(0, 24.8), rng.uniform(21.5, 23.5), adjusts)
    keys["patch"].append(patch(0, "telemetry", filter_period_s=60, wheels_period_s=60))
    keys["check"] = [
        {"metric": "sun_angle_deg", "from_s": SETTLED_S, "min": 20, "max": 22.75},
        {"metric": "fastest_wheel_nms", "from_s": SETTLED_S, "max": 50 * NMS_PER_RPM},
        {"metric": "momentum_nms", "from_s": SETTLED_S, "min": 20, "max": 25},
        {"metric": "mode", "from_s": ENTRY_S, "equals": "two_wheel_science"},
        {"metric": "events", "contains": "tripped", "max": 0},
        {"metric": "events", "contains": "Momentum Adjust of", "min": DAYS - 1, "max": DAYS},
    ]
    outcome = fly(
        Bench(simulation_from({"spacecraft": "wmap", "duration_s": DAYS * DAY_S, **keys}))
    )
    sun, wheel, bias = outcome.checks[:3]
    measure("TWO-5", "Sun angle (deg)", [sun.lowest, sun.highest], at_least=20, at_most=22.75)
    measure("TWO-5", "Fastest wheel (rpm)", wheel.highest / NMS_PER_RPM, at_most=50)
    measure("TWO-5", "Momentum bias (Nms)", [bias.lowest, bias.highest], at_least=20, at_most=25)
    assert outcome.failures == []
