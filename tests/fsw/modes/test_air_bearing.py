"""A platform on an air bearing: turning, filling its wheels, hanging, and Safehold."""

import shutil

import numpy as np
import pytest

from fsw.estimation.lab.table import LabFilterStatus
from fsw.modes.lab.balance import BalanceStatus
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import EXAMPLES, SHIPPED_TABLES, find_spacecraft
from sunline.simulate.campaign.draws import draw_case
from sunline.simulate.campaign.ranges import variant_named
from sunline.simulate.runs.links import fly_direct, fly_serial
from sunline.simulate.scenario.library import load_simulation
from tests.flights import command, fault, fly_scenario, fly_simulation, patch, rejected, set_mode

TARGET = {"euler_313_deg": [90, 10, 0]}
# Cases under 100 were used in tuning.
FIRST_CASE = 101
verify = pytest.mark.verify


def turn(at_s, **args):
    return command(at_s, "turn", **args)


def fly(duration_s, *commands, spacecraft="air_bearing", **keys):
    return fly_scenario(
        duration_s, str(spacecraft), command=list(commands), **{"as_built": "mild", **keys}
    )


def drawn(case, **changes):
    simulation = load_simulation("air_bearing")
    simulation = draw_case(
        simulation, variant_named(simulation, "nominal"), case, "nominal"
    ).simulation
    return simulation.changed(**changes)


def until_settled(case):
    simulation = drawn(case)
    return simulation.changed(duration_s=110, command=simulation.scenario.command[:-1])


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLES["air_bearing"], tmp_path / "bench")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_ben_1_slew_gci_turns_and_tilts_it_straight_from_idle(measure):
    q = [0.061628, 0.061628, 0.704416, 0.704416]
    flight = fly(32, command(8, "slew_gci", quaternion=q))
    assert flight.modes() == ["idle", "inertial"]
    assert flight.metric("fastest_wheel_nms", until_s=8).max() < 1e-4
    assert not flight.alarms()
    errors = flight.metric("pointing_error_deg", 26, **TARGET)
    measure("BEN-1", "Error after a first slew_gci, mildly as built (deg)", errors.max(), at_most=1)


@verify
@pytest.mark.parametrize(
    ("name", "link", "cases"), [("direct", fly_direct, 24), ("serial", fly_serial, 3)]
)
def test_ben_1_turns_and_tilts_as_built(measure, name, link, cases):
    first = FIRST_CASE + 100 * (name == "serial")
    flights = [fly_simulation(until_settled(first + case), link=link) for case in range(cases)]
    for flight in flights:
        assert not flight.outcome.problems
        assert not flight.alarms()
        assert flight.modes() == ["idle", "inertial"]
    errors = [each.metric("pointing_error_deg", 90, **TARGET).max() for each in flights]
    measure("BEN-1", f"Peak error from 24 s after the command, {name} (deg)", errors, at_most=1)


@verify
def test_ben_1_with_no_turn_beforehand_to_show_the_magnetometers_bias(record_figure):
    first_turn = {"duration_s": 60, "command": [turn(20, yaw_deg=90, tilt_deg=10)], "check": []}
    flights = [fly_simulation(drawn(FIRST_CASE + case, **first_turn)) for case in range(16)]
    assert all(each.modes() == ["idle", "inertial"] and not each.alarms() for each in flights)
    errors = [each.metric("pointing_error_deg", 45, **TARGET).max() for each in flights]
    record_figure("BEN-1", "Peak error of the first turn after power-on (deg)", errors)


@verify
def test_a_vn100_stands_in_for_the_imu(folder):
    lines = (folder / "rig.toml").read_text().splitlines()
    kept = [line for line in lines if not line.startswith(("tara1", "acc", "tam"))]
    (folder / "rig.toml").write_text(
        "\n".join(line.removeprefix("# ") if '"vn100"' in line else line for line in kept)
    )
    keys = {"duration_s": 36, "command": [turn(10, yaw_deg=90, tilt_deg=10)], "check": []}
    flight = fly_simulation(load_simulation(folder).changed(**keys), link=fly_serial)
    assert not flight.outcome.problems
    assert not flight.alarms()
    assert flight.metric("pointing_error_deg", 30, **TARGET).max() < 1


@verify
def test_basilisk_as_the_body_flies_the_same_turn():
    basilisk = pytest.importorskip("sim_bridge.basilisk_body")
    keys = {"duration_s": 25, "command": [turn(3, yaw_deg=90, tilt_deg=10)], "check": []}
    simulation = load_simulation("air_bearing").changed(**keys)
    ours, theirs = (
        fly_simulation(simulation),
        fly_simulation(simulation, body=basilisk.BasiliskBody),
    )
    for angle in ("yaw_deg", "tilt_deg"):
        assert theirs.metric(angle) == pytest.approx(ours.metric(angle), abs=0.05)


@verify
def test_the_magnetometers_bias_is_learnt_in_a_half_turn():
    flight = fly(40, turn(10, yaw_deg=170), truth={"tam": {"offset_nt": [700, -600, 0]}})
    assert np.nanmin(flight.metric("attitude_error_deg", 8, 10)) > 1.5
    assert np.nanmax(flight.metric("attitude_error_deg", 38)) < 0.6
    learnt = flight.telemetry(LabFilterStatus)[-1][1].field_bias_nt
    assert learnt[:2] == pytest.approx([700, -600], abs=200)


def test_targets_past_the_tilt_limit_or_in_safehold_are_refused():
    steep = [0.2588, 0, 0, 0.9659]
    flight = fly(
        4,
        rejected(turn(1, tilt_deg=21)),
        rejected(command(1, "slew_gci", quaternion=steep)),
        rejected(command(1, "follow_quaternions")),
        command(2, "slew_gci", quaternion=steep, override=True),
        set_mode(2.5, "safehold_iru"),
        rejected(turn(3)),
        set_mode(3.5, "inertial"),
    )
    assert flight.modes() == ["idle", "inertial", "safehold_iru", "inertial"]


@verify
def test_it_follows_the_quaternions_table_and_tilts_about_any_hinge():
    profile = patch(
        0, "quaternions", times_s=[0, 5], q_body_from_gci=[[0, 0, 0, 1], [0, 0, 0.2588, 0.9659]]
    )
    flight = fly(
        30,
        command(5, "follow_quaternions"),
        turn(18, yaw_deg=30, tilt_deg=8, hinge_deg=90),
        patch=[profile],
    )
    assert flight.metric("pointing_error_deg", 16, 18, euler_313_deg=[30, 0, 0]).max() < 1
    assert flight.metric("pointing_error_deg", 28, euler_313_deg=[120, 8, -90]).max() < 1


@verify
def test_gravity_fills_the_wheels_after_a_warning_and_hanging_empties_them():
    centre = [0, -1e-5, -1.5e-4]
    flight = fly(
        300,
        turn(5, tilt_deg=-12),
        rejected(turn(90, tilt_deg=25)),
        turn(295),
        truth={"body": {"mass_centre_m": centre}},
    )
    assert flight.modes() == ["idle", "inertial", "hanging", "inertial"]
    assert not flight.alarms()
    (warning,), full_s = flight.events("fills rwa1"), flight.mode_changes()[2][0]
    assert 25 < full_s - warning.time_s < 35
    assert flight.metric("tilt_deg").max() < 14
    assert flight.metric("fastest_wheel_nms").max() < 0.9 * 0.18
    assert flight.metric("fastest_wheel_nms", 290, 295).max() < 0.05
    balance = next(each for time_s, each in flight.telemetry(BalanceStatus) if time_s > full_s - 2)
    assert balance.mass_centre_um == pytest.approx(1e6 * np.array(centre), rel=0.1, abs=1.5)


def test_a_full_wheel_ends_the_pointing_and_refuses_more():
    start = {"wheel_momenta_nms": [0.14, 0, 0]}
    heavy = {"body": {"mass_centre_m": [0, -4e-5, -4e-4]}}
    flight = fly(6, turn(0.5), rejected(turn(4)), initial=start, truth=heavy)
    assert flight.modes() == ["idle", "inertial", "hanging"]
    assert flight.events("rwa1 is full")


@verify
@pytest.mark.parametrize("case", range(FIRST_CASE, FIRST_CASE + 3))
def test_safehold_stops_a_turn_and_lets_it_hang(case):
    keys = {"command": [turn(5, yaw_deg=90, tilt_deg=10)], "check": []}
    flight = fly_simulation(
        drawn(case, duration_s=90, fault=[fault(11, "processor", "reset")], **keys)
    )
    assert flight.modes()[-1] == "safehold_iru"
    assert flight.metric("rate_deg_s", 11, 11)[0] > 9
    assert flight.metric("rate_deg_s", 20).max() < 2
    assert flight.metric("tilt_deg").max() < 15
    assert flight.metric("fastest_wheel_nms", 85).max() < 0.02


@verify
@pytest.mark.parametrize(
    "trouble",
    [
        fault(8, "tara1", "dead"),
        fault(8, "tara1", "frozen"),
        fault(8, "tara1", "garbage"),
        fault(8, "tara1", "bias", value=0.3),
        fault(8, "rwa1", "dead"),
        fault(8, "rwa3", "dead"),
    ],
    ids=lambda each: f"{each['device']}_{each['kind']}",
)
def test_a_fault_in_a_turn_never_spins_it_up(trouble):
    flight = fly(40, turn(3, yaw_deg=90, tilt_deg=10), fault=[trouble])
    assert flight.alarms()
    assert flight.metric("rate_deg_s").max() < 20
    # With its gyro dropped it flies on, with rates from the field.
    if flight.modes()[-1] == "inertial":
        assert flight.metric("pointing_error_deg", 35, **TARGET).max() < 5
    assert flight.metric("fastest_wheel_nms").max() < 0.09


@verify
@pytest.mark.parametrize("mode", ["hanging", "safehold_iru"])
def test_with_a_reversed_gyro_the_wheels_give_up_and_coast(mode):
    reversed_z = {"gyros": {"units": [[[1, 0, 0], [0, 1, 0], [0, 0, -1]]]}}
    flight = fly(20, set_mode(1, mode), initial={"rate_deg_s": [0, 0, 2]}, truth=reversed_z)
    assert flight.metric("rate_deg_s").max() < 20


@verify
def test_with_no_magnetometer_yaw_counts_from_where_it_was_switched_on(folder):
    (folder / "tables" / "tam.toml").unlink()
    edit(
        folder / "tables" / "gyros.toml", "bias_deg_h = [0, 0, 0]", "bias_deg_h = [900, -700, 500]"
    )
    start = {"euler_313_deg": [40, 0, 0]}
    flight = fly(
        30, turn(10, yaw_deg=90, tilt_deg=10), spacecraft=folder, initial=start, as_built="none"
    )
    assert not flight.alarms()
    assert flight.metric("pointing_error_deg", 28, euler_313_deg=[130, 10, 0]).max() < 1


@verify
def test_the_frames_may_be_north_east_down(folder):
    (folder / "tables" / "lab.toml").write_text(
        "gravity_m_s2 = [0, 0, 9.81]\nfield_nt = [20000, 0, 43000]\n"
    )
    edit(folder / "tables" / "platform.toml", "[0, 0, 1]", "[0, 0, -1]")
    edit(folder / "truth.toml", "-1e-4]", "1e-4]")
    flight = fly(34, turn(10, yaw_deg=90, tilt_deg=10), spacecraft=folder)
    assert flight.truth.attitude[0] == pytest.approx([0, 0, 0, 1])
    assert flight.metric("pointing_error_deg", 30, **TARGET).max() < 1
    assert flight.truth.attitude[-1, 2] == pytest.approx(-0.704, abs=0.01)


def test_it_has_no_sun_and_no_monitor_is_disabled():
    spacecraft = find_spacecraft("air_bearing")
    known, rules = spacecraft.software.dictionary, spacecraft.tables.named("fdc")
    assert not [name for name in (*known.tables, *known.commands) if "sun" in name]
    assert "sun_angle" not in spacecraft.software.monitor_names
    assert all(getattr(rules, f"{name}_enabled") for name in spacecraft.software.monitor_names)
    assert not spacecraft.warnings


def test_a_mode_that_needs_the_sun_and_an_orbit_are_refused(folder):
    with pytest.raises(InputError, match="orbit: a spacecraft with the table lab has none"):
        fly(1, orbit={"inclination_deg": 50})
    with pytest.raises(InputError, match="sun_angle_deg"):
        fly(1, check=[{"metric": "sun_angle_deg", "max": 1}])
    shutil.copy(SHIPPED_TABLES / "wmap" / "thrusters.toml", folder / "tables")
    edit(folder / "spacecraft.toml", '"idle"', '"idle", "thruster_inertial"')
    with pytest.raises(InputError, match="thruster_inertial needs the Sun"):
        find_spacecraft(str(folder))
