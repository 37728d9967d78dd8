"""SAMPEX on hardware that is not what its tables say, with and without a fault."""

import datetime
from functools import cache

import numpy as np
import pytest

from fsw.missions.sampex.telemetry import ControlStatus
from tests.as_built import as_built, rows_of, single_fault
from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.sampex.flying import (
    NORMAL_CONTROL,
    ORBIT_S,
    fly_normal_control,
    geometry,
    named_geometry,
    tumbling,
)

APRIL = datetime.datetime(2024, 4, 10)
EQUINOX = datetime.datetime(2031, 3, 20)
# 260 s later it is in eclipse with the field near the momentum, so pitch is coasting.
BEFORE_A_COAST = {"epoch": APRIL + datetime.timedelta(seconds=2000), "orbit": {"anomaly_deg": 124}}
BEFORE_SUNSET = geometry(EQUINOX, 0, anomaly_deg=105)
SUNLIT = geometry(EQUINOX, 45)


def dropped(flight):
    return {event.message.split()[1].rstrip(":") for event in flight.events("Dropped")}


def test_rob_1_one_wild_field_sample_does_not_end_a_coast(measure):
    spike = fault(2260, "tam", "bias", value=3e-5, until_s=2260.5)
    flight = fly_scenario(
        2700, "sampex", epoch=APRIL, command=[set_mode(10, NORMAL_CONTROL)], fault=[spike]
    )
    before = [status for t, status in flight.telemetry(ControlStatus) if t < 2260][-1]
    assert (before.source, before.coasting) == ("momentum", True)
    error = flight.metric("attitude_error_arcsec", 2260).max() / 3600
    measure("ROB-1", "SAMPEX: attitude error after a spike in a coast (deg)", error, at_most=5)


@cache
def undisturbed(in_eclipse):
    return fly_normal_control(330, **BEFORE_A_COAST if in_eclipse else SUNLIT)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("in_eclipse", "device", "kind", "value", "length_s"),
    [
        (True, "tam", "bias", 3e-6, 0.5),
        (True, "tam", "bias", -1.2e-5, 8),
        (True, "tam", "garbage", None, 8),
        (True, "rwa1", "bias", 15, 0.5),
        (True, "rwa1", "garbage", None, 20),
        (False, "tam", "bias", 2e-6, 8),
        (False, "tam", "frozen", None, 30),
        (False, "dss", "bias", 0.04, 0.5),
        (False, "dss", "bias", 0.1, 8),
        (False, "dss", "garbage", None, 3),
    ],
)
def test_rob_3_a_burst_leaves_the_flight_as_it_was(
    measure, in_eclipse, device, kind, value, length_s
):
    burst = fault(260, device, kind, until_s=260 + length_s) | ({"value": value} if value else {})
    flight = fly_normal_control(330, fault=[burst], **BEFORE_A_COAST if in_eclipse else SUNLIT)
    assert flight.modes() == ["safehold", NORMAL_CONTROL]
    assert not dropped(flight)
    errors = [f.metric("attitude_error_arcsec", 260) for f in (flight, undisturbed(in_eclipse))]
    added = (errors[0] - errors[1]) / 3600
    measure("ROB-3", "SAMPEX: attitude error added by a burst, peak (deg)", added.max(), at_most=5)
    measure("ROB-3", "SAMPEX: the same, 70 s after it began (deg)", added[-1], at_most=0.5)


def test_safehold_does_not_answer_spikes():
    spikes = [
        fault(at_s, device, "garbage", until_s=at_s + 1)
        for at_s, device in [(20, "tam"), (30, "dss"), (40, "rwa1")]
    ]
    calm, struck = (fly_scenario(60, "sampex", fault=f, **SUNLIT) for f in ([], spikes))
    for column, within in [("mtb1_a_m2", 2), ("mtb3_a_m2", 2), ("rwa1_nms", 0.001)]:
        assert struck.metric(column) == pytest.approx(calm.metric(column), abs=within)


def test_rob_2_the_only_magnetometer_is_kept_by_the_first_releases_table():
    flight = fly_scenario(
        40,
        "sampex",
        patch=[patch(1, "fdc", tam_frozen_action="drop")],
        fault=[fault(10, "tam", "frozen", until_s=25)],
    )
    assert flight.events("Kept tam")
    assert not flight.metric("dipole_a_m2", 18, 25).any()
    assert flight.metric("dipole_a_m2", 32).any()


@pytest.mark.parametrize(
    ("kind", "value", "lost"),
    [("runaway", 1, {"rwa1"}), ("no_torque", None, set()), ("tach_scale", -1, set())],
)
def test_rob_2_the_only_wheel_loses_power_only_for_running_away(kind, value, lost):
    failure = fault(5, "rwa1", kind) | ({"value": value} if value else {})
    flight = fly_normal_control(150, fault=[failure], **SUNLIT)
    assert flight.events("on rwa1")
    assert dropped(flight) == lost


def judge_as_built(measure, record_figure, flight, what):
    error = flight.metric("sun_angle_deg")
    measure("ROB-1", f"SAMPEX, {what}: Sun error, peak (deg)", error.max(), at_most=5)
    # With no alarm, FDC has done nothing, and so cannot have made the flight worse.
    measure("ROB-1", f"SAMPEX, {what}: alarms", len(flight.alarms()), at_most=0)
    attitude = flight.metric("attitude_error_arcsec", 100).max() / 3600
    record_figure("ROB-1", f"SAMPEX, {what}: attitude error, peak (deg)", attitude)


@pytest.mark.verify
@pytest.mark.parametrize(("seed", "row"), list(enumerate(rows_of("sampex"), start=300)))
def test_rob_1_sampex_with_one_row(measure, record_figure, seed, row):
    truth = as_built("sampex", seed, row, extreme=True)
    flight = fly_normal_control(ORBIT_S / 2, truth=truth, **named_geometry("any", seed))
    judge_as_built(measure, record_figure, flight, "one row at its extreme")
    assert flight.modes() == ["safehold", NORMAL_CONTROL]


@pytest.mark.verify
@pytest.mark.parametrize(("seed", "name"), [(320, "solstice"), (321, "nine_pm")])
def test_rob_1_sampex_with_every_row(measure, record_figure, seed, name):
    avoid = command(1, "set_velocity_avoidance", enabled=True, min_ram_deg=100)
    truth = as_built("sampex", seed, extreme=True)
    flight = fly_normal_control(ORBIT_S, [avoid], truth=truth, **named_geometry(name, seed))
    judge_as_built(measure, record_figure, flight, "every row at its extreme")
    assert flight.modes() == ["safehold", NORMAL_CONTROL]


@pytest.mark.verify
@pytest.mark.parametrize(
    ("requirement", "what", "faults"),
    [("ROB-1", "as built", []), ("ROB-3", "with no wheel", [fault(0, "rwa1", "no_torque")])],
)
def test_rob_1_rob_3_sampex_acquires(measure, requirement, what, faults):
    flight = fly_scenario(
        1.5 * ORBIT_S,
        "sampex",
        truth=as_built("sampex", 330),
        initial=tumbling(np.random.default_rng(330)),
        fault=faults,
        **named_geometry("any", 330),
    )
    orbits = flight.settling_s("sun_angle_deg", 15) / ORBIT_S
    measure(requirement, f"SAMPEX, {what}: orbits from a tumble to 15 deg", orbits, at_most=1.5)
    assert flight.truth.to_body(flight.truth.vector("momentum_{}_nms"))[-1, 1] > 0.4
    assert not dropped(flight)


def judge_fault(measure, faults, mode, seed, keys):
    commands = [set_mode(1, mode)]
    truth = as_built("sampex", seed)
    flight = fly_scenario(2400, "sampex", truth=truth, command=commands, fault=faults, **keys)
    peak = flight.metric("sun_angle_deg").max()
    measure("ROB-3", "SAMPEX: Sun error after one fault, peak (deg)", peak, at_most=20)
    sound = dropped(flight) - {faults[0]["device"]}
    measure("ROB-3", "SAMPEX: sound devices dropped", len(sound), at_most=0)
    return flight


@pytest.mark.verify
@pytest.mark.parametrize("seed", range(340, 350))
def test_rob_3_sampex_keeps_the_sun_after_a_random_fault(measure, seed):
    faults = single_fault("sampex", seed, 2400, at_s=(5, 300), boot_share=0)
    mode = NORMAL_CONTROL if seed % 3 else "safehold"
    judge_fault(measure, faults, mode, seed, named_geometry("any", seed))


@pytest.mark.verify
@pytest.mark.parametrize(
    "failure",
    [fault(300, "css1", "bias", value=1.3), fault(300, "dss", "frozen")],
    ids=["an eye is lit", "the DSS sees a Sun"],
)
def test_rob_3_safehold_follows_no_false_sun_in_eclipse(measure, failure):
    flight = judge_fault(measure, [failure], "safehold", 350, BEFORE_SUNSET)
    assert flight.metric("eclipse", 300, 2000).all()


def test_rob_2_earthshine_and_a_biased_magnetometer_do_not_outvote_a_sound_dss():
    rng = np.random.default_rng(554)
    angles = [rng.uniform(0, 360), 90 + rng.uniform(-50, 50), rng.uniform(-35, 35)]
    flight = fly_scenario(
        300,
        "sampex",
        initial={"euler_313_deg": angles},
        fault=[fault(0, "tam", "bias", value=1.46e-6)],
        truth=as_built("sampex", 554, extreme=True),
        **named_geometry("any", 554),
    )
    assert not dropped(flight)
