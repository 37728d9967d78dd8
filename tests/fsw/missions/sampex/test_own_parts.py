"""A SAMPEX folder with tables of its own: a gyro, other axes, or parts that do not fit."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from fsw.devices.gyros import GyroTable, read_gyros
from fsw.missions.sampex.gyros import GyroAid, GyroStatus
from hal.records import Sample
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from tests.as_built import as_built
from tests.flights import fault, fly_scenario, set_mode
from tests.fsw.missions.sampex.flying import NORMAL_CONTROL, ORBIT_S, named_geometry

GYROS = """
units = [1, 1, 1]
axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
count_arcsec = [0.02, 0.02, 0.02]
bias_deg_h = [0, 0, 0]
saturation_deg_s = 399
"""
# A MEMS unit whose drift the table does not know.
MEMS = {
    "drift_deg_h": [150, -250, 80],
    "noise_arcsec_sqrt_s": 9,
    "drift_walk_arcsec_s_sqrt_s": 0.02,
    "scale": [1.003, 0.997, 1.003],
}


def folder_with(path, released=True, **tables):
    if released:
        (path / "tables").mkdir()
        (path / "spacecraft.toml").write_text('format = 1\nfamily = "sampex"\n')
    else:
        write_spacecraft(path, find_spacecraft("sampex"))
    for name, text in tables.items():
        (path / "tables" / f"{name}.toml").write_text(text)
    return str(path)


def test_it_has_no_packet_or_monitor_of_a_common_part_beside_its_own():
    software = find_spacecraft("sampex").software
    periods = software.dictionary.tables["telemetry"].fields
    assert [key.removesuffix("_period_s") for key in periods] == [*software.layouts.packets, "raw"]
    assert software.monitor_names == [*software.layouts.monitors, "wheel_response"]


@pytest.mark.parametrize("released", [True, False], ids=["format 1", "format 2"])
def test_given_only_a_gyros_table_it_reads_reports_and_watches_the_gyro(tmp_path, released):
    flight = fly_scenario(
        40,
        folder_with(tmp_path, released, gyros=GYROS),
        command=[set_mode(1, NORMAL_CONTROL)],
        fault=[fault(30, "tara1", "dead")],
    )
    time_s, status = [each for each in flight.telemetry(GyroStatus) if each[0] < 30][-1]
    true = flight.truth.vector("rate_{}_rad_s")[round(2 * time_s)]
    assert abs(true[1]) > 1e-3
    assert status.rate_rad_s == pytest.approx(true, abs=1e-4)
    assert flight.events("Dropped tara1")
    assert flight.modes() == ["safehold", NORMAL_CONTROL]


def aided(seconds, true_deg_s, read_deg_s, weight=lambda t: 1.0):
    table = GyroTable.parse(
        {"units": [1], "axes": [[0, 1, 0]], "count_arcsec": [3600]}
        | {"bias_deg_h": [0, 0, 0], "saturation_deg_s": 5}
    )
    aid = GyroAid()
    for t in range(seconds):
        rate = (0.01, math.radians(true_deg_s(t)), 0.0)
        attitude = SimpleNamespace(known=True, rate=rate, pitch_weight=weight(t))
        aid.update(read_gyros(table, {"tara1": Sample((read_deg_s(t),))}), attitude, 1.0)
    return aid


def test_a_pitch_gyro_is_used_once_its_drift_is_learnt_and_none_is_learnt_in_a_coast():
    assert aided(490, lambda t: 0.06, lambda t: 1.06).pitch_rate is None
    aid = aided(900, lambda t: 0.06, lambda t: 1.06 + 0.1 * (t > 600), lambda t: float(t < 600))
    assert math.degrees(aid.pitch_rate) == pytest.approx(0.16)
    assert math.degrees(aid.disagreement) == pytest.approx(0.1)


@pytest.mark.parametrize("error_deg_s", [0.2, -3, 9])
def test_a_gyro_that_jumps_or_saturates_is_out_of_use_in_the_same_cycle(error_deg_s):
    assert aided(600, lambda t: 0, lambda t: error_deg_s * (t == 599)).pitch_rate is None


def attitude_errors_deg(spacecraft, seed, faults=(), **truth):
    flight = fly_scenario(
        ORBIT_S,
        spacecraft,
        truth=as_built("sampex", seed) | truth,
        command=[set_mode(1, NORMAL_CONTROL)],
        fault=list(faults),
        **named_geometry("solstice", seed),
    )
    return flight, flight.metric("attitude_error_arcsec", 1000) / 3600


@pytest.mark.verify
def test_spx_2_a_gyro_carries_pitch_through_the_coasts(measure, record_figure, tmp_path):
    folder, peaks = folder_with(tmp_path, gyros=GYROS), []
    for seed in (410, 411, 412):
        flight, error = attitude_errors_deg(folder, seed, gyros=MEMS)
        assert not flight.alarms()
        peaks.append((error.max(), attitude_errors_deg("sampex", seed)[1].max()))
    with_gyro, without = np.mean(peaks, axis=0)
    record_figure("SPX-2", "As built: peak attitude error, mean of 3 (deg)", without)
    measure(
        "SPX-2", "The same with a MEMS gyro, as a share of that", with_gyro / without, at_most=1
    )


@pytest.mark.verify
@pytest.mark.parametrize(
    "failure",
    [fault(1200, "tara1", "garbage"), fault(1200, "tara1", "bias", value=math.radians(0.12))],
    ids=["garbage", "a step inside the gate"],
)
def test_rob_3_no_fault_of_an_added_gyro_costs_the_sun(measure, tmp_path, failure):
    flight, _ = attitude_errors_deg(folder_with(tmp_path, gyros=GYROS), 413, [failure], gyros=MEMS)
    peak = flight.metric("sun_angle_deg").max()
    measure("ROB-3", "SAMPEX: Sun error after a gyro's fault, peak (deg)", peak, at_most=5)
    assert flight.modes() == ["safehold", NORMAL_CONTROL]


@pytest.mark.parametrize("key", ["sun_axis", "payload_axis"])
def test_its_axes_cannot_be_moved(tmp_path, key):
    with pytest.raises(InputError, match=f"{key}: must be"):
        find_spacecraft(folder_with(tmp_path, axes=f"{key} = [1, 0, 0]")).tables  # noqa: B018


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"two_vector"', '"kalman"', "needs the estimator two_vector"),
        ('"orbit_rate_rotation"', '"inertial"', "inertial cannot fly on sampex's own wheels"),
    ],
)
def test_parts_that_do_not_fit_it_are_refused(tmp_path, old, new, complaint):
    folder, manifest = folder_with(tmp_path, released=False), tmp_path / "spacecraft.toml"
    manifest.write_text(manifest.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        find_spacecraft(folder)
