"""Short flights: starts, guards, commands, monitors and links."""

import datetime

import numpy as np
import pytest

from fsw.missions.sampex.telemetry import ControlStatus
from sunline.simulate.runs.links import fly_socket
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fault, fly_scenario, fly_simulation, patch, rejected, set_mode
from tests.fsw.missions.sampex.flying import NORMAL_CONTROL, fly_normal_control, geometry

EQUINOX = datetime.datetime(2031, 3, 20)
SUNLIT = geometry(EQUINOX, 45)
DARK = geometry(EQUINOX, 45, anomaly_deg=170)


def off_sun(angle_deg):
    return {"euler_313_deg": [0, 90 + angle_deg, 0]}


def test_with_no_initial_it_rests_on_the_sun_with_its_bias():
    flight = fly_scenario(5, "sampex")
    assert flight.modes() == ["safehold"]
    assert flight.metric("sun_angle_deg")[0] == pytest.approx(0, abs=1e-6)
    assert flight.metric("rate_deg_s")[0] == pytest.approx(0, abs=1e-9)
    assert flight.metric("rwa1_nms")[0] == 0.81


def test_with_an_initial_the_wheel_spins_up_from_rest():
    wheel = fly_scenario(80, "sampex", initial=off_sun(40)).metric("rwa1_nms")
    assert (wheel[0], wheel[-1]) == pytest.approx((0, 0.81), abs=0.005)


@pytest.mark.parametrize("keys", [SUNLIT, DARK], ids=["sunlit", "dark"])
def test_normal_control_starts_at_once(keys):
    flight = fly_scenario(400, "sampex", command=[set_mode(0, NORMAL_CONTROL)], **keys)
    assert flight.metric("eclipse").all() == (keys is DARK)
    assert flight.metric("attitude_error_arcsec", 2).max() < 2 * 3600
    assert abs(flight.telemetry(ControlStatus)[-1][1].pitch_error_deg) < 1


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"initial": off_sun(40)}, "the Sun is 40 deg from +y"),
        ({"patch": [patch(1, "ephemeris", loaded=False)]}, "ephemeris table is not loaded"),
        ({"fault": [fault(0, "tam", "dead")]}, "magnetometer is silent"),
    ],
)
def test_normal_control_is_refused_with_a_reason(keys, reason):
    commands = [rejected(set_mode(2, NORMAL_CONTROL))]
    assert fly_scenario(4, "sampex", command=commands, **keys, **SUNLIT).events(reason)


def test_spx_7_safehold_is_entered_at_20_degrees():
    initial = off_sun(15) | {"momentum_nms": [0.08, 0, 0]}
    flight = fly_normal_control(60, initial=initial, **SUNLIT)
    past_s = flight.metric("time_s")[flight.metric("sun_angle_deg") > 20][0]
    assert flight.mode_changes()[-1] == (pytest.approx(past_s + 10, abs=2), "safehold")


@pytest.mark.parametrize(
    ("device", "kind", "more", "mode"),
    [
        ("dss", "dead", {}, NORMAL_CONTROL),
        ("dss", "garbage", {}, NORMAL_CONTROL),
        ("dss", "stuck_bit", {"bit": 2, "value": 0}, NORMAL_CONTROL),
        ("dss", "bias", {"value": 0.5}, NORMAL_CONTROL),
        ("css2", "dead", {}, NORMAL_CONTROL),
        ("mtb1", "dead", {}, NORMAL_CONTROL),
        ("rwa1", "dead", {}, NORMAL_CONTROL),
        ("rwa1", "runaway", {}, NORMAL_CONTROL),
        ("rwa1", "tach_scale", {"value": -1}, NORMAL_CONTROL),
        ("tam", "dead", {}, "safehold"),
        ("tam", "frozen", {}, "safehold"),
        ("tam", "garbage", {}, "safehold"),
        ("tam", "bias", {"value": 4e-5}, "safehold"),
    ],
)
def test_a_fault_is_named_and_the_sun_kept(device, kind, more, mode):
    flight = fly_normal_control(250, fault=[fault(100, device, kind, **more)], **SUNLIT)
    assert flight.events("tripped")
    assert all(
        f"on {device}" in e.message or "inputs_lost" in e.message for e in flight.events("tripped")
    )
    assert flight.modes()[-1] == mode
    assert flight.metric("sun_angle_deg").max() < 6


@pytest.mark.parametrize("kind", ["reset", "hang"])
def test_safehold_covers_a_lost_processor_and_settings_survive(kind):
    avoid = command(2, "set_velocity_avoidance", enabled=True, min_ram_deg=120)
    flight = fly_normal_control(
        60, [avoid, set_mode(40, NORMAL_CONTROL)], fault=[fault(20, "processor", kind)], **SUNLIT
    )
    assert flight.mode_changes()[2:] == [(20.5, "safehold"), (40, NORMAL_CONTROL)]
    assert flight.telemetry(ControlStatus)[-1][1].avoiding


def test_dss_can_be_turned_off_and_on():
    switch = [command(10, "set_dss", enabled=False), command(20, "set_dss", enabled=True)]
    packets = fly_normal_control(30, switch, **SUNLIT).telemetry(ControlStatus)
    latest_in_ten_s = {time_s // 10: status.source for time_s, status in packets}
    assert list(latest_in_ten_s.values()) == ["dss", "css", "dss"]


def test_bdot_switches_silence_their_bars():
    flight = fly_scenario(
        30, "sampex", command=[command(15, "set_bdot", x=False, z=True)], **SUNLIT
    )
    assert flight.metric("mtb1_a_m2", 0, 14).any()
    assert not flight.metric("mtb1_a_m2", 15).any()
    assert flight.metric("mtb3_a_m2", 15).any()


def test_estimate_recovers_from_a_wild_magnetometer():
    flight = fly_scenario(700, "sampex", fault=[fault(20, "tam", "garbage", until_s=300)], **SUNLIT)
    assert flight.metric("attitude_error_arcsec", 650).max() < 2 * 3600


def test_run_1_sampex_gives_the_same_bytes_over_direct_and_socket(measure):
    simulation = simulation_from(
        {
            "spacecraft": "sampex",
            "duration_s": 200,
            "command": [set_mode(20, NORMAL_CONTROL)],
            "fault": [fault(100, "dss", "garbage")],
            **SUNLIT,
        }
    )
    direct, socket = fly_simulation(simulation), fly_simulation(simulation, link=fly_socket)
    assert direct.events("Dropped dss")
    ours, theirs = (np.frombuffer(b"".join(f.downlink), np.uint8) for f in (direct, socket))
    measure("RUN-1", "SAMPEX: bytes that differ over the socket", np.sum(ours != theirs), at_most=0)
    assert direct.truth.values.tobytes() == socket.truth.values.tobytes()
