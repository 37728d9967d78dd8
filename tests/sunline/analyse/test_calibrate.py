"""CAL-1: tachometer scales and gyro bias from telemetry alone."""

import tomllib

import numpy as np
import pytest

from sunline.analyse.calibration.from_telemetry import Calibration, UndeterminedError
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.describe.errors import InputError
from sunline.describe.table_files import read_patches
from sunline.simulate.scenario.library import load_simulation, simulation_from
from tests.flights import (
    fault,
    fly_simulation,
    patch,
    random_date,
    random_direction,
    set_mode,
    sunline,
)

ERRORS = np.array([0.025, 0.04, 0.04])
SCAN = [set_mode(200, "inertial"), set_mode(220, "observing")]


def logged(folder, flight):
    (folder / "telemetry.bin").write_bytes(b"".join(flight.downlink))
    return TelemetryLog(folder)


def flown(folder, reads, duration_s=1000, truth=None, **keys):
    scenario = {"spacecraft": "wmap", "duration_s": duration_s, "command": SCAN}
    truth = {"wheels": {"tach_scale": list(reads)}} | (truth or {})
    return logged(folder, fly_simulation(simulation_from(scenario | {"truth": truth} | keys)))


def scale_errors_percent(scales, reads):
    return 100 * np.abs(np.multiply(scales, reads) - 1)


def test_cal_1_the_patch_from_telemetry_restores_the_scan(tmp_path, measure):
    story = load_simulation("tachometer")
    no_integral, *shipped = (entry.model_dump() for entry in story.scenario.patch)
    before = fly_simulation(story.changed(duration_s=1800, patch=[no_integral], check=[]))
    logged(tmp_path, before)
    done = sunline("calibrate", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    found = read_patches(tmp_path / "calibration.toml", story.spacecraft.software.dictionary)
    scales, bias = found["wheels"]["tach_scale"], found["gyros"]["bias_deg_h"]
    measure("CAL-1", "Scale error (%)", scale_errors_percent(scales, 1 + ERRORS), at_most=0.3)
    drift = np.degrees(before.truth.vector("drift_{}_rad_s")[-1]) * 3600
    measure("CAL-1", "Gyro bias error (deg/h)", np.abs(bias - drift), at_most=0.25)
    assert shipped[0]["values"]["tach_scale"] == pytest.approx(scales, abs=2e-4)

    uplinked = [patch(1800, table, **values) for table, values in found.items()]
    after = fly_simulation(story.changed(patch=[no_integral, *uplinked]))
    assert after.outcome.failures == []
    swings = [
        np.abs(after.metric("precession_rate_deg_s", *window) / -0.1 - 1).max() * 100
        for window in ((900, 1799), (1920, 3000))
    ]
    measure("CAL-1", "Precession error before the patch (%)", swings[0], at_least=3)
    measure("CAL-1", "Precession error after the patch (%)", swings[1], at_most=3)
    assert np.abs(after.metric("attitude_error_arcsec", 1800)).max() < 15

    again = Calibration(logged(tmp_path, after))
    assert again.scales().values == pytest.approx(scales, abs=2e-4)
    assert again.bias().values == pytest.approx(bias, abs=0.25)


@pytest.mark.parametrize(
    "seed", [0, 1, *[pytest.param(seed, marks=pytest.mark.verify) for seed in range(2, 12)]]
)
def test_cal_1_holds_for_any_signs_start_and_date(tmp_path, measure, seed):
    rng = np.random.default_rng(seed)
    reads = 1 + ERRORS * rng.choice([-1, 1], 3)
    initial = {"momentum_nms": (random_direction(rng) * (seed % 4) / 2).tolist()}
    initial["euler_313_deg"] = rng.uniform(0, [360, 60, 360]).tolist()
    log = flown(tmp_path, reads, seed=seed, epoch=random_date(rng), initial=initial)
    scales = Calibration(log).scales()
    measure("CAL-1", "Scale error (%)", scale_errors_percent(scales.values, reads), at_most=0.3)
    assert (np.abs(scales.values - 1 / reads) < scales.bounds).all()


def test_a_firing_and_a_wrong_cross_inertia_do_not_mislead_it(tmp_path):
    log = flown(
        tmp_path,
        1 + ERRORS,
        1500,
        {"body": {"inertia_kg_m2": [[580, 0, 0], [0, 570, 0], [0, 0, 496]]}},
        initial={"momentum_nms": [4, -4, 4]},
        command=[set_mode(200, "inertial"), set_mode(300, "delta_h"), set_mode(500, "observing")],
    )
    scales = Calibration(log).scales()
    assert scale_errors_percent(scales.values, 1 + ERRORS).max() < 0.3


def test_a_tachometer_that_changed_is_fitted_from_after_the_change(tmp_path):
    changed = [fault(700, "rwa2", "tach_scale", value=1.04)]
    log = flown(tmp_path, [1, 1, 1], 1300, fault=changed)
    with pytest.raises(UndeterminedError, match="give --from"):
        Calibration(log).scales()
    log = flown(
        tmp_path, [1, 1, 1], 1300, fault=changed, command=[*SCAN, set_mode(900, "inertial")]
    )
    assert Calibration(log, from_s=720).scales().values == pytest.approx([1, 1 / 1.04, 1], abs=1e-3)


def test_wheels_at_rest_give_no_scales_but_the_bias_is_still_written(tmp_path):
    flown(tmp_path, 1 + ERRORS, 900, command=[set_mode(5, "inertial")])
    done = sunline("calibrate", tmp_path)
    assert done.returncode == 1
    assert "does not fix the scale of rwa1, rwa2, rwa3" in done.stderr
    assert list(tomllib.loads((tmp_path / "calibration.toml").read_text())) == ["gyros"]


def test_a_few_seconds_give_nothing(tmp_path):
    calibration = Calibration(flown(tmp_path, 1 + ERRORS, 8, command=[]))
    for fit in (calibration.scales, calibration.bias):
        with pytest.raises(UndeterminedError):
            fit()


def test_telemetry_from_other_tables_is_refused(tmp_path):
    log = flown(tmp_path, [1, 1, 1], 30, command=[], patch=[patch(0, "wheels", inertia_kg_m2=0.14)])
    with pytest.raises(InputError, match="other wheel axes or inertias"):
        Calibration(log)
