"""The truth's device models."""

import numpy as np
import pytest

from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from

ARCSEC = np.pi / 648000


def _simulator(**keys):
    return Bench(simulation_from({"spacecraft": "wmap", "duration_s": 1, **keys})).simulator


def _samples(simulator, cycles, commands=None):
    frames = []
    for _ in range(cycles):
        frames.append(simulator.read())
        simulator.advance(commands or {})
    return frames


def test_sensors_have_their_stated_noise():
    frames = _samples(_simulator(truth={"solar": {"force_n": 0, "pinwheel_nms_day": 0}}), 2000)
    # Differences take out the Sun's slow motion.
    steps = {name: np.diff([frame[name].values for frame in frames], axis=0) for name in frames[0]}
    scatter = {name: each.std(axis=0) / 2**0.5 for name, each in steps.items()}
    assert scatter["tara1"] * 0.1 == pytest.approx([0.72, 0.72], rel=0.06)
    assert np.linalg.norm(scatter["ast1"]) * 2 / ARCSEC == pytest.approx(
        np.hypot(21, 2.3 * 2**0.5), rel=0.06
    )
    assert scatter["dss"][1] * 14 == pytest.approx(np.hypot(20, 14 / 12**0.5), rel=0.06)
    assert scatter["css1"][0] == pytest.approx(0.005 * 4000, rel=0.06)
    assert scatter["rwa1"][0] == pytest.approx(0.01, rel=0.06)


def test_each_device_has_a_noise_stream_of_its_own():
    one_tracker = {"trackers": {"q_tracker_from_body": [[0, 0, 0, 1]]}}
    whole, fewer = _samples(_simulator(), 5), _samples(_simulator(truth=one_tracker), 5)
    assert [frame["tara1"] for frame in whole] == [frame["tara1"] for frame in fewer]
    assert [frame["css1"] for frame in whole] != [frame["css7"] for frame in whole]


@pytest.mark.parametrize(
    ("euler_313_deg", "blind"),
    [
        ([0, 0, 0], set()),
        ([0, 55, 90], set()),
        ([0, 35, 0], {"dss"}),
        ([0, 70, 0], {"dss", "ast1"}),
        ([0, 70, 180], {"dss", "ast2"}),
    ],
)
def test_fields_of_view(euler_313_deg, blind):
    frame = _simulator(initial={"euler_313_deg": euler_313_deg}).read()
    assert {name for name, sample in frame.items() if not sample.valid} == blind


def test_gyros_saturate_and_trackers_lose_the_stars_in_a_fast_spin():
    frame = _simulator(initial={"momentum_nms": [0, 0, 55]}).read()
    assert frame["tara1"].values[1] * 0.1 / 3600 == pytest.approx(5.3)
    assert not frame["ast1"].valid


def test_a_tracker_reports_where_it_pointed_at_its_sample_time():
    quiet = {
        "trackers": {
            "q_tracker_from_body": [[0, 0, 0, 1]],
            "noise_arcsec": 0,
            "boresight_noise_arcsec": 0,
        }
    }
    simulator = _simulator(
        initial={"quaternion": [0, 0, 0, 1], "momentum_nms": [0, 0, 24.8]}, truth=quiet
    )
    sample = _samples(simulator, 4)[3]["ast1"]
    assert sample.age_s == 0.2
    assert 2 * np.arcsin(sample.values[2]) == pytest.approx(0.05 * 2.8, abs=0.1 * ARCSEC)


def test_a_coasting_wheel_stops_and_stays_stopped():
    simulator = _simulator()
    _samples(simulator, 5, {"rwa1": (0.105, 1)})
    assert simulator.world.body.wheel_momenta[0] == pytest.approx(0.5, rel=0.01)
    _samples(simulator, 110)
    _samples(simulator, 20, {"rwa1": (0.004, 1)})
    assert abs(simulator.world.body.wheel_momenta[0]) < 1e-6


def test_a_pulse_gives_its_exact_impulse_and_the_valve_stops_it():
    simulator = _simulator(initial={"quaternion": [0, 0, 0, 1]}, truth={"solar": {"force_n": 0}})
    _samples(simulator, 1, {"rem3": (0.04,)})
    _samples(simulator, 1, {"rem3": (1,), "valve": (0,)})
    assert simulator.world.body.momentum_gci == pytest.approx([0, 0.8 * 4.45 * 0.04, 0], abs=1e-6)


def test_the_pinwheel_torque_is_the_published_one():
    simulator = _simulator()
    _samples(simulator, 100)
    assert np.linalg.norm(simulator.world.body.momentum_gci) * 864 == pytest.approx(0.006, rel=0.01)
