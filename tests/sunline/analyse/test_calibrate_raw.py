"""BEN-4: inertia, gyros, wheels and magnetometer, from the raw packets of a planned manoeuvre."""

import math
import tomllib

import numpy as np
import pytest

from sunline.analyse.calibration.from_raw import calibrated, whole_patch
from sunline.analyse.calibration.from_telemetry import UndeterminedError
from sunline.analyse.calibration.inertia import Trust
from sunline.analyse.calibration.manoeuvre import planned, scenario_text
from sunline.analyse.calibration.raw_log import read_raw
from sunline.analyse.hardware import Hardware
from sunline.analyse.held_body import HeldBody
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.describe.spacecraft import SHIPPED_NAMES, find_spacecraft
from sunline.describe.table_files import read_patches
from sunline.describe.text import merged
from sunline.operate.sequence_file import read_sequence
from sunline.simulate.runs.arrays import fly_in_memory
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation, shipped_scenarios, simulation_from
from sunline.simulate.scenario.truth import whole_truth
from tests.as_built import as_built
from tests.flights import fly_simulation, patch, sunline

FRICTION = {"Coulomb friction", "viscous friction"}
GYROS = {"inertia", "gyro scales"}
FIELD = {"magnetometer scales", "magnetometer bias", "torquer coupling"}
# What each one's manoeuvre must show. Whatever else is said to be known must be right too.
SHOWN = {
    "wmap": GYROS | FRICTION,
    "cubesat": GYROS | FRICTION,
    "leo_6u": GYROS | FRICTION | FIELD,
    "leo_3u": GYROS | FIELD,
    "air_bearing": {"inertia"} | FRICTION,
    "sampex": FRICTION,
}


def plan_of(spacecraft):
    hardware = Hardware(find_spacecraft(spacecraft))
    return tomllib.loads(scenario_text(hardware, planned(hardware), spacecraft))


def flown(folder, spacecraft, **keys):
    simulation = simulation_from(plan_of(spacecraft) | {"as_built": "none"} | keys)
    flight = fly_simulation(simulation)
    (folder / "telemetry.bin").write_bytes(b"".join(flight.downlink))
    return flight, whole_truth(simulation), read_raw(TelemetryLog(folder))


def by_name(results):
    return {result.what: result for result in results}


def found(result):
    return np.array([figure.found for figure in result.figures])


def errors_of(results, truth, field_nt):
    """For each result: its errors, their unit, and their limit."""
    inertia = np.array(truth["body"]["inertia_kg_m2"])
    rows, columns = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
    wheels, gyros, tam = (truth.get(name, {}) for name in ("wheels", "gyros", "tam"))

    def relative(what, true):
        return found(results[what]) / true - 1

    if "inertia" in results:
        # With no wheel the size is not shown, and only the shape is judged.
        size = 1 if wheels else found(results["inertia"])[:3].sum() / inertia.trace()
        sizes = np.sqrt(inertia.diagonal()[rows] * inertia.diagonal()[columns])
        errors = (found(results["inertia"]) / size - inertia[rows, columns]) / sizes
        yield "inertia", 100 * errors, "%", 2
    if "gyro scales" in results:
        counts = np.divide(gyros["count_arcsec"], gyros["scale"])
        yield "gyro scales", 100 * relative("gyro scales", counts), "%", 0.1
    for what, key in zip(
        sorted(FRICTION), ("coulomb_friction_nm", "viscous_friction_nm_s"), strict=True
    ):
        if what in results:
            yield (
                what,
                100 * relative(what, np.multiply(wheels[key], wheels["friction_scale"])),
                "%",
                20,
            )
    if tam:
        # A room's field has no model, and gives no common scale.
        common = np.mean(tam["scale"]) if "lab" in truth else 1
        counts = common * np.divide(tam["count_nt"], tam["scale"])
        yield "magnetometer scales", field_nt * relative("magnetometer scales", counts), "nT", 100
        offsets = np.array(tam["coil_axes"]) @ tam["offset_nt"]
        yield "magnetometer bias", found(results["magnetometer bias"]) - offsets, "nT", 100
    if bars := truth.get("torquers"):
        true = np.multiply(
            tam["torquer_coupling_nt_a_m2"], np.reshape(bars["dipole_scale"], (-1, 1))
        )
        errors = (found(results["torquer coupling"]) - true.ravel()) * bars["max_dipole_a_m2"]
        yield "torquer coupling", errors, "nT", 100


@pytest.mark.verify
@pytest.mark.parametrize(
    ("spacecraft", "seed"), [*((name, 2) for name in SHOWN), ("wmap", 3), ("leo_3u", 3)]
)
def test_ben_4_the_manoeuvre_shows_each_error_as_built(tmp_path, measure, spacecraft, seed):
    flight, truth, raw = flown(tmp_path, spacecraft, seed=seed, truth=as_built(spacecraft, seed))
    assert flight.outcome.failures == []
    results = by_name(calibrated(raw))
    field_nt = np.linalg.norm(raw.coils_nt[:, :3], axis=1).mean()
    for what, errors, unit, limit in errors_of(results, truth, field_nt):
        known = [figure.is_known for figure in results[what].figures]
        if what in SHOWN[spacecraft]:
            assert all(known), f"{what}: {results[what].unknown}"
        if any(known):
            measure("BEN-4", f"Error in the {what} ({unit})", np.abs(errors[known]), at_most=limit)


def rate_by_hand(time_s):
    """Twice round each axis and twice back, in an unsteady hand."""
    roll, within_s = divmod(time_s, 15)
    rate = 0.15 * np.sin(np.array([1.1, 0.7, 0.9]) * time_s)
    peak = (-1) ** roll * 2 * math.tau / 15
    rate[int(roll // 2) % 3] += peak * (1 - math.cos(math.tau * within_s / 15))
    return tuple(rate.tolist())


def turned_by_hand(folder, seed, duration_s):
    keys = {"seed": seed, "truth": as_built("air_bearing", seed), "duration_s": duration_s}
    simulation = simulation_from(
        plan_of("air_bearing") | keys | {"as_built": "none", "command": []}
    )
    outcome, _, downlink = fly_in_memory(simulation, lambda setup: HeldBody(setup, rate_by_hand))
    assert outcome.failures == []
    (folder / "telemetry.bin").write_bytes(b"".join(downlink))
    return whole_truth(simulation), read_raw(TelemetryLog(folder))


@pytest.mark.verify
@pytest.mark.parametrize("seed", [3, 4])
def test_ben_4_a_bench_turned_by_hand_shows_its_gyros_and_magnetometer(tmp_path, measure, seed):
    truth, raw = turned_by_hand(tmp_path, seed, 360)
    results = by_name(calibrated(raw))
    assert [each.what for each in results.values() if each.unknown] == []
    for what, errors, unit, limit in errors_of(results, truth, np.linalg.norm(raw.coils_nt[0])):
        measure("BEN-4", f"Error in the {what}, by hand ({unit})", np.abs(errors), at_most=limit)


def test_a_hand_is_not_taken_for_inertia_nor_whole_counts_for_noise(tmp_path):
    _, raw = turned_by_hand(tmp_path, 3, 45)
    # As after a skipped cycle, one sample is no whole number of counts.
    raw.gyro_rates[100] += raw.hardware.gyro_counts_rad / 2 / raw.hardware.period_s
    results = calibrated(raw)
    assert "mass" not in whole_patch(results)
    assert not by_name(results)["inertia, friction and gyro bias"].advice
    assert "by hand" in by_name(results)["magnetometer bias"].advice
    noise = by_name(results)["noise"].figures[0]
    assert abs(noise.found - 36) < noise.bound < 12


@pytest.mark.verify
@pytest.mark.parametrize(("keys", "status"), [({}, 0), ({"command": [], "duration_s": 30}, 1)])
def test_a_bearing_fails_for_standing_still_and_not_for_its_small_tilt(tmp_path, keys, status):
    flown(tmp_path, "air_bearing", as_built="mild", **keys)
    done = sunline("calibrate", tmp_path)
    assert done.returncode == status
    assert "Record it by hand" in " ".join((done.stderr if status else done.stdout).split())


@pytest.fixture(scope="module")
def doubled(tmp_path_factory):
    """A WMAP with twice its table's inertia, a gyro 2 % out, and three times its friction."""
    folder = tmp_path_factory.mktemp("doubled")
    truth = merged(
        as_built("wmap", 4, ["tachometers", "delay", "gyro_bias"]),
        {"gyros": {"scale": [1.02, 1, 1, 1]}, "wheels": {"friction_scale": 3}},
    )
    halved = [[286, 0, 0], [0, 290, 0], [0, 0, 248]]
    plan = plan_of("wmap")
    quiet = {
        f"{name}_enabled": False for name in ("gyro_rate", "gyro_wild", "gyro_bias", "wheel_tach")
    }
    flown(
        folder,
        "wmap",
        truth=truth,
        duration_s=1100,
        patch=[*plan["patch"], patch(0, "fdc", **quiet)],
    )
    own = folder / "craft"
    (own / "tables").mkdir(parents=True)
    (own / "spacecraft.toml").write_text('format = 1\nfamily = "wmap"\n')
    (own / "tables" / "mass.toml").write_text(f"inertia_kg_m2 = {halved}\n")
    return folder, own


def test_the_command_writes_a_patch_that_the_tables_accept(doubled):
    folder, own = doubled
    done = sunline("calibrate", folder, "--spacecraft", own)
    assert (done.returncode, done.stderr) == (0, "")
    spacecraft = find_spacecraft(str(own))
    patches = read_patches(folder / "calibration.toml", spacecraft.software.dictionary)
    new = {name: spacecraft.tables.named(name).replace(values) for name, values in patches.items()}
    assert np.diag(new["mass"].inertia_kg_m2) == pytest.approx([572, 580, 496], rel=0.01)
    assert new["gyros"].count_arcsec == pytest.approx([0.1 / 1.02, 0.1, 0.1, 0.1], rel=1e-3)
    assert new["wheels"].coulomb_friction_nm == pytest.approx(0.015, rel=0.05)


def test_trusting_the_mass_puts_the_same_error_into_the_tachometers(doubled):
    folder, own = doubled
    results = by_name(calibrated(read_raw(TelemetryLog(folder, str(own))), Trust.MASS))
    assert found(results["inertia"])[:3].sum() == pytest.approx(824)
    assert found(results["tachometer scales"]) == pytest.approx(0.5, rel=0.01)


def test_what_a_body_at_rest_cannot_show_is_not_patched(tmp_path):
    *_, raw = flown(tmp_path, "wmap", duration_s=300, command=[], truth=as_built("wmap", 5))
    results = calibrated(raw)
    assert all(by_name(results)[what].unknown for what in GYROS | FRICTION)
    patches = whole_patch(results)
    assert "mass" not in patches
    assert "count_arcsec" not in patches.get("gyros", {})
    assert "viscous_friction_nm_s" not in patches.get("wheels", {})


def test_a_manoeuvre_that_is_cut_short_patches_no_inertia(tmp_path):
    steps = plan_of("air_bearing")["command"][:2]
    *_, raw = flown(tmp_path, "air_bearing", duration_s=32, command=steps, as_built="mild")
    assert "mass" not in whole_patch(calibrated(raw))


def test_raw_packets_that_skip_cycles_are_refused(tmp_path):
    slow = [patch(0, "telemetry", raw_period_s=2)]
    *_, raw = flown(tmp_path, "wmap", duration_s=50, command=[], patch=slow)
    with pytest.raises(UndeterminedError, match="raw_period_s to 1"):
        calibrated(raw)


@pytest.mark.parametrize("spacecraft", SHIPPED_NAMES)
def test_the_raw_packet_is_off_until_a_plan_turns_it_on(spacecraft):
    simulation = simulation_from(plan_of(spacecraft))
    assert simulation.spacecraft.tables.named("telemetry").raw_period_s == 0
    assert Bench(simulation).warnings == []


def test_the_shipped_scenario_is_the_plan():
    assert tomllib.loads(shipped_scenarios()["calibration"].read_text()) == plan_of("leo_6u")


@pytest.mark.verify
def test_a_plan_can_be_run_and_sent_and_replaces_only_a_plan(tmp_path):
    assert sunline("calibrate", "cubesat", "--plan", "--out", tmp_path).returncode == 0
    simulation = load_simulation(tmp_path / "manoeuvre.toml")
    steps = read_sequence(tmp_path / "sequence.toml", simulation.spacecraft.software)
    assert len(steps) == len(simulation.scenario.command)
    (tmp_path / "sequence.toml").write_text("mine")
    done = sunline("calibrate", "cubesat", "--plan", "--out", tmp_path)
    assert (done.returncode, (tmp_path / "sequence.toml").read_text()) == (2, "mine")
