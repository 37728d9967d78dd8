"""The quiet after deployment, the way from a tumble to the Sun and back, and the warnings."""

import shutil

import numpy as np
import pytest

from fsw.control.tumble import DetumbleTable
from fsw.devices.magnetometer import MagneticStatus
from fsw.mass import MassTable
from fsw.modes.safehold_wheels import SafeholdTable
from sunline.describe.spacecraft import EXAMPLES, find_spacecraft
from sunline.simulate.runs.links import fly_serial, fly_socket
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fault, fly_scenario, fly_simulation, patch, set_mode, sunline
from tests.harness import Core
from tests.low_orbit import drawn_simulation, fly_until

TUMBLING = {"rate_deg_s": [20, -20, 20]}
SPINNING = {"rate_deg_s": [3, 0, 0]}
QUIET = patch(0, "detumble", quiet_s=20)


def first_dipole_s(flight):
    return flight.metric("time_s")[flight.metric("dipole_a_m2") > 0][0]


def test_nothing_moves_in_the_quiet_even_if_safehold_takes_over():
    plain = fly_scenario(30, "leo_3u", initial=TUMBLING, patch=[QUIET])
    assert 20 <= first_dipole_s(plain) < 22
    stopped = [fault(5, "processor", "reset")]
    taken = fly_scenario(30, "leo_6u", initial=TUMBLING, patch=[QUIET], fault=stopped)
    assert taken.modes()[-1].startswith("safehold")
    assert 20 <= first_dipole_s(taken) < 26
    assert taken.metric("fastest_wheel_nms", until_s=20).max() < 1e-3


def quiet_core(quiet_s):
    spacecraft = find_spacecraft("leo_3u")
    core = Core(spacecraft)
    core.service.revert(core.table("detumble").replace({"quiet_s": quiet_s}))
    return core


def test_a_quiet_that_has_been_kept_is_struck_from_the_table_that_a_restart_reads():
    core = quiet_core(10)
    core.step()
    assert core.table("detumble").quiet_s == 10
    core.step(ticks=20)
    assert core.table("detumble").quiet_s == 0
    assert len(core.events("of quiet are over")) == 1


def test_a_quiet_that_is_set_for_the_next_power_on_stays_set():
    core = quiet_core(0)
    core.step(ticks=4000)
    core.service.revert(core.table("detumble").replace({"quiet_s": 1800}))
    core.step()
    core.step()
    assert core.table("detumble").quiet_s == 1800


@pytest.mark.parametrize(
    ("spacecraft", "rate_deg_s", "modes"),
    [
        ("leo_3u", [2, 1, -2], ["detumble", "sun_spin"]),
        ("leo_3u", [4, 4, 0], ["detumble"]),
        ("leo_6u", [10, 10, 10], ["detumble", "sun_acquisition"]),
        ("leo_6u", [20, 20, 20], ["detumble"]),
    ],
)
def test_it_goes_on_only_when_the_next_mode_can_cope(spacecraft, rate_deg_s, modes):
    assert fly_scenario(12, spacecraft, initial={"rate_deg_s": rate_deg_s}).modes() == modes


def test_a_gyro_that_reads_nothing_does_not_end_a_tumble():
    blind = {"gyros": {"scale": 0.5}}
    initial = {"rate_deg_s": [4, 4, 4]}
    assert fly_scenario(20, "leo_3u", initial=initial, truth=blind).modes() == ["detumble"]


def test_a_wrong_gyro_does_not_make_a_tumble_of_a_spin():
    wrong = [fault(15, "tara1", "bias", value=0.5)]
    flight = fly_scenario(40, "leo_3u", initial=SPINNING, fault=wrong)
    assert flight.modes() == ["detumble", "sun_spin"]


def test_wheels_that_can_no_longer_hold_the_momentum_give_it_back():
    lost = [command(12, "drop_device", device="rwa4")]
    start = {"wheel_momenta_nms": [0.028, 0.0, 0.0, 0.028], "rate_deg_s": [0, 0, 0]}
    flight = fly_scenario(22, "leo_6u", initial=start, command=lost)
    assert flight.modes() == ["detumble", "sun_acquisition", "detumble"]
    assert flight.events("the wheels cannot hold the momentum")


def test_leo_7_sun_acquisition_is_left_with_its_wheels_and_taken_up_when_they_return():
    wheels = [f"rwa{number}" for number in range(1, 5)]
    commands = [command(10, "drop_device", device=name) for name in wheels]
    commands += [command(13, "restore_device", device=name) for name in wheels]
    flight = fly_scenario(21, "leo_6u", initial={"rate_deg_s": [0, 0, 0]}, command=commands)
    assert flight.modes() == ["detumble", "sun_acquisition"] * 2
    assert flight.events("too few wheels")[0].time_s < 11


@pytest.mark.parametrize(
    ("devices", "mode", "monitor"),
    [
        (["mtb2"], "sun_spin", None),
        (["mtb1", "mtb2"], "safehold_iru", "torquers_lost"),
        (["tam"], "safehold_iru", "field_lost"),
    ],
)
def test_leo_7_an_event_says_which_mode_is_left(devices, mode, monitor):
    dead = [fault(10, device, "dead") for device in devices]
    flight = fly_scenario(100, "leo_3u", initial=SPINNING, fault=dead)
    assert flight.modes()[-1] == mode
    assert flight.events("Without")[-1].message == f"Without {', '.join(devices)}, flying {mode}"
    assert not monitor or flight.events(f"to {mode}: monitor {monitor}")


@pytest.mark.parametrize(("spacecraft", "rate"), [("leo_3u", 15), ("leo_6u", 50)])
def test_safehold_flies_b_dot_where_wheels_are_absent_or_full(spacecraft, rate):
    keys = {
        "initial": {"rate_deg_s": [rate, -rate, rate]},
        "command": [set_mode(1, "safehold_css")],
    }
    flight = fly_scenario(50, spacecraft, **keys)
    momentum = flight.metric("momentum_nms", 15)
    assert momentum[0] - momentum[-1] > 5e-5


def test_the_packet_shows_the_field_and_the_dipole():
    flight = fly_scenario(25, "leo_3u", initial=TUMBLING)
    time_s, packet = flight.telemetry(MagneticStatus)[-1]
    true_nt = [1e9 * flight.metric(f"field_{axis}_t", time_s)[0] for axis in "xyz"]
    assert np.linalg.norm(packet.field_body_nt) == pytest.approx(np.linalg.norm(true_nt), rel=0.02)
    assert np.abs(packet.dipole_a_m2).max() == 0.2


def warnings_with(kind, **values):
    spacecraft = find_spacecraft("leo_3u")
    tables = spacecraft.tables.with_table(spacecraft.tables[kind].replace(values))
    return " ".join(spacecraft.software.design_warnings(tables))


@pytest.mark.parametrize(
    ("inertia", "warning"),
    [
        (np.diag([0.050, 0.042, 0.015]), ""),
        (np.diag([0.042, 0.050, 0.015]), "not the major axis"),
        (np.diag([0.050, 0.050, 0.015]), "nearly equal"),
        ([[0.05, 0.002, 0], [0.002, 0.042, 0], [0, 0, 0.015]], "tilt the major axis"),
        ([[0.05, 0, 0], [0, 0.04, 0.015], [0, 0.015, 0.04]], "not the major axis"),
    ],
)
def test_loading_warns_of_a_spin_that_the_inertia_will_not_hold(inertia, warning):
    found = warnings_with(MassTable, inertia_kg_m2=inertia)
    assert warning in found
    assert bool(found) == bool(warning)


def test_loading_warns_of_a_tumble_too_fast_for_the_cycle():
    assert not warnings_with(DetumbleTable, tumble_deg_s=71)
    assert "at 2 Hz, B-dot stops 72 deg/s" in warnings_with(DetumbleTable, tumble_deg_s=73)


def test_safehold_asks_for_no_wheel_values_where_there_are_no_wheels():
    assert SafeholdTable not in find_spacecraft("leo_3u").tables
    assert SafeholdTable in find_spacecraft("leo_6u").tables


@pytest.mark.verify
def test_wmap_flies_in_low_orbit_given_three_more_tables(tmp_path):
    folder = tmp_path / "low"
    assert sunline("init", folder, "--from", "wmap").returncode == 0
    for name in ("ephemeris", "tam"):
        shutil.copy(EXAMPLES["leo_3u"] / "tables" / f"{name}.toml", folder / "tables")
    (folder / "tables" / "torquers.toml").write_text("max_dipole_a_m2 = 100\n")
    start = {"euler_313_deg": [0, 40, 0], "momentum_nms": [2, -2, 2]}
    hold = [set_mode(300, "safehold_iru")]
    flight = fly_scenario(600, str(folder), initial=start, command=hold, orbit={"node_deg": 90})
    assert flight.modes() == ["sun_acquisition", "safehold_iru"]
    assert flight.metric("sun_angle_deg", 280).max() < 25
    momentum = flight.metric("momentum_nms", 300)
    assert momentum[-1] < momentum[0] - 0.2
    assert flight.telemetry(MagneticStatus)


def short_tumble():
    keys = {"initial": TUMBLING, "as_built": "mild", "command": [set_mode(60, "safehold_iru")]}
    return simulation_from({"spacecraft": "leo_3u", "duration_s": 120, **keys})


@pytest.mark.verify
@pytest.mark.parametrize("link", [fly_socket, fly_serial])
def test_leo_3u_flies_over_any_link_as_it_does_direct(link):
    linked, direct = fly_simulation(short_tumble(), link=link), fly_simulation(short_tumble())
    assert linked.outcome.problems == []
    assert linked.mode_changes() == direct.mode_changes()
    assert linked.metric("momentum_nms") == pytest.approx(direct.metric("momentum_nms"), abs=1e-6)


@pytest.mark.verify
def test_leo_3u_sheds_the_same_momentum_with_basilisk_as_its_body():
    pytest.importorskip("Basilisk")
    from sim_bridge.basilisk_body import BasiliskBody

    ours, theirs = fly_simulation(short_tumble()), fly_simulation(short_tumble(), body=BasiliskBody)
    shed = [np.ptp(flight.metric("momentum_nms")) for flight in (ours, theirs)]
    assert shed[0] > 2e-4
    assert shed[1] == pytest.approx(shed[0], rel=0.05)


@pytest.mark.verify
def test_leo_6_an_eye_that_the_sun_saturates_is_not_taken_for_frozen():
    start = {"attitude": "any", "momentum_nms": [0, 0.01]}
    flight = fly_until(
        drawn_simulation("leo_6u", 6, 220, start, command=[set_mode(1, "safehold_css")])
    )
    assert flight.metric("sun_angle_deg", 100).max() < 10
    assert flight.alarms() == []
