"""One-wheel science."""

import numpy as np
import pytest

from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.backups.cases import (
    cases,
    one_wheel_case,
    shots,
    time_to_stay_in,
    wrong_inertia,
)

SETTLED_S = 1800


def assert_only_the_lost_wheels_are_blamed(flight):
    assert flight.modes() == ["sun_acquisition", "one_wheel_science"]
    lost = [entry.device for entry in flight.simulation.scenario.fault]
    for event in flight.events("tripped"):
        assert any(name in event.message for name in lost)


@pytest.mark.parametrize("case", cases(21))
def test_one_1_spin_up_precess_and_hold_the_cone(case, measure):
    rng = np.random.default_rng([1, case])
    angle_deg = {0: 12, 1: 0, 2: 179, 3: 90}.get(case, rng.uniform(0, 25))
    keys = one_wheel_case(rng, case % 3 + 1, angle_deg, ("dead", "no_torque")[case % 2])
    flight = fly_scenario(SETTLED_S + 1200, **keys)
    assert_only_the_lost_wheels_are_blamed(flight)

    spun_up_s = np.argmax(flight.metric("momentum_nms") > 22) + 10
    pulses = shots(flight, spun_up_s)
    assert {number for _, number in pulses} <= {3}
    spin_s = 360 / flight.metric("rate_deg_s", spun_up_s).max()
    assert all(np.diff([time_s for time_s, _ in pulses]) > 0.8 * spin_s)
    assert flight.metric("sun_angle_deg", spun_up_s).max() < 25

    offsets = flight.metric("momentum_sun_angle_deg", SETTLED_S)
    measure("ONE-1", "Momentum from the Sun (deg)", offsets.max(), at_most=2)
    for title, metric in (("Cone", "scan_angle_deg"), ("Sun angle", "sun_angle_deg")):
        angles = flight.metric(metric, SETTLED_S)
        measure("ONE-1", f"{title} (deg)", [angles.min(), angles.max()], 22.5, 19.5)
    time_min = time_to_stay_in(flight, "scan_angle_deg", 19.5, 22.5, 0) / 60
    measure("ONE-1", "Time to the cone (min)", time_min, at_most=SETTLED_S / 60)


@pytest.mark.verify
@pytest.mark.parametrize("case", range(4))
def test_the_cone_holds_with_a_wrong_inertia_table(case):
    """In one of the last two, the asymmetry widens the cone at the wheel's blind spots."""
    shares = [(1.05, 1.05, 0.95), (0.96, 0.96, 1.04), (0.96, 1.03, 1), (0.96, 1.03, 1)][case]
    keys = one_wheel_case(np.random.default_rng([11, case]), (1, 2, 2, 3)[case], 15)
    flight = fly_scenario(3000, **keys, truth=wrong_inertia(shares))
    assert_only_the_lost_wheels_are_blamed(flight)
    assert time_to_stay_in(flight, "scan_angle_deg", 19.5, 22.5, 0) < SETTLED_S


@pytest.mark.verify
@pytest.mark.parametrize(("case", "shares"), [(4, (0.958, 1.033, 1.042)), (5, (0.95, 1.05, 1.05))])
def test_a_body_with_its_x_moment_near_its_z_moment_is_parked_on_the_cone(case, shares):
    keys = one_wheel_case(np.random.default_rng([11, case]), 3, 15)
    flight = fly_scenario(3000, **keys, truth=wrong_inertia(shares))
    assert_only_the_lost_wheels_are_blamed(flight)
    assert flight.events("held at one place on the cone")
    assert flight.metric("sun_angle_deg").max() < 24
    assert time_to_stay_in(flight, "scan_angle_deg", 19.5, 22.5, 0) < 900


@pytest.mark.verify
def test_it_gives_up_with_the_reason_on_a_body_that_no_law_could_hold():
    """The axis of least inertia is 31 deg from +z, and the wheel cannot make up for it."""
    truth = {"body": {"inertia_kg_m2": [[543, 0, 0], [0, 551, 28], [0, 28, 521]]}}
    flight = fly_scenario(700, **one_wheel_case(np.random.default_rng(14), 1, 10), truth=truth)
    assert flight.events("to thruster_sun_hold: this wheel can hold this body on no cone under")
    assert flight.metric("sun_angle_deg").max() < 25
    assert flight.metric("rate_deg_s")[-1] < 0.1


@pytest.mark.verify
def test_the_bias_follows_the_sun_unprompted():
    keys = one_wheel_case(np.random.default_rng(12), 2, 0)
    keys["patch"].append(patch(0, "one_wheel", align_deg=0.3))
    flight = fly_scenario(45000, **keys)
    assert shots(flight, SETTLED_S)
    assert flight.metric("momentum_sun_angle_deg", SETTLED_S).max() < 0.35


@pytest.mark.verify
def test_it_holds_on_thrusters_until_two_wheels_lost_in_the_scan_have_stopped():
    flight = fly_scenario(
        4500,
        fault=[fault(400, "rwa1", "dead"), fault(400, "rwa3", "no_torque")],
        command=[
            set_mode(10, "inertial"),
            set_mode(11, "observing"),
            set_mode(460, "sun_acquisition"),
            set_mode(461, "one_wheel_science"),
        ],
    )
    assert flight.events("until the failed wheel has coasted down")
    assert flight.modes()[-1] == "one_wheel_science"
    assert flight.metric("sun_angle_deg", 700).max() < 25
    assert time_to_stay_in(flight, "scan_angle_deg", 19.5, 22.5, 0) < 4200


def test_momentum_adjust_works_on_one_wheel_too():
    then = [command(500, "momentum_adjust", thruster=2, fast_fire=True)]
    flight = fly_scenario(720, **one_wheel_case(np.random.default_rng(13), 3, 0, then=then))
    assert [number for _, number in shots(flight, 500)] == [2]
