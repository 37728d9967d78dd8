"""Scenarios, metrics and campaigns for any spacecraft in orbit."""

import math
import re
import shutil

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sim_bridge.environment.orbit import Orbit
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.campaign.cases import Campaign
from sunline.simulate.judging.judge import Judge
from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.judging.orbit_metrics import site_gci
from sunline.simulate.judging.truth import Truth
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation, simulation_from
from sunline.simulate.scenario.model import Check
from sunline.simulate.scenario.orbit import with_ephemeris_error
from sunline.simulate.scenario.truth import whole_truth
from sunline.simulate.scenario.uplink import transmissions
from tests.flights import fly_scenario, fly_simulation
from tests.paths import SAMPLES

LOW = {"perigee_km": 500, "apogee_km": 500}
CALM = [{"metric": "rate_deg_s", "max": 100}]
DATE_S = 1.8e9


def simulation(spacecraft="wmap", **keys):
    return simulation_from({"spacecraft": spacecraft, "duration_s": 4, "check": CALM} | keys)


def test_wmap_in_orbit_starts_at_its_rate_and_logs_the_orbit():
    initial = {"rate_deg_s": [1, -2, 0.5], "wheel_momenta_nms": [3, 0, -1]}
    flight = fly_scenario(2, orbit=LOW, initial=initial)
    assert np.degrees(flight.truth.vector("rate_{}_rad_s")[0]) == pytest.approx([1, -2, 0.5])
    assert flight.truth.numbered("rwa{}_nms")[0] == pytest.approx([3, 0, -1])
    assert flight.metric("height_km") == pytest.approx(500, abs=10)
    assert set(flight.metric("eclipse")) == {1}


def test_a_file_beside_the_scenario_gives_the_orbit_and_any_missing_epoch(tmp_path):
    shutil.copy(SAMPLES / "orbits" / "mysat.xml", tmp_path)
    (tmp_path / "s.toml").write_text("spacecraft='sampex'\nduration_s=3\norbit.file='mysat.xml'")
    loaded = load_simulation(tmp_path / "s.toml")
    assert loaded.changed(seed=2).scenario.epoch.isoformat() == "2026-03-01T12:30:00+00:00"
    assert not loaded.warnings
    flight = fly_simulation(loaded)
    normal = np.cross(flight.truth.vector("pos_{}_m")[0], flight.truth.vector("vel_{}_m_s")[0])
    assert math.degrees(math.acos(normal[2] / np.linalg.norm(normal))) == pytest.approx(
        97.5, abs=0.2
    )
    assert (flight.outcome.problems, len(transmissions(loaded))) == ([], 1)
    assert loaded.changed(epoch="2026-05-01").warnings == [
        "the orbit's elements are 60 days from the scenario's epoch"
    ]
    chosen = simulation("sampex").changed(orbit={"file": tmp_path / "mysat.xml", "object": 99001})
    assert (chosen.elements, chosen.scenario.epoch) == (loaded.elements, loaded.scenario.epoch)


def test_the_uplinked_orbit_is_wrong_by_the_stated_distances():
    exact = simulation("sampex", orbit=LOW)
    true, known = Orbit(exact.elements), Orbit(with_ephemeris_error(exact.elements, 5, 2))
    misses_km = []
    for time_s in exact.elements.epoch_s + np.arange(0, 5700, 100):
        position, velocity = true.state(time_s)
        ways = np.array([velocity, np.cross(position, velocity)])
        miss = np.subtract(known.state(time_s)[0], position)
        misses_km.append(ways @ miss / np.linalg.norm(ways, axis=1) / 1e3)
    assert np.abs(misses_km).max(axis=0) == pytest.approx([5, 2], rel=0.03)
    wrong = exact.changed(truth={"environment": {"ephemeris_error_km": [5, 2]}})
    assert wrong.elements == exact.elements
    assert transmissions(wrong) != transmissions(exact)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"orbit": {"file": "absent.tle"}}, "orbit: file: absent.tle: No such file"),
        ({"orbit": {"file": "a.tle", "node_deg": 1}}, "give file alone"),
        ({"orbit": {"object": 5}}, "object goes with file"),
        ({"truth": {"environment": {"albedo": 0}}}, "environment: needs an [orbit]"),
        ({"truth": {"surfaces": {"specular": 0.9}}}, "add up to more than 1"),
        ({"truth": {"dss": {"count_deg": 0.5}}}, "dss: unknown key 'count_deg'"),
        ({"initial": {"rate_deg_s": [1, 0, 0], "momentum_nms": [1, 0, 0]}}, "not both"),
        ({"initial": {"wheel_momenta_nms": [1]}}, "one number for each of 3 wheels"),
        ({"initial": {"wheel_momenta_nms": [0, 0, 71]}}, "at most 70 either way"),
        ({"check": [{"metric": "nadir_error_deg", "max": 1}]}, "needs an orbit or a device"),
        ({"check": [{"metric": "star_error_deg", "max": 1}]}, "`ra_deg` with `dec_deg` goes with"),
        ({"check": [CALM[0] | {"ra_deg": 1}]}, "ra_deg and dec_deg go together"),
        ({"check": [CALM[0] | {"where": {"metric": "q_x"}}]}, "`min` or `max` for another"),
        ({"check": [CALM[0] | {"where": {"metric": "mode", "equals": "x"}}]}, "unknown mode"),
        (
            {"check": [CALM[0] | {"where": {"metric": "eclipse", "max": 0}}]},
            "where.metric: unknown",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        Bench(simulation(**keys))


def test_a_ground_site_is_where_the_iau_2006_frames_put_it():
    dates_s = DATE_S + np.array([0, 20000.0])
    days = dates_s / 86400
    to_fixed = erfa.c2t06a(2440587.5, days + 69.184 / 86400, 2440587.5, days, 0, 0)
    place_m = erfa.gd2gc(1, math.radians(-70), math.radians(45), 0)
    assert site_gci(dates_s, 45, -70)[0] == pytest.approx(erfa.trxp(to_fixed, place_m), abs=5)


def test_the_pointing_metrics_measure_from_the_payload_axis():
    """SAMPEX's Sun axis is +y, and its payload axis +z. Here +z looks straight down on a site."""
    (place_m,), (up,) = site_gci(np.array([DATE_S]), 45, -70)
    body = Rotation.align_vectors([-up], [[0, 0, 1]])[0]
    sun = body.apply([0.6 * math.sin(0.2), 0.6 * math.cos(0.2), 0.8])
    columns = ["time_s", "q_x", "q_y", "q_z", "q_w"]
    columns += [each.format(axis) for each in ("pos_{}_m", "sun_{}") for axis in "xyz"]
    truth = Truth(columns, np.array([[0, *body.as_quat(), *(place_m + 5e5 * up), *sun]]), ["a"])
    metrics = metrics_of(find_spacecraft("sampex"), columns, DATE_S)

    def value(name, **target):
        return metrics[name].compute(truth, Check(metric=name, max=0, **target))[0]

    site = {"latitude_deg": 45, "longitude_deg": -70}
    assert value("site_error_deg", **site) == pytest.approx(0, abs=1e-6)
    assert value("site_elevation_deg", **site) == pytest.approx(90)
    assert value("site_elevation_deg", latitude_deg=-45, longitude_deg=110) < -89
    # The vertical misses the Earth's centre by 0.192 degrees at the ground, and less from above.
    assert value("nadir_error_deg") == pytest.approx(0.1924 * 6367.5 / 6867.5, abs=1e-3)
    ra_deg, dec_deg = np.degrees(erfa.c2s(-up)).tolist()
    assert value("star_error_deg", ra_deg=ra_deg, dec_deg=dec_deg + 2) == pytest.approx(2)
    assert value("payload_sun_angle_deg") == pytest.approx(math.degrees(math.acos(0.8)))
    excess = math.acos(0.6 * math.cos(0.2)) - math.acos(0.6)
    assert value("sun_angle_excess_deg") == pytest.approx(math.degrees(excess))
    assert "fastest_wheel_nms" not in metrics


@pytest.mark.parametrize(
    ("where", "measured"),
    [
        ({"metric": "eclipse", "max": 0}, 1),
        ({"metric": "eclipse", "min": 0.1, "max": 0.9}, 5),
        ({"metric": "mode", "equals": "b"}, 9),
        ({"metric": "eclipse", "min": 2}, None),
    ],
)
def test_a_check_counts_only_the_cycles_where_its_condition_holds(where, measured):
    columns = ["time_s", "eclipse", "q_x"]
    judge = Judge({}, columns, 3, 1)
    judge.add_check(Check(metric="q_x", max=6, where=where))
    judge.take(Truth(columns, np.array([[0, 0, 1], [1, 0.5, 5], [2, 1, 9.0]]), ["a", "a", "b"]))
    (verdict,) = judge.verdicts()
    assert (verdict.measured, verdict.passed) == (measured, measured in (1, 5))
    assert f"where {where['metric']} " in verdict.title


def test_a_campaign_draws_orbits_tumbles_and_the_environment_as_built():
    ranges = {
        "orbit": {"height_km": [400, 600], "inclination_deg": [40, 140]},
        "tumble_deg_s": [30, 30],
        "as_built": "all",
    }
    campaign = Campaign(simulation(campaign=ranges, initial={"momentum_nms": [1, 0, 0]}))
    cases = [campaign.case(number) for number in range(1, 13)]

    def drawn(key):
        return np.array([case.drawn[key] for case in cases])

    for key, low, high in [
        ("orbit.apogee_km", 400, 600),
        ("orbit.inclination_deg", 40, 140),
        ("orbit.node_deg", 0, 360),
        ("truth.environment.albedo", 0.21, 0.39),
        ("truth.environment.density_scale", 0.3, 5),
        ("truth.environment.ephemeris_error_km[1]", -2, 2),
    ]:
        assert low <= drawn(key).min() < drawn(key).max() - (high - low) / 3
        assert drawn(key).max() <= high
    assert (set(drawn("rate_deg_s[2]")), set(drawn("truth.environment.field_error_nt"))) == (
        {-30, 30},
        {150},
    )
    assert np.abs(np.degrees(campaign.bench(1)[0].simulator.world.body.rate)) == pytest.approx(30)


def test_an_orbit_whose_size_is_not_drawn_keeps_it():
    drawn = Campaign(simulation("sampex", campaign={"orbit": {}})).case(1).drawn
    assert (drawn["orbit.perigee_km"], drawn["orbit.apogee_km"]) == (520, 670)
    assert drawn["orbit.anomaly_deg"] != 0


def test_a_simple_environment_takes_no_new_rows_and_a_residual_dipole_keeps_its_size():
    exact = whole_truth(simulation("sampex"))["environment"]
    assert whole_truth(simulation("sampex", as_built="mild"))["environment"] == exact
    own = {"environment": {"detail": "full", "residual_dipole_a_m2": [0, 0, 0.5]}}
    case = Campaign(simulation("sampex", truth=own, campaign={"as_built": "all"})).case(1)
    built = whole_truth(case.simulation)
    assert math.hypot(*built["environment"]["residual_dipole_a_m2"]) == pytest.approx(0.5)
    assert built["environment"]["residual_dipole_a_m2"][2] < 0.499
    assert len(set(built["torquers"]["dipole_scale"])) == 3
