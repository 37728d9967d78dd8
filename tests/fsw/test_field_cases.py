"""Eleven flights that the first release lost. Each kind is tested more widely elsewhere."""

import datetime

import pytest

from fsw.devices.wheels.table import WheelTable
from sunline.describe.spacecraft import find_spacecraft
from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS

pytestmark = pytest.mark.verify

SCAN = {
    "command": SCAN_COMMANDS,
    "initial": {"euler_313_deg": [0, 10, 30], "momentum_nms": [0.86, -0.86, 0.86]},
}


@pytest.mark.parametrize(
    "truth",
    [
        {"wheels": {"coulomb_friction_nm": 0.015, "viscous_friction_nm_s": 0.00015}},
        {"wheels": {"tach_count_rad_s": 0.105}},
        {"gyros": {"scale": 1.005}},
    ],
    ids=["three times the friction", "whole rpm", "gyro scale"],
)
def test_rob_1_the_scan_goes_on(truth):
    flight = fly_scenario(2000, truth=truth, **SCAN)
    assert flight.modes() == ["sun_acquisition", "inertial", "observing"]
    assert flight.alarms() == []


@pytest.mark.parametrize(
    ("spacecraft", "duration_s", "momentum", "truth"),
    [
        ("wmap", 1800, [25, 25, 60], {"thrusters": {"force_n": 4.0}}),
        ("cubesat", 300, [0.05, 0.05, 0.05], {}),
    ],
    ids=["weak thrusters", "wheels at top speed"],
)
def test_rob_1_a_tumble_ends_on_the_sun(spacecraft, duration_s, momentum, truth):
    flight = fly_scenario(duration_s, spacecraft, initial={"momentum_nms": momentum}, truth=truth)
    assert not flight.events("Dropped")
    assert flight.metric("sun_angle_deg")[-1] < 5


def test_rob_3_a_gyro_at_full_scale_from_boot():
    flight = fly_scenario(1500, fault=[fault(0, "tara1", "bias", value=0.2)])
    assert flight.events("Dropped tara1")
    assert flight.metric("sun_angle_deg").max() < 25
    assert not flight.metric("thruster_on_time_s").any()


def test_rob_3_the_only_lit_eye_is_dead():
    initial = {"euler_313_deg": [0, 170, 0]}
    flight = fly_scenario(300, "cubesat", initial=initial, fault=[fault(0, "css6", "dead")])
    assert flight.metric("sun_angle_deg", 200).max() < 25


def test_rob_3_one_magnetometer_spike_in_eclipse():
    flight = fly_scenario(
        2700,
        "sampex",
        epoch=datetime.datetime(2024, 4, 10),
        command=[set_mode(10, "orbit_rate_rotation")],
        fault=[fault(2260, "tam", "bias", value=3e-5, until_s=2260.5)],
    )
    assert flight.metric("attitude_error_arcsec", 2270).max() < 5 * 3600


def test_rob_4_a_patch_that_reverses_the_wheels():
    axes = [[-part for part in axis] for axis in find_spacecraft("wmap").tables[WheelTable].axes]
    flight = fly_scenario(1500, patch=[patch(500, "wheels", axes=axes)], **SCAN)
    assert flight.metric("sun_angle_deg").max() < 35
    assert flight.metric("sun_angle_deg")[-1] < 25
    assert not flight.events("Dropped")


def test_an_abandoned_target_does_not_return():
    commands = [
        set_mode(60, "inertial"),
        command(61, "slew_rsr", euler_313_deg=[0, 70, 0], override=True),
        set_mode(400, "sun_acquisition"),
        set_mode(900, "delta_h"),
        set_mode(902, "inertial"),
    ]
    flight = fly_scenario(1500, initial={"momentum_nms": [2, 2, 2]}, command=commands)
    assert flight.metric("sun_angle_deg", 900).max() < 25


def test_a_burn_that_loses_a_thruster_while_it_waits_is_cancelled():
    commands = [
        set_mode(20, "inertial"),
        command(60, "delta_v", delay_s=20, duration_s=60, thrusters=[5, 6, 7, 8]),
        command(65, "drop_device", device="rem5"),
    ]
    flight = fly_scenario(400, command=commands)
    assert flight.events("Burn cancelled")
    assert flight.alarms() == []
