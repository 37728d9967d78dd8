"""Checks on the estimate, which the truth log has only in the cycles with an `attitude` packet."""

import math

import numpy as np
import pytest

from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.judging.judge import Judge
from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.judging.truth import Truth
from sunline.simulate.scenario.model import Check
from tests.flights import fly_scenario

COLUMNS = ["time_s", *(f"{name}_{axis}" for name in ("q", "est_q") for axis in "xyzw")]


def verdict(errors_deg, chunk, **keys):
    """`leo_6u` sends one packet in five cycles."""
    rows = np.full((5 * len(errors_deg), 9), math.nan)
    rows[:, 0], rows[:, 1:5] = 0.2 * np.arange(len(rows)), (0, 0, 0, 1)
    halves = np.radians(errors_deg) / 2
    rows[::5, 5:] = np.column_stack([np.sin(halves), 0 * halves, 0 * halves, np.cos(halves)])
    judge = Judge(metrics_of(find_spacecraft("leo_6u")), COLUMNS, len(errors_deg), 0.2)
    judge.add_check(Check(metric="attitude_error_deg", max=5, **keys))
    for part in np.split(rows, range(chunk, len(rows), chunk)):
        judge.take(Truth(COLUMNS, part, ["nadir"] * len(part)))
    return judge.verdicts()[0]


@pytest.mark.parametrize("chunk", [1, 7, 512])
def test_the_estimate_is_judged_in_the_cycles_that_have_a_packet(chunk):
    for statistic, expected in {"peak": 4, "mean": 2.5, "final": 2}.items():
        assert verdict([4, 3, 1, 2], chunk, statistic=statistic).measured == pytest.approx(expected)
    assert verdict([4, 3, 1, 2], chunk, statistic="settling_s", within=2.5).measured == 2


@pytest.mark.parametrize("chunk", [1, 7, 512])
def test_one_packet_with_no_estimate_still_fails(chunk):
    assert verdict([1, math.nan, 1], chunk).note == "no value in 1 cycles"
    assert verdict([1, math.nan, 1], chunk, from_s=1.5).passed


@pytest.mark.parametrize("spacecraft", ["leo_6u", "air_bearing"])
def test_a_spacecraft_with_a_slow_attitude_packet_is_judged(spacecraft):
    check = {"metric": "attitude_error_deg", "from_s": 10, "max": 5}
    [found] = fly_scenario(15, spacecraft, check=[check]).outcome.checks
    assert found.passed
    assert found.measured > 0
