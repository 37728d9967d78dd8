"""Two-wheel science."""

import numpy as np
import pytest

from tests.flights import fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.backups.cases import (
    ENTRY_S,
    cases,
    fastest_wheel_rpm,
    shots,
    tilted_start,
    time_to_stay_in,
    two_wheel_case,
    wrong_inertia,
)

# The momentum goes once round the body in under 21 minutes.
WHOLE_TURN_S = 1260


def time_to_establish(flight, from_s=ENTRY_S):
    return time_to_stay_in(flight, "sun_angle_deg", 20, 22.75, from_s)


@pytest.mark.parametrize("case", cases(42))
def test_two_3_established_and_held_with_any_wheel_failed(case, measure):
    rng = np.random.default_rng([3, case])
    from_ten = case < 21
    angle_deg = 10 if from_ten else {21: 0, 22: 0, 23: 0, 24: 25}.get(case, rng.uniform(0, 24.8))
    bias_nms = (20, 25, rng.uniform(20, 25), rng.uniform(20, 25))[case % 4]
    keys = two_wheel_case(rng, case % 3 + 1, angle_deg, bias_nms)
    flight = fly_scenario(ENTRY_S + 400 + WHOLE_TURN_S, **keys)
    assert flight.modes()[-1] == "two_wheel_science"
    assert flight.alarms() == []
    assert shots(flight, ENTRY_S + 60) == []
    assert flight.metric("momentum_nms")[-1] == pytest.approx(bias_nms, abs=0.3)
    origin, limit = ("10 deg", 6) if from_ten else ("0 to 25 deg", 10)
    established_s = time_to_establish(flight)
    measure("TWO-3", f"Time to establish from {origin} (min)", established_s / 60, at_most=limit)
    angles = flight.metric("sun_angle_deg", ENTRY_S + established_s + 60)
    measure("TWO-3", "Sun angle then (deg)", [angles.min(), angles.max()], 22.75, 20)
    measure("TWO-3", "Fastest wheel (rpm)", fastest_wheel_rpm(flight, ENTRY_S), at_most=50)


@pytest.mark.parametrize("case", cases(3))
def test_two_3_wheels_alone_come_back_from_the_sun_limit(case, measure):
    keys = two_wheel_case(np.random.default_rng([31, case]), case + 1, 21)
    keys["patch"] += [patch(0, "two_wheel", cone_deg=24.7), patch(300, "two_wheel", cone_deg=21.4)]
    flight = fly_scenario(600, **keys)
    assert flight.metric("sun_angle_deg", 300)[0] > 24.5
    assert shots(flight, 300) == []
    time_min = time_to_establish(flight, 300) / 60
    measure("TWO-3", "Time back from 24.7 deg on wheels alone (min)", time_min, at_most=10)


@pytest.mark.parametrize("case", cases(6))
def test_entry_from_a_spin_that_is_already_near_the_sun_line(case):
    rng = np.random.default_rng([32, case])
    angle_deg, wait_s = (24, 10, 0)[case % 3], (0, 300)[case // 3]
    momentum = rng.uniform(20, 25) * np.array(
        [0, np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))]
    )
    keys = tilted_start(rng, angle_deg, momentum)
    keys["initial"]["euler_313_deg"][2] = 0
    flight = fly_scenario(
        wait_s + 700,
        **keys,
        patch=[patch(0, "wheels", failed=case % 3 + 1)],
        command=[
            set_mode(wait_s + 2, "thruster_inertial"),
            set_mode(wait_s + 3, "two_wheel_science"),
        ],
    )
    assert flight.alarms() == []
    assert flight.metric("sun_angle_deg").max() < 25
    assert time_to_establish(flight, wait_s) < 600


@pytest.mark.parametrize("case", cases(6))
def test_science_resumes_while_the_failed_wheel_still_coasts(case):
    number, kind = case % 3 + 1, ("dead", "no_torque")[case // 3]
    # The friction of a silent wheel, which has to be modelled, is up to 30 % off the table's.
    friction = (1.3, 0.7, 1, 1, 1, 1)[case]
    flight = fly_scenario(
        3400 if case else 1500,
        truth={
            "wheels": {
                "coulomb_friction_nm": friction * 0.005,
                "viscous_friction_nm_s": friction * 5e-5,
            }
        },
        **tilted_start(np.random.default_rng([33, case]), 0),
        fault=[fault(400, f"rwa{number}", kind)],
        patch=[patch(600, "wheels", failed=number)],
        command=[
            set_mode(10, "inertial"),
            set_mode(11, "observing"),
            set_mode(660, "sun_acquisition"),
            set_mode(680, "thruster_inertial"),
            set_mode(700, "two_wheel_science"),
        ],
    )
    assert flight.modes()[3] == "safehold_iru"
    assert flight.modes()[-1] == "two_wheel_science"
    assert abs(flight.metric(f"rwa{number}_nms", 700)[0]) > 5
    assert flight.metric("sun_angle_deg").max() < 25
    assert time_to_establish(flight, 700) < 600
    assert not case or fastest_wheel_rpm(flight, 3300) < 50
    assert [event for event in flight.events("tripped") if event.time_s > 660] == []


@pytest.mark.parametrize("case", cases(4))
def test_a_bias_built_with_a_wrong_inertia_table_is_turned_to_the_sun(case):
    shares = [(1.05, 1.05, 0.95), (0.95, 0.95, 1.05), (0.95, 1.05, 1), (1.05, 0.95, 0.95)][case]
    keys = two_wheel_case(np.random.default_rng([34, case]), case % 3 + 1, 21)
    flight = fly_scenario(1200, **keys, truth=wrong_inertia(shares))
    assert flight.alarms() == []
    assert flight.metric("momentum_sun_angle_deg")[-1] < 0.55
    assert time_to_establish(flight) < 360
