"""`sunline estimate`, and the filter's references in a laboratory."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from vqf import VQF

from sunline.analyse.sensor_log.filtering import run_filter
from sunline.analyse.sensor_log.reading import SensorLog, read_log
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from tests.flights import sunline

DATA = Path(__file__).parents[2] / "data"
HEADER = "time_s,gyro_x_rad_s,gyro_y_rad_s,gyro_z_rad_s,accel_x_m_s2,accel_y_m_s2,accel_z_m_s2"
CLEAN = f"{HEADER},mag_x_ut,mag_y_ut,mag_z_ut\n" + "".join(
    f"{0.05 * n:.2f},0.01,0,0.5,0,0,9.80665,{n},20,-40\n" for n in range(5)
)


def _errors_deg(q, true):
    return np.degrees((Rotation.from_quat(q) * true.inv()).magnitude())


@pytest.mark.parametrize("trial", ["01", pytest.param("04", marks=pytest.mark.verify)])
def test_ben_2_real_logs_against_vqf(tmp_path, measure, record_figure, trial):
    source, out = DATA / f"broad-{trial}-excerpt.csv", tmp_path / "out.csv"
    result = sunline("estimate", source, "--spacecraft", "air_bearing", "--out", out)
    assert (result.returncode, result.stderr) == (0, "")
    assert "Heading residual" in (tmp_path / "out_residuals.html").read_text(encoding="utf-8")
    log, ours = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (source, out))
    assert ours[:, 0].tolist() == log[:, 0].tolist()
    readings = [np.ascontiguousarray(log[:, at : at + 3]) for at in (1, 4, 7)]
    theirs = np.roll(VQF(0.05).updateBatch(*readings)["quat9D"], -1, axis=1)
    judged = (log[:, 14] == 1) & np.isfinite(log[:, 10])
    true = Rotation.from_quat(log[judged, 10:14])
    own, other = (
        np.sqrt(np.mean(_errors_deg(q[judged], true) ** 2)) for q in (ours[:, 1:5], theirs)
    )
    record_figure("BEN-2", "RMS error on an excerpt (deg)", own)
    measure("BEN-2", "The same, over VQF's", own / other, at_most=1.15)


def _turning(rows=400):
    """At rest for 5 s, then a steady turn, in a frame of east, north and up."""
    rng, time_s = np.random.default_rng(1), 0.05 * np.arange(1, rows + 1)
    rates = np.outer(time_s > 5, [0.3, -0.2, 0.4])
    true = Rotation.from_rotvec([0.2, 0.1, 2.0]) * Rotation.from_rotvec(0.05 * rates.cumsum(axis=0))
    noises = rng.standard_normal((3, rows, 3))
    return true, SensorLog(
        time_s,
        rates + 0.005 + 5e-4 * noises[0],
        true.inv().apply([0, 0, 9.8]) + 0.02 * noises[1],
        true.inv().apply([0, 18e-6, -44e-6]) + 3e-7 * noises[2],
    )


def test_neither_a_shake_nor_a_magnet_turns_the_estimate():
    true, log = _turning()
    shake = np.outer(5 * np.cos(2 * np.pi * log.time_s) * (log.time_s > 10), [1, 0, 0])
    magnet = np.outer(np.exp(-((log.time_s - 15) ** 2) / 4), [15e-6, 5e-6, -15e-6])
    log = replace(
        log,
        forces=log.forces + true.inv().apply(shake),
        fields=log.fields + true.inv().apply(magnet),
    )
    estimates = run_filter(find_spacecraft("air_bearing"), log)
    assert _errors_deg(estimates.q_body_from_lab, true)[100:].max() < 2.5
    assert estimates.gyro_bias_deg_s[-1] == pytest.approx([0.286] * 3, abs=0.1)


def test_with_no_magnetometer_it_gives_the_tilt_and_after_a_gap_it_starts_again():
    true, log = _turning(160)
    log = replace(log, time_s=log.time_s + 60 * (log.time_s > 4), fields=log.fields * np.nan)
    estimates = run_filter(find_spacecraft("air_bearing"), log)
    assert np.round(estimates.starts_s).tolist() == [2, 66]
    up = Rotation.from_quat(estimates.q_body_from_lab[-1]).inv().apply([0, 0, 1])
    assert up == pytest.approx(true[-1].inv().apply([0, 0, 1]), abs=0.02)


def _read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "log.csv").write_text(text, encoding=encoding)
    log = read_log(tmp_path / "log.csv")
    return np.column_stack([log.time_s, log.rates, log.forces, 1e6 * log.fields])


@pytest.mark.parametrize(
    "text",
    [
        "My IMU\n\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("gyro_x_rad_s", "Gyro X (rad/s)").replace("mag_y_ut", "Mag Y [\u00b5T]"),
        CLEAN.replace("_m_s2", "_g").replace("9.80665", "1"),
        CLEAN.replace("ut\n", "ut\ns,rad/s,rad/s,rad/s,m/s^2,m/s\u00b2,m/s2,uT,uT,uT\n"),
        CLEAN.replace(",1,20,-40", ",,,").replace(",2,20,-40", ",nan,NaN,#N/A"),
        CLEAN.replace("\n", ",note\n"),
    ],
    ids=["semicolons", "spelt out", "in g", "units row", "slow sensor", "other column"],
)
def test_a_log_is_read_as_people_save_it(tmp_path, text):
    assert _read(tmp_path, text, "utf-16") == pytest.approx(_read(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("gyro_y", "spin_y"), "no row names the columns gyro_y_rad_s$"),
        (CLEAN.replace("mag_z", "other"), "has no column mag_z_ut"),
        (CLEAN.replace("-40", ""), "column mag_z has no values"),
        (CLEAN.replace("0.15,", "0.01,"), "line 5: the time goes back"),
        (CLEAN.replace("0.15,", ","), "line 5: has no time"),
        (CLEAN.replace("9.80665", "1"), "accel: its usual size is 1 m/s.2.* _g"),
        (CLEAN.replace("-40", "-40000"), "mag: its usual size"),
        (CLEAN.replace(",0.5,", ",200,"), "gyro: reaches 200 rad/s.* _deg_s"),
        (CLEAN.replace("ut\n", "ut\nms\n"), "line 2: time_s: 'ms' is not"),
        (HEADER, "at least two rows"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_wrong_log_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        _read(tmp_path, text)


def test_a_spacecraft_with_no_laboratory_is_refused():
    with pytest.raises(InputError, match="wmap needs the estimator kalman and the tables lab"):
        run_filter(find_spacecraft("wmap"), _turning(2)[1])


def test_the_log_is_never_overwritten(tmp_path):
    (log := tmp_path / "log.csv").write_text(CLEAN)
    result = sunline("estimate", log, "--out", log)
    assert (result.returncode, log.read_text()) == (2, CLEAN)
