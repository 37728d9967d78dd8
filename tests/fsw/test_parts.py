"""Any mixture of parts loads and flies, and one that cannot work is refused with the reason."""

import re

import numpy as np
import pytest

import sunline
from fsw.executive.table_store import TableStore
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.spacecraft import find_spacecraft
from tests.flights import command, set_mode
from tlm_cmd.images import decode_image, encode_image

TUMBLE = {"euler_313_deg": [30, 60, 10], "rate_deg_s": [1, -1, 0.5]}


@pytest.fixture
def mysat(tmp_path):
    write_spacecraft(tmp_path / "mysat", find_spacecraft("cubesat"))
    return tmp_path / "mysat"


def remove(folder, *tables):
    for name in tables:
        (folder / "tables" / f"{name}.toml").unlink()


def list_modes(folder, *modes):
    manifest = folder / "spacecraft.toml"
    manifest.write_text(
        re.sub(r"(?s)modes = \[.*?\]", f"modes = {list(modes)}", manifest.read_text())
    )


def without_the_scan(folder):
    list_modes(folder, "sun_acquisition", "inertial", "safehold")
    remove(folder, "scan", "sunline_bias")


def fly(folder, duration_s, **keys):
    quiet = {"check": [], "command": [], "fault": [], "initial": TUMBLE}
    run = sunline.run_scenario(folder, duration_s=duration_s, **quiet | keys)
    assert run.failures == []
    return run


def alarms(run):
    return [event.message for event in run.events if event.name == "monitor_tripped"]


def test_a_new_folder_holds_only_the_tables_of_its_parts(mysat):
    names = {path.stem for path in (mysat / "tables").iterdir()}
    assert names >= {"gyros", "trackers", "css", "wheels"}
    assert not names & {"thrusters", "dss", "three_shot", "one_wheel", "delta_v", "sun"}
    assert "thruster" not in (mysat / "tables" / "fdc.toml").read_text()


def test_a_value_left_out_is_not_taken_from_wmap(mysat):
    (mysat / "tables" / "mass.toml").write_text("mass_kg = 12")
    with pytest.raises(sunline.InputError, match=r"mass\.toml: inertia_kg_m2: is missing"):
        fly(mysat, 1)


def test_with_no_tracker_it_acquires_the_sun(mysat):
    remove(mysat, "trackers")
    run = fly(mysat, 40)
    assert run["sun_angle_deg"][-1] < 5
    assert alarms(run) == []


def test_with_no_gyro_it_points_on_its_tracker(mysat):
    remove(mysat, "gyros")
    run = fly(mysat, 40, initial={"euler_313_deg": [0, 10, 0]}, command=[set_mode(20, "inertial")])
    assert run["mode"][-1] == "inertial"
    assert run["sun_angle_deg"][-1] < 5


def test_with_no_eyes_it_acquires_the_sun_by_its_attitude(mysat):
    remove(mysat, "css")
    assert fly(mysat, 40)["sun_angle_deg"][-1] < 5


def test_with_no_eyes_safehold_stops_the_body(mysat):
    remove(mysat, "css")
    run = fly(mysat, 20, command=[set_mode(0.2, "safehold_iru")])
    assert run["rate_deg_s"][-1] < 0.1


def test_with_no_device_at_all_it_still_answers(mysat):
    list_modes(mysat, "safehold")
    remove(mysat, "gyros", "trackers", "css", "wheels", "scan", "sunline_bias", "slew")
    remove(mysat, "quaternions", "sun_acquisition", "wheel_control")
    remove(mysat, "safehold", "structural_filter")
    run = fly(mysat, 5, command=[command(1, "ping")])
    assert run["mode"][-1].startswith("safehold")


@pytest.mark.parametrize("axis", [[1, 0, 0], [0, -1, 0], [0.6, 0, -0.8]])
@pytest.mark.parametrize("mode", ["inertial", "safehold_iru"])
def test_the_sun_axis_is_a_tables_value(mysat, axis, mode):
    without_the_scan(mysat)
    (mysat / "tables" / "axes.toml").write_text(f"sun_axis = {axis}")
    # The tracker looks away from the Sun.
    x, y, z = -np.array(axis)
    mount = np.array([-y, x, 0, 1 + z]) / np.sqrt(2 + 2 * z)
    (mysat / "tables" / "trackers.toml").write_text(f"q_tracker_from_body = [{mount.tolist()}]")
    slew = [command(26, "slew_rsr", euler_313_deg=[0, 10, 0])] if mode == "inertial" else []
    first = set_mode(25 if slew else 0.2, mode)
    run = fly(mysat, 40, command=[first, *slew])
    assert run["sun_angle_deg"][-1] == pytest.approx(10 if slew else 0, abs=0.2 if slew else 5)
    assert alarms(run) == []


@pytest.mark.parametrize(
    ("modes", "complaint"),
    [
        (["sun_acquisition", "inertial", "observing"], "must include safehold"),
        (["sun_acquisition", "delta_h", "safehold"], "delta_h needs the table thrusters"),
        (["sun_acquisition", "observing", "safehold"], "observing needs inertial among the modes"),
        (["sun_acquisition", "inertail", "safehold"], "did you mean 'inertial'"),
        (["sun_acquisition", "inertial", "safehold"], "scan.toml: unknown table 'scan'"),
        (["inertial", "sun_acquisition", "safehold"], "put sun_acquisition or safehold first"),
        (["safehold", "inertial"], "none leads to inertial"),
        ([], "modes: needs a list"),
    ],
)
def test_a_list_that_cannot_work_is_refused(mysat, modes, complaint):
    list_modes(mysat, *modes)
    with pytest.raises(sunline.InputError, match=complaint):
        fly(mysat, 1)


def test_wmaps_own_modes_refuse_another_sun_axis(mysat):
    (mysat / "tables" / "axes.toml").write_text("sun_axis = [1, 0, 0]")
    with pytest.raises(sunline.InputError, match=r"axes\.sun_axis"):
        fly(mysat, 1)


def _fdc_after_a_change_of_parts(before, after, state):
    patched = before.tables.named("fdc").replace({"sun_angle_limit_deg": 92})
    if "wheel_response_limit" in patched.fields:
        patched = patched.replace({"wheel_response_limit": 2})
    state.mkdir(exist_ok=True)
    images = {**before.boot.images, "fdc": encode_image(patched)}
    TableStore(state, before.software, before.boot.defaults).save(images)
    boot = TableStore(state, after.software, after.boot.defaults).restore(after.boot)
    assert boot.notices == ()
    return decode_image(after.software.dictionary.table("fdc"), boot.images["fdc"])


def test_a_stored_patch_outlasts_a_change_of_parts_and_disables_no_new_monitor(mysat, tmp_path):
    whole = find_spacecraft(str(mysat))
    assert whole.boot
    list_modes(mysat, "safehold")
    remove(mysat, "trackers", "wheels", "scan", "sunline_bias", "slew", "quaternions")
    remove(mysat, "sun_acquisition", "wheel_control", "safehold", "structural_filter")
    rules = mysat / "tables" / "fdc.toml"
    rules.write_text(re.sub(r"(?m)^(tracker|wheel).*$", "", rules.read_text()))
    bare = find_spacecraft(str(mysat))
    gained = _fdc_after_a_change_of_parts(bare, whole, tmp_path / "state")
    assert gained.sun_angle_limit_deg == 92
    assert gained.tracker_pair_enabled
    assert gained.wheel_torque_enabled
    assert _fdc_after_a_change_of_parts(whole, bare, tmp_path / "state").sun_angle_limit_deg == 92


def test_a_released_extension_may_have_a_table_of_a_name_that_is_now_common(tmp_path):
    (tmp_path / "spacecraft.toml").write_text('family = "wmap"\nextension = "own.py"')
    (tmp_path / "own.py").write_text(
        "import sunline\n"
        "class Axes(sunline.Table, name='axes'):\n"
        "    gain: float = sunline.real('Mine', '', 0, 9, default=2.0)\n"
    )
    patch = {"at_s": 2, "table": "axes", "values": {"gain": 3}}
    run = sunline.run_scenario({"spacecraft": str(tmp_path), "duration_s": 5, "patch": [patch]})
    assert run.failures == []
    assert run["sun_angle_deg"][-1] < 1
