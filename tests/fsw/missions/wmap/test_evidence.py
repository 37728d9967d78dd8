"""FDC drops a device only on evidence, and only if the spacecraft is better off for it."""

import numpy as np
import pytest

from fsw.devices.thrusters.drive import ThrusterTable
from fsw.devices.wheels.part import WheelStatus
from sunline.describe.spacecraft import find_spacecraft
from tests.as_built import as_built
from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS, seeds, start

VERIFY = pytest.mark.verify
WHEEL_ROWS = ["wheel_friction", "wheel_torque", "tachometers", "delay"]
NO_TRACKERS = [fault(0, "ast1", "dead"), fault(0, "ast2", "dead"), fault(0, "dss", "dead")]


def _dropped(flight):
    return [event.message.split()[1].rstrip(":") for event in flight.events("Dropped")]


@pytest.mark.parametrize(
    "wheels",
    [
        {"torque_scale": 0.5},
        pytest.param({"friction_scale": 8}, marks=VERIFY),
        pytest.param({"tach_scale": [0.5] * 3}, marks=VERIFY),
        pytest.param({"inertia_kg_m2": 0.08}, marks=VERIFY),
    ],
    ids=["weak motors", "friction", "tachometers", "rotor inertia"],
)
def test_rob_2_a_symptom_that_the_wheels_share_is_reported(measure, wheels):
    flight = fly_scenario(400, truth={"wheels": wheels}, **start(2, 8))
    measure("ROB-2", "Devices dropped for a shared symptom", len(_dropped(flight)), at_most=0)
    assert flight.alarms()
    assert flight.metric("sun_angle_deg")[-1] < 25


def test_rob_2_wheels_that_fall_silent_together_are_used_again():
    silence = [fault(10, f"rwa{number}", "dead", until_s=30) for number in (1, 2, 3)]
    flight = fly_scenario(250, fault=silence, **start(2, 3))
    assert _dropped(flight) == []
    assert flight.metric("sun_angle_deg")[-1] < 5


@VERIFY
def test_rob_2_gyros_that_err_alike_are_not_dropped():
    flight = fly_scenario(700, command=SCAN_COMMANDS, truth={"gyros": {"scale": 1.05}})
    assert _dropped(flight) == []
    assert flight.events("Kept every device")
    assert flight.metric("sun_angle_deg").max() < 25


@pytest.mark.parametrize(
    ("kind", "more", "loses_power"),
    [
        ("no_torque", {}, False),
        ("dead", {"until_s": 40}, False),
        ("garbage", {}, False),
        ("frozen", {}, False),
        ("tach_scale", {"value": 3}, False),
        ("runaway", {}, True),
    ],
)
def test_rob_2_the_last_two_wheels_lose_power_only_for_running_away(kind, more, loses_power):
    flight = fly_scenario(
        60,
        patch=[patch(0, "wheels", failed=1)],
        fault=[fault(10, "rwa2", kind, **more)],
        initial={"euler_313_deg": [0, 100, 90]},
    )
    assert flight.events("on rwa2")
    assert _dropped(flight) == ["rwa2"] * loses_power
    assert flight.telemetry(WheelStatus)[-1][1].in_use == (False, not loses_power, True)


@pytest.mark.parametrize("seed", seeds(0, 12))
def test_rob_2_a_lost_motor_is_named_and_then_dropped(measure, record_figure, seed):
    at_s, wheel = 450 + 11 * seed, f"rwa{seed % 3 + 1}"
    flight = fly_scenario(
        at_s + 120,
        command=SCAN_COMMANDS,
        truth=as_built("wmap", seed, WHEEL_ROWS),
        fault=[fault(at_s, wheel, "no_torque")],
        **start(seed, 1.5, 20),
    )
    assert _dropped(flight) == [wheel]
    named_s, dropped_s = flight.events(wheel)[0].time_s, flight.events("Dropped")[0].time_s
    record_figure("ROB-2", "As built: time to name a lost motor (s)", named_s - at_s)
    record_figure("ROB-2", "As built: time to drop it (s)", dropped_s - at_s)
    measure("ROB-2", "Sun angle meanwhile (deg)", flight.metric("sun_angle_deg").max(), at_most=25)


@pytest.mark.parametrize("witnesses", ["trackers", "eyes", "eyes in Safehold"])
@pytest.mark.parametrize(
    ("device", "value"), [("tara1", 0.2), pytest.param("tara2", -0.04, marks=VERIFY)]
)
def test_rob_3_a_gyro_that_is_wrong_from_boot_is_outvoted(measure, device, value, witnesses):
    others = {
        "trackers": [],
        "eyes": NO_TRACKERS,
        "eyes in Safehold": [fault(1, "processor", "hang", until_s=300)],
    }
    flight = fly_scenario(200, fault=[fault(0, device, "bias", value=value), *others[witnesses]])
    angle = flight.metric("sun_angle_deg")
    measure("ROB-3", "Sun angle with a gyro wrong from boot (deg)", angle.max(), at_most=25)
    assert angle[-1] < 5
    assert not flight.metric("thruster_on_time_s").any()
    assert _dropped(flight) == [device] * (witnesses == "trackers")


@VERIFY
@pytest.mark.parametrize("tilt_deg", [0, 170])
@pytest.mark.parametrize("value", [7, -0.2])
def test_rob_3_the_cubesats_only_gyro_is_outvoted(value, tilt_deg):
    flight = fly_scenario(
        150,
        "cubesat",
        initial={"euler_313_deg": [0, tilt_deg, 0]},
        fault=[fault(0, "tara1", "bias", value=value)],
    )
    assert flight.metric("sun_angle_deg", 140).max() < 25
    assert _dropped(flight) == ["tara1"]


@pytest.mark.parametrize("others", [[], NO_TRACKERS], ids=["with optics", "without"])
def test_rob_3_one_gyro_sample_at_full_scale_costs_no_mode(others):
    blind = [each | {"at_s": 30} for each in others]
    flight = fly_scenario(
        60,
        command=[set_mode(20, "inertial")],
        fault=[fault(40, "tara2", "bias", value=0.2, until_s=41), *blind],
    )
    assert flight.modes()[-1] == "inertial"
    assert flight.metric("sun_angle_deg").max() < 0.2
    assert _dropped(flight) == []


def test_rob_3_a_gyro_that_sticks_at_full_scale_in_an_unload_fires_no_more():
    flight = fly_scenario(
        80,
        command=[command(5, "delta_h", bias_nms=[0, 0, 20])],
        fault=[fault(20, "tara1", "bias", value=0.2), *NO_TRACKERS],
    )
    assert np.degrees(np.abs(flight.metric("rate_x_rad_s"))).max() < 0.3


@pytest.mark.parametrize("share", [0.1, pytest.param(0.02, marks=VERIFY)])
def test_rob_3_a_slow_leak_is_found_by_the_momentum_that_it_adds(measure, share):
    flight = fly_scenario(350, fault=[fault(10, "rem3", "stuck_open", value=share)])
    assert _dropped(flight) == ["valve"]
    assert flight.events("on rem3")
    angle = flight.metric("sun_angle_deg")
    measure("ROB-3", "Sun angle after a slow leak (deg)", angle[-1], at_most=25)


@VERIFY
@pytest.mark.parametrize("mode", ["sun_acquisition", "safehold_iru", "safehold_css"])
@pytest.mark.parametrize("tilt_deg", [170, 180])
def test_rob_3_a_sun_that_no_eye_sees_is_searched_for(measure, mode, tilt_deg):
    flight = fly_scenario(
        120,
        "cubesat",
        initial={"euler_313_deg": [0, tilt_deg, 0]},
        command=[set_mode(0, mode)],
        fault=[fault(0, "css6", "dead")],
    )
    angle = flight.metric("sun_angle_deg", 110)
    measure("ROB-3", "Sun angle after a search (deg)", angle.max(), at_most=25)
    assert flight.modes()[-1] == mode


@VERIFY
@pytest.mark.parametrize(
    ("kind", "more"), [("garbage", {}), ("bias", {"value": 500}), ("runaway", {"value": 0.11})]
)
def test_rob_3_safehold_is_not_misled_by_one_of_the_last_two_wheels(kind, more):
    flight = fly_scenario(
        1100,
        patch=[patch(0, "wheels", failed=3)],
        command=[set_mode(20, "thruster_inertial"), set_mode(60, "two_wheel_science")],
        fault=[fault(500, "rwa1", kind, **more)],
        **start(7, 1, 20),
    )
    assert flight.modes()[-1] == "safehold_iru"
    assert flight.metric("sun_angle_deg").max() < 25
    assert _dropped(flight) == ["rwa1"] * (kind == "runaway")


@VERIFY
def test_rob_3_a_tachometers_glitch_does_not_hide_a_later_leak():
    glitch = fault(10, "rwa1", "bias", value=100, until_s=11)
    flight = fly_scenario(300, fault=[glitch, fault(70, "rem1", "stuck_open", value=0.05)])
    assert _dropped(flight) == ["valve"]


def test_rob_3_a_tachometer_that_is_offset_from_boot_fires_no_thruster():
    flight = fly_scenario(60, fault=[fault(0, "rwa1", "bias", value=480)])
    assert not flight.metric("thruster_on_time_s").any()


def test_rob_3_an_unload_goes_on_once_a_disputed_gyro_is_dropped():
    flight = fly_scenario(
        120, initial={"momentum_nms": [25, 25, 60]}, fault=[fault(10, "tara1", "bias", value=-0.2)]
    )
    assert _dropped(flight) == ["tara1"]
    assert flight.metric("momentum_nms")[-1] < 0.3


@pytest.mark.parametrize(
    ("kind", "devices"), [("dead", "tara1 tara2"), ("garbage", "rwa1 rwa2 rwa3")]
)
def test_rob_2_a_link_that_fails_for_a_while_costs_no_device(kind, devices):
    faults = [fault(30, device, kind, until_s=40) for device in devices.split()]
    flight = fly_scenario(70, command=[set_mode(20, "inertial")], fault=faults)
    assert _dropped(flight) == []
    assert flight.events("Kept")
    assert len(flight.events("Rates from")) == 2 * (kind == "dead")
    assert flight.modes()[-1] == "inertial"


def test_a_leak_is_isolated_across_a_patch_of_the_thruster_count():
    table = find_spacecraft("wmap").tables[ThrusterTable]
    fewer = patch(
        12, "thrusters", positions_m=table.positions_m[:6], directions=table.directions[:6]
    )
    flight = fly_scenario(
        30,
        initial={"momentum_nms": [25, 25, 60]},
        patch=[fewer],
        fault=[fault(12, "rem1", "stuck_open")],
    )
    assert _dropped(flight) == ["valve"]


@pytest.mark.parametrize("value", [6, -3])
def test_rob_3_a_wild_first_gyro_sample_is_not_held_against_the_next(value):
    wild = fault(0, "tara1", "bias", value=value, until_s=0.1)
    flight = fly_scenario(6, "cubesat", fault=[wild], **start(1, 0.01))
    assert flight.modes() == ["sun_acquisition"]
    assert flight.alarms() == []


@VERIFY
def test_safehold_on_one_wheel_does_not_walk_an_asymmetric_spinner_away():
    """Unequal moments about x and y swing the cone out to 38 deg. It must go no further."""
    inertia = [[548, -4, 3], [-4, 595, -4], [3, -4, 516]]
    flight = fly_scenario(
        900,
        truth={"body": {"inertia_kg_m2": inertia}},
        initial={"euler_313_deg": [0, 20, 200], "momentum_nms": [-2.63, -7.23, 21.14]},
        fault=[fault(0, "rwa1", "dead"), fault(0, "rwa2", "dead")],
        command=[set_mode(0, "safehold_iru")],
    )
    assert flight.metric("sun_angle_deg").max() < 42
