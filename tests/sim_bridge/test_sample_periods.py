"""Sensors that are slower than the cycle."""

import pytest

from sunline.describe.errors import InputError
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.flights import fault, fly_scenario, set_mode


def _bench(spacecraft, section, period_s, **keys):
    truth = {section: {"sample_period_s": period_s}}
    return Bench(
        simulation_from({"spacecraft": spacecraft, "duration_s": 9, "truth": truth, **keys})
    )


def _samples(bench, device, cycles):
    samples = []
    for _ in range(cycles):
        samples.append(bench.sense().samples.get(device))
        bench.simulator.advance({})
    return samples


def test_a_slow_tracker_has_no_solution_between_its_samples():
    samples = _samples(_bench("wmap", "trackers", 2.9), "ast1", 7)
    assert [each.valid for each in samples] == [True, False, False] * 2 + [True]


@pytest.mark.parametrize(
    ("spacecraft", "section", "device"),
    [("wmap", "dss", "dss"), ("wmap", "css", "css1"), ("sampex", "tam", "tam")],
)
def test_the_others_hold_a_sample_that_ages(spacecraft, section, device):
    bench = _bench(spacecraft, section, 3)
    cycles = round(3 / bench.period_s)
    first, *held, fresh = _samples(bench, device, cycles + 1)
    assert {each.values for each in held} == {first.values}
    ages_s = [each.age_s - first.age_s for each in held]
    assert ages_s == pytest.approx([cycle * bench.period_s for cycle in range(1, cycles)])
    assert fresh.values != first.values
    assert fresh.age_s == first.age_s


def test_a_sensor_that_dies_between_samples_is_silent_at_once():
    samples = _samples(_bench("wmap", "dss", 4, fault=[fault(2, "dss", "dead")]), "dss", 4)
    assert [each is None for each in samples] == [False, False, True, True]


@pytest.mark.parametrize(("section", "period_s"), [("css", -1), ("css", 11), ("gyros", 2)])
def test_a_period_out_of_range_or_for_the_gyros_is_refused(section, period_s):
    with pytest.raises(InputError, match="sample_period_s"):
        _bench("wmap", section, period_s)


def test_cubesat_holds_an_attitude_on_slow_optics():
    truth = {"trackers": {"sample_period_s": 1}, "css": {"sample_period_s": 0.2}}
    flight = fly_scenario(40, "cubesat", truth=truth, command=[set_mode(5, "inertial")])
    assert flight.modes()[-1] == "inertial"
    assert not flight.alarms()
    assert flight.metric("attitude_error_deg", from_s=20).max() < 0.05
