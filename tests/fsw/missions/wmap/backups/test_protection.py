"""The ways into and out of one-wheel and two-wheel science, commanded and forced."""

import numpy as np
import pytest

from tests.flights import command, fault, fly_scenario, patch, rejected, set_mode
from tests.fsw.missions.wmap.backups.cases import (
    one_wheel_case,
    shots,
    time_to_stay_in,
    two_wheel_case,
)

EXITS = ["safehold_iru", "sun_acquisition", "thruster_inertial", "safehold_css"]


def _exit_cases():
    for wheel in (1, 2, 3):
        marks = [pytest.mark.verify] if wheel > 1 else []
        yield from (pytest.param(two_wheel_case, wheel, mode, marks=marks) for mode in EXITS)
        yield from (pytest.param(one_wheel_case, wheel, mode, marks=marks) for mode in EXITS)


@pytest.mark.parametrize(("case", "wheel", "mode"), list(_exit_cases()))
def test_every_way_out_keeps_the_sun(case, wheel, mode):
    rng = np.random.default_rng([6, wheel, EXITS.index(mode)])
    exit_s = int(rng.uniform(480, 600))
    flight = fly_scenario(exit_s + 400, **case(rng, wheel, 0, then=[set_mode(exit_s, mode)]))
    angles = flight.metric("sun_angle_deg", exit_s)
    assert angles[0] > 15
    assert angles.max() < 22.75
    assert flight.modes()[-1] == mode
    assert mode == "thruster_inertial" or shots(flight, exit_s) == []
    assert [event for event in flight.events("tripped") if event.time_s > exit_s] == []


def test_beyond_25_deg_safehold_takes_over():
    keys = two_wheel_case(np.random.default_rng(61), 2, 21)
    # A bias 6 degrees from the Sun swings the Sun angle faster than the wheels can follow.
    keys["patch"].append(patch(0, "momentum_adjust", lead_s=864000))
    keys["command"].append(command(120, "momentum_adjust", thruster=3, fast_fire=True))
    flight = fly_scenario(1200, **keys)
    taken_s, mode = flight.mode_changes()[-1]
    assert mode == "safehold_iru"
    assert 0 <= taken_s - np.argmax(flight.metric("sun_angle_deg") > 25) <= 3
    assert flight.metric("sun_angle_deg")[-200:].max() < 25


@pytest.mark.parametrize("kind", ["dead", pytest.param("no_torque", marks=pytest.mark.verify)])
def test_a_second_failure_goes_to_safehold_and_one_wheel_takes_up_science(kind):
    then = [set_mode(700, "sun_acquisition"), set_mode(710, "one_wheel_science")]
    keys = two_wheel_case(np.random.default_rng(62), 1, 0, then=then)
    flight = fly_scenario(1900, **keys, fault=[fault(200, "rwa2", kind)])
    assert flight.modes()[2:] == [
        "two_wheel_science",
        "safehold_iru",
        "sun_acquisition",
        "one_wheel_science",
    ]
    assert flight.metric("sun_angle_deg").max() < 25
    assert time_to_stay_in(flight, "scan_angle_deg", 19.5, 22.5, 710) < 1000


def test_a_lost_gyro_or_thruster_does_not_end_science():
    faults = [fault(200, "tara1", "dead"), fault(300, "rem3", "dead")]
    flight = fly_scenario(600, **two_wheel_case(np.random.default_rng(63), 3, 21), fault=faults)
    assert flight.modes()[-1] == "two_wheel_science"
    assert time_to_stay_in(flight, "sun_angle_deg", 20, 22.75, 100) == 0


def test_a_bias_left_behind_by_the_sun_is_reported():
    keys = two_wheel_case(np.random.default_rng(64), 1, 21)
    keys["patch"].append(patch(0, "momentum_adjust", lead_s=160000))
    keys["command"].append(command(120, "momentum_adjust", thruster=4, fast_fire=True))
    flight = fly_scenario(500, **keys)
    [(_, alarm)] = flight.alarms()
    assert "bias_offset" in alarm
    assert flight.modes()[-1] == "two_wheel_science"


def test_refusals():
    commands = [
        rejected(set_mode(2, "two_wheel_science")),
        set_mode(3, "thruster_inertial"),
        command(4, "slew_rsr", euler_313_deg=[0, 40, 0], override=True),
        rejected(set_mode(5, "two_wheel_science")),
        set_mode(6, "sun_acquisition"),
        set_mode(20, "thruster_inertial"),
        rejected(set_mode(21, "two_wheel_science")),
        rejected(set_mode(30, "one_wheel_science")),
    ]
    faults = [fault(10, "rwa1", "dead"), fault(10, "rwa2", "dead"), fault(22, "rwa3", "dead")]
    flight = fly_scenario(35, command=commands, fault=faults)
    assert not any("science" in mode for mode in flight.modes())
