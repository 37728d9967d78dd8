"""Keeping the Sun on thrusters, once one-wheel science has lost its wheel."""

import numpy as np
import pytest

from fsw.missions.wmap.backups.sun_hold import undisputed_sun
from tests.as_built import as_built
from tests.flights import command, fault, fly_scenario, rejected, set_mode
from tests.fsw.missions.wmap.backups.cases import one_wheel_case, shots, tilted_start

HOLD = "thruster_sun_hold"
NO_WHEELS = [fault(0, f"rwa{number}", "dead") for number in (1, 2, 3)]


def sun_at(angle_deg):
    return (float(np.sin(np.radians(angle_deg))), 0.0, float(np.cos(np.radians(angle_deg))))


def held(duration_s, sun_angle_deg, faults=NO_WHEELS, **keys):
    start = tilted_start(np.random.default_rng(70), sun_angle_deg, (0.5, -0.5, 1))
    return fly_scenario(duration_s, fault=faults, command=[set_mode(5, HOLD)], **start, **keys)


@pytest.mark.parametrize(
    ("measured", "predicted", "steered_on"),
    [(40, 38, 38), (3, 40, 3), (40, -40, None), (40, None, 40), (None, 40, 40), (None, None, None)],
)
def test_it_turns_no_further_than_both_suns_ask(measured, predicted, steered_on):
    suns = [angle and sun_at(angle) for angle in (measured, predicted, steered_on)]
    assert undisputed_sun(*suns[:2]) == suns[2]


@pytest.mark.parametrize(
    ("seed", "kind", "more"),
    [
        (0, "frozen", {}),
        *(
            pytest.param(*row, marks=pytest.mark.verify)
            for row in [
                (1, "dead", {}),
                (2, "no_torque", {}),
                (3, "garbage", {}),
                (4, "bias", {"value": 200}),
                (5, "tach_scale", {"value": -1}),
                (6, "runaway", {"value": 1}),
                (7, "runaway", {"value": -0.05}),
            ]
        ),
    ],
)
def test_rob_3_thrusters_keep_the_sun_when_the_last_wheel_fails(measure, seed, kind, more):
    wheel = seed % 3 + 1
    keys = one_wheel_case(np.random.default_rng([71, seed]), wheel, 10)
    keys["fault"].append(fault(300, f"rwa{wheel}", kind, **more))
    truth = as_built("wmap", seed, ["all", "bending"])
    flight = fly_scenario(1500 if seed else 700, **keys, truth=truth)
    assert flight.modes()[1:] == ["one_wheel_science", HOLD]
    assert not flight.events("Dropped valve")
    # With its tachometer reversed, a wheel under torque seems to run away.
    assert kind in ("runaway", "tach_scale") or not flight.events(f"Dropped rwa{wheel}")
    peak_deg = flight.metric("sun_angle_deg", 300).max()
    measure("ROB-3", "Sun angle after the last wheel fails (deg)", peak_deg, at_most=25)
    assert flight.metric("sun_angle_deg")[-100:].max() < 14


@pytest.mark.verify
@pytest.mark.parametrize("runaway", [False, True], ids=["no wheel", "a slow runaway"])
def test_rob_3_the_hold_lasts_on_little_fuel(measure, record_figure, runaway):
    """That runaway is too slow to be told from friction, so its wheel keeps its power."""
    faults = [*NO_WHEELS[:2], fault(0, "rwa3", "runaway", value=0.03)] if runaway else NO_WHEELS
    truth = {} if runaway else as_built("wmap", 8, ["all", "bending"])
    flight = held(20000, 120, faults, truth=truth)
    assert flight.modes()[-1] == HOLD
    assert (abs(flight.metric("rwa3_nms")[-1]) > 5) == runaway
    assert flight.metric("sun_angle_deg", 300).max() < 14
    daily_g = 1000 * np.ptp(flight.metric("fuel_used_kg", 10000)) * 86400 / 10000
    if runaway:
        record_figure("ROB-3", "Fuel to hold the Sun against a slow runaway (g/day)", daily_g)
    else:
        measure("ROB-3", "Fuel to hold the Sun with no wheel (g/day)", daily_g, at_most=50)


@pytest.mark.parametrize(
    ("device", "kind", "value"),
    [("tara1", "bias", 0.03), ("dss", "bias", 0.5), ("ast1", "bias", 0.5), ("rwa3", "bias", 30)],
)
def test_one_false_sensor_fires_nothing(device, kind, value):
    flight = held(80, 3, [*NO_WHEELS[:2], fault(45, device, kind, value=value)])
    assert flight.modes()[-1] == HOLD
    assert shots(flight, 45) == []


def test_with_the_valve_shut_the_last_wheels_loss_ends_in_safehold():
    keys = one_wheel_case(
        np.random.default_rng(72), 3, 0, then=[command(90, "drop_device", device="valve")]
    )
    keys["fault"].append(fault(100, "rwa3", "dead"))
    flight = fly_scenario(120, **keys)
    assert flight.modes()[1:] == ["one_wheel_science", "safehold_iru"]


def test_science_resumes_only_by_command_and_with_a_wheel():
    then = [rejected(set_mode(110, "one_wheel_science")), set_mode(160, "one_wheel_science")]
    keys = one_wheel_case(np.random.default_rng(73), 3, 0, then=then)
    keys["fault"].append(fault(100, "rwa3", "dead", until_s=120))
    flight = fly_scenario(260, **keys)
    assert flight.modes()[1:] == ["one_wheel_science", HOLD, "one_wheel_science"]
    assert flight.mode_changes()[-1][0] == 160
    assert flight.metric("rate_deg_s")[-1] > 2
