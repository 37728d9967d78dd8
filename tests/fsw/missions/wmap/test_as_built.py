"""WMAP and the CubeSat on hardware that differs from their tables, with no fault."""

import shutil

import numpy as np
import pytest

from tests.as_built import as_built, rows_of
from tests.flights import command, fly_scenario, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS, SCANNING_BY_S, scan_errors, seeds, start
from tests.paths import SAMPLES

SLEW = [set_mode(60, "inertial"), command(62, "slew_rsr", euler_313_deg=[30, 40, 10])]


def _bending(frequency_hz, delay):
    late = {"command_delay_cycles": delay}
    bending = {"frequency_hz": frequency_hz, "inertia_share": 0.1, "damping": 0.001}
    return {"body": {"bending": bending}, "wheels": late, "thrusters": late}


@pytest.mark.verify
@pytest.mark.parametrize("seed", [100, 101, 102])
@pytest.mark.parametrize("row", rows_of("wmap"))
def test_rob_1_the_scan_with_each_row_at_its_ends(measure, row, seed):
    truth = as_built("wmap", seed, row, extreme=True)
    flight = fly_scenario(800, command=SCAN_COMMANDS, truth=truth, **start(seed, 1.5, 20))
    sun_angle, spin, _ = scan_errors(flight, SCANNING_BY_S)
    precession = 1000 * np.abs(flight.metric("sensed_precession_rate_deg_s", SCANNING_BY_S) + 0.1)
    measure("ROB-1", "WMAP, one row: Sun angle error (deg)", sun_angle, at_most=0.25)
    measure("ROB-1", "WMAP, one row: spin rate error (%)", spin, at_most=5)
    measure("ROB-1", "WMAP, one row: sensed precession error (%)", precession.max(), at_most=5)
    assert flight.modes() == ["sun_acquisition", "inertial", "observing"]
    assert flight.alarms() == []


@pytest.mark.verify
@pytest.mark.parametrize("mode", ["sun_acquisition", "safehold_iru"])
@pytest.mark.parametrize("seed", range(100, 106))
def test_rob_1_acquisition_with_every_row_at_its_ends(measure, seed, mode):
    truth = as_built("wmap", seed, ["all", "bending"], extreme=True)
    flight = fly_scenario(500, command=[set_mode(0, mode)], truth=truth, **start(seed, 10))
    time_s = flight.settling_s("sun_angle_deg", 25)
    measure("ROB-1", "WMAP, all rows: time to 25 deg with 10 Nms (s)", time_s, at_most=420)
    assert flight.modes()[-1] == mode
    assert flight.alarms() == []


@pytest.mark.verify
@pytest.mark.parametrize(("seed", "momentum"), [(100, [13, -13, 55]), (101, [25, 25, 60])])
def test_rob_1_a_tumble_that_saturates_the_gyros(measure, seed, momentum):
    keys = start(seed)
    keys["initial"]["momentum_nms"] = momentum
    flight = fly_scenario(1900, truth=as_built("wmap", seed, ["all", "bending"], True), **keys)
    time_s = flight.settling_s("sun_angle_deg", 25)
    measure("ROB-1", "WMAP, all rows: time to 25 deg from a fast tumble (s)", time_s, at_most=1800)
    assert flight.alarms() == []


@pytest.mark.verify
@pytest.mark.parametrize("row", rows_of("cubesat"))
def test_rob_1_the_cubesat_with_each_row_at_its_ends(record_figure, row):
    truth = as_built("cubesat", 100, row, extreme=True)
    flight = fly_scenario(185, "cubesat", command=SLEW, truth=truth, **start(100, 0.011))
    error = flight.metric("pointing_error_deg", 175, euler_313_deg=(30, 40, 10))
    record_figure("ROB-1", "CubeSat, one row: pointing error (deg)", error.max())
    assert flight.modes() == ["sun_acquisition", "inertial"]
    assert flight.alarms() == []


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_rob_1_wheels_that_reach_top_speed_get_no_more_torque(seed):
    truth = as_built("cubesat", seed, ["wheel_friction", "wheel_torque", "tachometers", "delay"])
    flight = fly_scenario(150, "cubesat", truth=truth, **start(seed, 0.08))
    assert 0.045 < flight.metric("fastest_wheel_nms").max() < 0.0499
    assert flight.metric("sun_angle_deg")[-1] < 5
    assert flight.alarms() == []


@pytest.mark.verify
@pytest.mark.parametrize(("frequency_hz", "delay"), [(0.3, 1), (0.33, 0), (0.5, 0), (0.72, 0.5)])
def test_rob_6_the_scan_does_not_drive_a_bending_mode(measure, frequency_hz, delay):
    truth = _bending(frequency_hz, delay)
    flight = fly_scenario(2400, command=SCAN_COMMANDS, truth=truth, **start(3, 1.5, 20))
    first, last = scan_errors(flight, SCANNING_BY_S, 1000), scan_errors(flight, 1900)
    measure("ROB-6", "Precession error after 30 min with bending (%)", last[2], at_most=5)
    assert last[1] < max(first[1], 0.06)
    assert flight.alarms() == []


@pytest.mark.verify
def test_rob_1_no_monitor_needs_another_limit_at_10_hz(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "spacecraft.toml").write_text('family = "wmap"\n')
    (tmp_path / "tables" / "cycle.toml").write_text("rate_hz = 10\n")
    truth = as_built("wmap", 100, ["wheel_friction", "wheel_torque", "delay"], extreme=True)
    truth["wheels"]["tach_count_rad_s"] = 0.105
    flight = fly_scenario(450, str(tmp_path), command=SCAN_COMMANDS, truth=truth)
    assert flight.modes()[-1] == "observing"
    assert flight.alarms() == []


def test_a_released_folder_gains_the_protection_and_not_wmaps_filter(tmp_path):
    folder = shutil.copytree(SAMPLES / "spacecraft-1", tmp_path / "old")
    wheels = {"friction_scale": 4, "tach_count_rad_s": 0.105, "command_delay_cycles": 1}
    flight = fly_scenario(40, str(folder), truth={"wheels": wheels}, **start(1, 0.03))
    assert flight.alarms() == []
    assert flight.simulation.spacecraft.warnings == []
    assert flight.metric("sun_angle_deg")[-1] < 5


@pytest.mark.verify
@pytest.mark.parametrize("mode", ["sun_acquisition", "safehold_iru"])
@pytest.mark.parametrize("counts", [2800, 3400, 4400])
def test_six_eyes_find_the_sun_with_a_wrong_full_sun_count(counts, mode):
    truth = {"css": {"full_sun_counts": counts, "max_counts": 8191}}
    flight = fly_scenario(80, "cubesat", truth=truth, command=[set_mode(0, mode)], **start(4, 0.01))
    assert flight.metric("sun_angle_deg", 70).max() < 5
    assert not flight.events("Dropped")
