"""What a campaign draws, and the ranges that it refuses."""

import datetime
import re

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from sunline.describe.errors import InputError
from sunline.describe.text import parse_toml
from sunline.simulate.campaign.cases import Campaign
from sunline.simulate.campaign.ranges import variants_of
from sunline.simulate.scenario.library import load_simulation, shipped_scenarios, simulation_from
from tests.flights import fault
from tests.paths import DOCS

CHECK = {"metric": "sun_angle_deg", "max": 25}


def campaign(ranges, variant="nominal", **keys):
    values = {"spacecraft": "wmap", "duration_s": 20, "check": [CHECK], "campaign": ranges}
    return Campaign(simulation_from(values | keys), variant)


def cases(ranges, count=20, **keys):
    plan = campaign(ranges, **keys)
    return [plan.case(number).simulation.scenario for number in range(1, count + 1)]


def angles_deg(a, b):
    a, b = np.reshape(a, (-1, 3)), np.reshape(b, (-1, 3))
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(1)))


def test_with_no_ranges_only_the_seed_varies():
    first, second = cases({}, 2)
    assert first.seed != second.seed
    assert first.model_copy(update={"seed": second.seed}) == second


def test_starts_are_spread_evenly_over_their_ranges():
    ranges = {"attitude": "any", "momentum_nms": [2, 10], "epoch": ["2000-01-01", "2010-01-01"]}
    drawn = cases(ranges, 200, initial={"quaternion": [0, 0, 0, 1]})
    turns = Rotation.from_euler("ZXZ", [s.initial.euler_313_deg for s in drawn], degrees=True)
    momenta = np.array([s.initial.momentum_nms for s in drawn])
    sizes = np.linalg.norm(momenta, axis=1)
    days = np.array([(s.epoch.date() - datetime.date(2000, 1, 1)).days for s in drawn])
    # Each component of a uniformly random direction is itself uniform.
    cosines = [*turns.as_matrix().reshape(-1, 9).T, *(momenta.T / sizes)]
    for shares in [*((c + 1) / 2 for c in cosines), (sizes - 2) / 8, days / 3653]:
        assert 0 <= shares.min() < shares.max() <= 1
        assert stats.kstest(shares, "uniform").pvalue > 1e-4


def test_tilt_and_momentum_stay_in_their_cones():
    ranges = {"tilt_deg": [5, 10], "momentum_cone_deg": 20}
    drawn = cases(ranges, initial={"momentum_nms": [0, 3, 4]})
    momenta = [s.initial.momentum_nms for s in drawn]
    assert all(5 <= s.initial.euler_313_deg[1] <= 10 for s in drawn)
    assert np.linalg.norm(momenta, axis=1) == pytest.approx(5)
    assert 15 < angles_deg(momenta, [0, 3, 4]).max() <= 20


def test_every_mounting_is_turned_by_the_angle_and_nothing_else_is():
    truth = {"solar": {"centre_m": [0, 0, 1]}}
    before, after = (cases({"misalignment_deg": a}, 1, truth=truth)[0].truth for a in (0, 0.05))
    axes = {"wheels": "axes", "gyros": "units", "css": "normals", "thrusters": "directions"}
    for part, key in axes.items():
        assert angles_deg(before[part].pop(key), after[part].pop(key)) == pytest.approx(0.05)
    for part, key in {"trackers": "q_tracker_from_body", "dss": "q_head_from_body"}.items():
        old, new = (Rotation.from_quat(each[part].pop(key)) for each in (before, after))
        assert np.degrees((old.inv() * new).magnitude()) == pytest.approx(0.05)
    assert before == after


def test_each_moment_of_inertia_is_drawn_within_the_error():
    moments = [np.diag(s.truth["body"]["inertia_kg_m2"]) for s in cases({"inertia_error": 0.05})]
    errors = np.array(moments) / [572, 580, 496] - 1
    assert 0.045 < np.abs(errors).max() <= 0.05
    assert np.ptp(errors, axis=1).max() > 0.05


def test_faults_and_paths_vary():
    vary = [
        {"path": "fault[1].device", "one_of": ["rwa1", "rwa2"], "together": "wheel"},
        {"path": "truth.wheels.max_momentum_nms", "one_of": [61, 62], "together": "wheel"},
        {"path": "truth.gyros.scale", "times": [0.9, 0.95]},
        {"path": "truth.wheels.tach_scale", "between": [[1, 2, 3], [2, 3, 4]]},
        {"path": "truth.gyros.drift_deg_h[2]", "plus": [1, 2]},
    ]
    faults = [fault(2, "rwa3", "dead", until_s=4)]
    drawn = cases({"fault_delay_s": [1, 9], "vary": vary}, fault=faults)
    pairs = {(s.fault[0].device, s.truth["wheels"]["max_momentum_nms"]) for s in drawn}
    assert pairs == {("rwa1", 61), ("rwa2", 62)}
    assert len({s.fault[0].at_s for s in drawn}) == len(drawn)
    for each in drawn:
        assert 3 <= each.fault[0].at_s <= 11
        assert each.fault[0].until_s == pytest.approx(each.fault[0].at_s + 2)
        assert 0.9 <= each.truth["gyros"]["scale"] <= 0.95
        assert np.floor(each.truth["wheels"]["tach_scale"]).tolist() == [1, 2, 3]
        assert each.truth["gyros"]["drift_deg_h"] == pytest.approx([-10.9, 2.9, 7.3], abs=0.5)


def test_a_variant_keeps_the_start_and_brings_its_own_checks():
    rough = {"inertia_error": 0.1, "check": [CHECK | {"max": 30}]}
    ranges = {"attitude": "any", "variant": {"rough": rough}}
    (plain,), (varied,) = cases(ranges, 1), cases(ranges, 1, variant="rough")
    assert (plain.initial, plain.seed) == (varied.initial, varied.seed)
    assert plain.truth["body"] != varied.truth["body"]
    assert [[check.max for check in s.check] for s in (plain, varied)] == [[25], [30]]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("momentum = [0, 1]", "momentum_nms"),
        ("momentum_nms = [2, 1]", "low end first"),
        ("momentum_nms = 2", "momentum_nms"),
        ("epoch = [1980-01-01, 2000-01-01]", "outside 1990"),
        ("inertia_error = 5", "outside 0 to 0.5"),
        ("attitude = 'any'\ntilt_deg = [0, 1]", "not both"),
        ("momentum_cone_deg = 5", "needs an initial.momentum_nms"),
        ("fault_delay_s = [0, 5]", "no fault"),
        ("variant.nominal = {}", "cannot be a name"),
        ("variant.rough = 3", "variant.rough"),
        ("variant.rough.inertia = 0.1", "inertia_error"),
        ("vary = [{path = 'duration_s'}]", "exactly one of"),
        ("vary = [{path = 'seed', one_of = [1]}]", "cannot be varied"),
        ("vary = [{path = 'a b', one_of = [1]}]", "is not a path"),
        ("vary = [{path = 'truth.gyro.scale', times = [1, 2]}]", "gyros"),
        ("vary = [{path = 'truth.gyros.scal', between = [1, 2]}]", "scale"),
        ("vary = [{path = 'fault[1].at_s', plus = [1, 2]}]", "no entry 1"),
        ("vary = [{path = 'duration_s.x', plus = [1, 2]}]", "there is no x"),
        ("vary = [{path = 'truth.gyros', times = [1, 2]}]", "not a number"),
        ("vary = [{path = 'duration_s', between = [1, [2, 3]]}]", "one shape"),
        ("vary = [{path = 'duration_s', between = [1, inf]}]", "not a number"),
        ("vary = [{path = 'truth.gyros.scale', between = [-2, -1]}]", "case 1: truth: gyros.scale"),
    ],
)
def test_bad_ranges_are_refused(text, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        campaign(parse_toml(text, "ranges")).bench(1)


def test_the_manuals_example_is_sound():
    page = (DOCS / "campaigns.md").read_text("utf-8")
    ranges = parse_toml(page.split("```toml")[1].split("```")[0], "manual")["campaign"]
    assert "truth.gyros.scale" in campaign(ranges, "dispersed").bench(1)[1]


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_ranges_are_sound(name):
    simulation = load_simulation(name)
    for variant in variants_of(simulation):
        assert Campaign(simulation, variant).bench(1)[0].simulation.scenario.check


def test_a_fault_may_come_early_but_not_before_the_start():
    faults = [fault(10, "rwa1", "dead")]
    assert all(s.fault[0].at_s < 10 for s in cases({"fault_delay_s": [-10, 0]}, fault=faults))
    with pytest.raises(InputError, match="before the start"):
        cases({"fault_delay_s": [-11, 0]}, fault=faults)
