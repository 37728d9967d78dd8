"""The filter, the trackers and the Sun sensors in flight, as built and with single faults."""

import datetime

import numpy as np
import pytest

from fsw.estimation.monitors.declarations import GYRO_MONITORS
from fsw.estimation.packets import FilterStatus
from tests.as_built import as_built
from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS, SCANNING_BY_S, seeds, start

ARCSEC = np.pi / 648000
HOLD = [set_mode(20, "inertial")]
OPTICAL_MONITORS = ("tracker_", "dss_", "css_", "filter_", "optics_")


def _sensors_as_built(spacecraft, seed):
    """Every sensor's departures together, each at an end of its range."""
    truth = as_built(spacecraft, seed, extreme=True)
    return {name: truth[name] for name in ("gyros", "trackers", "dss", "css") if name in truth}


def _optical_alarms(flight):
    return [text for _, text in flight.alarms() if text.split()[1].startswith(OPTICAL_MONITORS)]


def _dropped(flight):
    return {event.message.split()[1].rstrip(":") for event in flight.events("Dropped")}


def _rms_arcsec(flight, from_s):
    error = flight.truth.estimate_error[flight.truth["time_s"] >= from_s] / ARCSEC
    return np.sqrt(np.mean(np.sum(error**2, axis=1)))


def _assert_untroubled(flight):
    assert flight.alarms() == []
    assert len(flight.events("Filter started")) == 1


def _precession_error(flight, from_s):
    return 1000 * np.abs(flight.metric("sensed_precession_rate_deg_s", from_s) + 0.1).max()


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_rob_1_the_scan_on_sensors_as_built(measure, seed):
    truth = _sensors_as_built("wmap", 500 + seed)
    flight = fly_scenario(
        1500 if seed else 700, command=SCAN_COMMANDS, truth=truth, **start(500 + seed, 1.5, 20)
    )
    _assert_untroubled(flight)
    angle = np.abs(flight.metric("sun_angle_deg", SCANNING_BY_S) - 22.5).max()
    precession = _precession_error(flight, SCANNING_BY_S)
    measure("ROB-1", "Sun angle error, sensors as built (deg)", angle, at_most=0.25)
    measure("ROB-1", "Precession rate error, sensors as built (%)", precession, at_most=5)
    # One sample in 200 is wild, so 0.5 % is the least that can be rejected.
    accepted = np.array([record.accepted for _, record in flight.telemetry(FilterStatus)])
    rejected = 100 * (1 - accepted[10:].mean() / 3)
    measure("ROB-1", "Optical samples rejected, sensors as built (%)", rejected, at_most=1)


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_rob_1_a_cubesat_slews_on_sensors_as_built(measure, seed):
    commands = [*HOLD, command(21, "slew_rsr", euler_313_deg=[40, 20, 150])]
    truth = _sensors_as_built("cubesat", 500 + seed)
    flight = fly_scenario(70, "cubesat", command=commands, truth=truth, **start(seed, 0.005, 20))
    _assert_untroubled(flight)
    # Mounting, aberration and a 5 ms time tag at 3 deg/s add up to 255 arcsec.
    error = flight.metric("attitude_error_arcsec", 20).max()
    measure("ROB-1", "CubeSat attitude error, sensors as built (arcsec)", error, at_most=360)


@pytest.mark.verify
@pytest.mark.parametrize("source", ["dss_x", "dss_y", "ast"])
def test_rob_1_backup_rates_on_sensors_as_built(measure, source):
    commands = [*SCAN_COMMANDS, command(450, "set_rate_source", source=source)]
    truth = _sensors_as_built("wmap", 510)
    flight = fly_scenario(1500, command=commands, truth=truth, **start(510, 1.5, 20))
    _assert_untroubled(flight)
    precession = _precession_error(flight, 750)
    measure(
        "ROB-1", "Precession error on backup rates, sensors as built (%)", precession, at_most=5
    )


@pytest.mark.verify
@pytest.mark.parametrize("frequency_hz", [0.3, 0.5, 0.8, 1.0])
def test_a_bending_mode_that_a_burn_has_rung_does_not_trouble_the_filter(frequency_hz):
    bending = {"frequency_hz": frequency_hz, "inertia_share": 0.1, "damping": 0.001}
    truth = _sensors_as_built("wmap", 520) | {"body": {"bending": bending}}
    commands = [*HOLD, command(60, "delta_v", duration_s=60, thrusters=[3, 4])]
    _assert_untroubled(fly_scenario(400, command=commands, truth=truth, **start(520, 1.5, 20)))


def test_offsets_learnt_in_a_tumble_do_not_shut_out_a_tracker_at_rest():
    flight = fly_scenario(60, truth=_sensors_as_built("wmap", 6), **start(6, 50))
    assert "delta_h" in flight.modes()
    assert _optical_alarms(flight) == []


@pytest.mark.verify
def test_the_sun_sensor_alone_does_not_spoil_the_bias():
    faults = [fault(600, tracker, "dead") for tracker in ("ast1", "ast2")]
    truth = _sensors_as_built("wmap", 5)
    flight = fly_scenario(
        1800, command=SCAN_COMMANDS, fault=faults, truth=truth, **start(5, 1.5, 20)
    )
    # Scale errors turn the estimate about the Sun line by up to 0.35 arcsec a second.
    assert flight.metric("attitude_error_arcsec").max() < 220 + 0.35 * 1200


def _aberration(in_truth, corrected):
    return {
        "truth": {name: {"aberration": in_truth} for name in ("trackers", "dss")},
        "patch": [patch(0, name, correct_aberration=corrected) for name in ("trackers", "dss")],
    }


@pytest.mark.parametrize(
    ("in_truth", "corrected"),
    [(True, False), pytest.param(False, True, marks=pytest.mark.verify), (True, True)],
)
def test_rob_6_aberration_raises_no_alarm_corrected_or_not(measure, in_truth, corrected):
    keys = start(7, 1.5, 20) | _aberration(in_truth, corrected)
    flight = fly_scenario(650, command=SCAN_COMMANDS, **keys)
    _assert_untroubled(flight)
    measure("ROB-6", "Alarms with aberration, corrected or not", len(flight.alarms()), at_most=0)
    residuals = np.array(
        [record.tracker_residual_arcsec for _, record in flight.telemetry(FilterStatus)[500:]]
    )
    assert (residuals[:, :, [0, 2]].std() < 4) == (in_truth == corrected)


@pytest.mark.verify
def test_rob_6_the_correction_restores_a_lone_trackers_accuracy(measure):
    lone = {"command": SCAN_COMMANDS, "fault": [fault(0, "ast2", "dead")], **start(7, 1.5, 20)}
    plain, fixed = (fly_scenario(900, **lone, **_aberration(True, on)) for on in (False, True))
    assert _rms_arcsec(plain, 600) > 12
    error = _rms_arcsec(fixed, 600)
    measure("ROB-6", "RMS error on one tracker, aberration corrected (arcsec)", error, at_most=5)


@pytest.mark.parametrize("size", [0.002, 0.02, 2])
@pytest.mark.parametrize("at_s", [0, 1, 2])
def test_wild_first_samples_do_not_start_the_filter_wrong(size, at_s):
    wild = [
        fault(at_s, device, "bias", value=size * share, until_s=at_s + 1)
        for device, share in (("ast1", 1), ("dss", 0.2))
    ]
    flight = fly_scenario(30, fault=wild, **start(8, 1, 20))
    _assert_untroubled(flight)
    assert flight.metric("attitude_error_arcsec", 4).max() < 60


@pytest.mark.parametrize("at_s", [0, 0.1, 0.2])
def test_a_lone_tracker_is_not_started_from_on_one_samples_word(at_s):
    wild = [fault(at_s, "ast1", "bias", value=0.05, until_s=at_s + 0.1)]
    flight = fly_scenario(3, "cubesat", fault=wild)
    assert len(flight.events("Filter started")) == 1
    assert np.nanmax(flight.metric("attitude_error_arcsec")) < 150


@pytest.mark.parametrize("device", ["ast1", "ast2", "dss"])
@pytest.mark.parametrize("at_s", [0, 30])
@pytest.mark.parametrize("size", [pytest.param(0.003, marks=pytest.mark.verify), 0.007, 0.4])
def test_rob_3_an_optical_bias_gets_no_other_device_dropped(device, at_s, size):
    faults, truth = [fault(at_s, device, "bias", value=size)], _sensors_as_built("wmap", 530)
    flight = fly_scenario(50, fault=faults, truth=truth, **start(530, 1.5, 20))
    assert _dropped(flight) <= {device}
    assert _dropped(flight) or size < 0.005 or (device, at_s, size) == ("dss", 0, 0.007)
    assert flight.metric("attitude_error_arcsec")[-1] < 500


def test_rob_2_two_trackers_that_nothing_tells_apart_are_reported_and_kept(measure):
    """A turn about the trackers' x axis, from boot, that the eyes are too coarse to see."""
    faults = [fault(0, "dss", "dead"), fault(0, "ast1", "bias", value=0.007)]
    flight = fly_scenario(40, fault=faults, **start(9, 1, 20))
    assert flight.events("tracker_pair tripped:")
    measure(
        "ROB-2", "Optical sensors dropped on a shared symptom", len(_dropped(flight)), at_most=0
    )


def test_rob_2_a_wrong_date_is_not_blamed_on_the_sun_sensor(measure):
    keys = start(9, 1, 20)
    day_later = keys["epoch"].replace(tzinfo=datetime.UTC).timestamp() + 86400
    flight = fly_scenario(60, command=[command(30, "set_clock", time_s=day_later)], **keys)
    assert flight.events("dss_residual tripped:")
    measure(
        "ROB-2", "Optical sensors dropped on a shared symptom", len(_dropped(flight)), at_most=0
    )


@pytest.mark.parametrize("arcsec_s", [10, 60, pytest.param(400, marks=pytest.mark.verify)])
def test_rob_3_a_gyro_fault_drops_no_optical_sensor_even_if_it_is_never_caught(arcsec_s):
    blind = [command(0, "enable_monitor", monitor=m.name, enabled=False) for m in GYRO_MONITORS]
    flight = fly_scenario(
        140,
        command=[*blind, *HOLD],
        fault=[fault(60, "tara1", "bias", value=arcsec_s * ARCSEC)],
        truth=_sensors_as_built("wmap", 540),
        **start(540, 1.5, 20),
    )
    assert _dropped(flight) <= {"tara1"}
    assert _optical_alarms(flight) == []
    assert flight.metric("attitude_error_arcsec", 120).max() < 300


def test_a_lone_tracker_that_the_eyes_deny_is_named_and_not_followed():
    faults = [fault(12, "ast1", "bias", value=np.radians(9))]
    flight = fly_scenario(25, "cubesat", command=[set_mode(10, "inertial")], fault=faults)
    assert flight.events("tracker_gated tripped on ast1")
    assert flight.modes()[-1] == "inertial"
    assert flight.metric("attitude_error_arcsec", 12).max() < 500


def test_a_tracker_that_solves_once_a_second_serves_a_ten_hertz_cycle():
    gaps = [fault(second + 0.1, "ast1", "dead", until_s=second + 1) for second in range(15)]
    flight = fly_scenario(15, "cubesat", fault=gaps)
    _assert_untroubled(flight)
    assert flight.metric("attitude_error_arcsec", 10).max() < 150


@pytest.mark.verify
def test_an_eye_that_clips_in_full_sun_is_not_taken_for_frozen():
    flight = fly_scenario(70, "cubesat", truth={"css": {"gains": 1.05}})
    assert flight.alarms() == []


@pytest.mark.parametrize(
    "mode", [pytest.param("sun_acquisition", marks=pytest.mark.verify), "safehold_iru"]
)
@pytest.mark.parametrize("kind", ["dead", "frozen", "garbage", "bias"])
@pytest.mark.parametrize(
    "eye", ["css5", *(pytest.param(e, marks=pytest.mark.verify) for e in ("css1", "css6"))]
)
def test_rob_3_a_cubesat_keeps_the_sun_with_a_faulty_eye(measure, mode, kind, eye):
    value = {"value": 1.0 if eye != "css5" else -0.6} if kind == "bias" else {}
    flight = fly_scenario(
        40,
        "cubesat",
        command=[set_mode(1, mode)] if mode != "sun_acquisition" else [],
        fault=[fault(4, eye, kind, **value)],
        truth=_sensors_as_built("cubesat", 550),
        **start(550, 0.005, 20),
    )
    assert _dropped(flight) <= {eye}
    angle = flight.metric("sun_angle_deg", 25).max()
    measure("ROB-3", "CubeSat's Sun angle with a faulty eye (deg)", angle, at_most=25)
