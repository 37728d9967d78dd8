"""Scenarios flown with the devices behind serial ports."""

import json
import os
import re
import select
import shutil
import threading
import time
import tty
from contextlib import ExitStack

import numpy as np
import pytest

from fsw.executive_packets import ExecutiveStatus, SerialHealth
from hal.records import Sample
from sim_bridge.emulators.port import EmulatedPort
from sim_bridge.emulators.rig import EmulatedRig
from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig.loading import load_rig
from sunline.fly.rig.starter import starter_rig
from sunline.simulate.runs.links import fly_serial
from sunline.simulate.scenario.library import load_simulation, simulation_from
from tests.flights import command, fault, fly_simulation, set_mode
from tests.hal.rigs import PATIENCE_S, eventually, fast_wmap, flying, logged, running

TUMBLING = {"euler_313_deg": [0, 40, 30], "momentum_nms": [1, -1, 1]}


def assert_alike(serial, direct, within=1e-4):
    """Values cross the wire as 32-bit floats, which now and then tips a count."""
    assert serial.outcome.problems == []
    assert serial.mode_changes() == direct.mode_changes()
    assert [e.name for e in serial.outcome.events] == [e.name for e in direct.outcome.events]
    for column in ("q_x", "q_y", "q_z", "rate_z_rad_s"):
        assert serial.truth[column] == pytest.approx(direct.truth[column], abs=within)


def test_lockstep_flies_as_direct_does_and_the_same_however_slow_the_devices(monkeypatch):
    simulation = simulation_from(
        {
            "spacecraft": "wmap",
            "duration_s": 45,
            "initial": TUMBLING,
            "command": [set_mode(3, "delta_h")],
            "fault": [
                fault(8, "css2", "dead", until_s=20),
                fault(10, "ast1", "garbage"),
                fault(25, "rwa2", "dead", until_s=27),
                fault(35, "processor", "reset"),
            ],
        }
    )
    brisk, serve, requests = fly_simulation(simulation, link=fly_serial), EmulatedPort.serve, []
    assert_alike(brisk, fly_simulation(simulation))
    assert brisk.truth["fuel_used_kg"][-1] > 0

    def dawdle(port, now_s):
        requests.append(port)
        time.sleep(0.4 if len(requests) % 300 == 0 else 0)
        serve(port, now_s)

    monkeypatch.setattr(EmulatedPort, "serve", dawdle)
    slow = fly_simulation(simulation, link=fly_serial)
    assert slow.downlink == brisk.downlink
    np.testing.assert_array_equal(slow.truth.values, brisk.truth.values)


@pytest.mark.parametrize("family", [name for name in MISSIONS if name != "wmap"])
def test_other_spacecraft_fly_over_serial_as_they_do_direct(family):
    simulation = simulation_from({"spacecraft": family, "duration_s": 40})
    assert_alike(fly_simulation(simulation, link=fly_serial), fly_simulation(simulation))


VN100_AS_IMU = """bridge.address = "127.0.0.1:1"
[devices]
tara1 = { driver = "vn100", port = "a" }
tam = { driver = "vn100", port = "a" }
"""


@pytest.mark.parametrize("imu", ["ours", pytest.param("vn100", marks=pytest.mark.verify)])
def test_a_three_axis_magnetometer_and_torquers_fly_over_serial(tmp_path, imu):
    spacecraft = find_spacecraft("leo_6u")
    shutil.copytree(spacecraft.folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "rig.toml").write_text(starter_rig(spacecraft) if imu == "ours" else VN100_AS_IMU)
    tumble = {"rate_deg_s": [20, -15, 10]}
    simulation = simulation_from({"spacecraft": str(tmp_path), "duration_s": 8, "initial": tumble})
    serial, direct = fly_simulation(simulation, link=fly_serial), fly_simulation(simulation)
    assert_alike(serial, direct)
    for bar in ("mtb1_a_m2", "mtb2_a_m2", "mtb3_a_m2"):
        assert direct.truth[bar].any()
        assert serial.truth[bar] == pytest.approx(direct.truth[bar], abs=1e-3)


def test_a_folders_rig_file_chooses_bought_devices(tmp_path):
    rig = """bridge.address = "127.0.0.1:1"
    [devices]
    tara1 = { driver = "stim300", port = "a", baud = 921600, options.axes = "xz" }
    tara2 = { driver = "vn100", port = "b", options.axes = "yz" }
    ast1 = { driver = "vn100", port = "b", options.delay_s = 0.2 }
    rwa1 = { driver = "sinclair", port = "c", address = 1, echo = true, options.model = "rw4-12" }
    rwa2 = { driver = "sinclair", port = "c", address = 2, echo = true, options.model = "legacy" }
    """
    folder = str(fast_wmap(tmp_path, 10, rig))
    silence = [fault(3, "tara1", "dead", until_s=3.5)]
    simulation = simulation_from(
        {"spacecraft": folder, "duration_s": 8, "initial": TUMBLING, "fault": silence}
    )
    assert_alike(fly_simulation(simulation, link=fly_serial), fly_simulation(simulation))


@pytest.mark.verify
def test_a_vn100_is_sampexs_magnetometer_in_its_tables_counts(tmp_path):
    (tmp_path / "spacecraft.toml").write_text('family = "sampex"')
    (tmp_path / "rig.toml").write_text(
        'bridge.address = "1"\ndevices.tam = {driver = "vn100", port = "a", options.axes = "xyzx"}'
    )
    spacecraft = find_spacecraft(str(tmp_path))
    assert load_rig(tmp_path / "rig.toml", spacecraft).devices[0].options["count_nt"] == 2
    simulation = simulation_from({"spacecraft": str(tmp_path), "duration_s": 20})
    assert_alike(fly_simulation(simulation, link=fly_serial), fly_simulation(simulation))


@pytest.mark.verify
def test_it_acquires_the_sun_with_devices_absent(tmp_path):
    lines = starter_rig(find_spacecraft("wmap")).splitlines()
    rig = "\n".join(line for line in lines if not line.startswith(("rem", "valve", "ast", "dss")))
    simulation = simulation_from(
        {"spacecraft": str(fast_wmap(tmp_path, 1, rig)), "duration_s": 130, "initial": TUMBLING}
    )
    flight = fly_simulation(simulation, link=fly_serial)
    assert flight.events("ast1")
    assert flight.modes() == ["sun_acquisition"]
    assert flight.metric("sun_angle_deg")[-1] < 5


@pytest.mark.verify
@pytest.mark.parametrize("seed", [1, 2])
def test_hil_1_the_scan_holds_with_every_device_on_a_serial_port(measure, seed):
    scenario = {
        "spacecraft": "wmap",
        "duration_s": 2000,
        "seed": seed,
        "initial": {"momentum_nms": [0.8, -0.8, 0.9]},
        "command": [set_mode(200, "inertial"), command(210, "set_mode", mode="observing")],
    }
    flight = fly_simulation(simulation_from(scenario), link=fly_serial)
    assert flight.outcome.problems == []
    for what, metric, low, high in [
        ("Sun angle (deg)", "sun_angle_deg", 22.45, 22.55),
        ("Spin rate (deg/s)", "spin_rate_deg_s", 2.77008, 2.79792),
        ("Precession rate (deg/s)", "precession_rate_deg_s", -0.103, -0.097),
    ]:
        values = flight.metric(metric, from_s=1110)
        measure("HIL-1", f"{what}, over serial", [min(values), max(values)], high, low)


@pytest.mark.verify
def test_the_cubesat_example_passes_over_its_own_rig():
    outcome = fly_simulation(load_simulation("cubesat"), link=fly_serial).outcome
    assert outcome.checks
    assert outcome.failures == []


@pytest.mark.verify
def test_sampex_flies_a_whole_orbit_with_every_device_on_a_serial_port():
    flight = fly_simulation(load_simulation("sampex_orbit"), link=fly_serial)
    assert flight.truth["eclipse"].any()
    assert flight.outcome.checks
    assert flight.outcome.failures == []


def simulating(folder, duration_s, *options, scenario=""):
    (folder / "scenario.toml").write_text(
        f'spacecraft = "."\nduration_s = {duration_s}\n{scenario}'
    )
    return running("sim", folder, "--out", folder / "sim", "--no-report", *options)


def announced(sim):
    return re.search("Waiting for: .* (.*)", eventually(sim.stdout.readline))[1]


def null_modem(stack):
    """Two pseudo-terminals joined back to back, standing in for a cable between two computers."""
    ends, over = [os.openpty() for _ in range(2)], threading.Event()
    (a, _), (b, _) = ends
    for ours, theirs in ends:
        tty.setraw(theirs)
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)

    def copy():
        while not over.is_set():
            for source in select.select([a, b], [], [], 0.05)[0]:
                os.write(a + b - source, os.read(source, 4096))

    thread = threading.Thread(target=copy, daemon=True)
    thread.start()
    stack.callback(thread.join, PATIENCE_S)
    stack.callback(over.set)
    return [os.ttyname(theirs) for _, theirs in ends]


def test_a_laptop_serves_one_real_port_in_real_time_and_judges_the_scenario(tmp_path):
    scenario = """[[command]]
    at_s = 1
    name = "set_mode"
    args.mode = "safehold_css"
    [[check]]
    metric = "mode"
    from_s = 5
    equals = "safehold_css"
    """
    with ExitStack() as stack:
        laptop, board = null_modem(stack)
        options = ("--serial", "--ports", laptop)
        sim = stack.enter_context(
            simulating(fast_wmap(tmp_path, 1), 7, *options, scenario=scenario)
        )
        with open(announced(sim)) as written:  # noqa: PTH123
            (tmp_path / "board.toml").write_text(written.read().replace(laptop, board))
        flight = stack.enter_context(flying(tmp_path, tmp_path / "board.toml", tmp_path))
        assert (sim.wait(PATIENCE_S), flight.wait(PATIENCE_S)) == (0, 0), sim.stdout.read()
    health = logged(tmp_path, SerialHealth)[-1]
    assert (len(health.name), min(health.samples) > 0) == (30, True)


@pytest.mark.verify
def test_hil_3_the_truth_goes_on_after_a_kill_and_shows_the_wheels_coasting(tmp_path):
    turning = "initial.euler_313_deg = [0, 60, 20]"
    with simulating(fast_wmap(tmp_path, 2), 8, "--serial", scenario=turning) as sim:
        with flying(tmp_path, announced(sim), tmp_path):
            eventually(lambda: len(logged(tmp_path, ExecutiveStatus)) >= 2)
        assert sim.wait(PATIENCE_S) == 0
    truth = np.genfromtxt(tmp_path / "sim" / "truth.csv", delimiter=",", names=True)
    torques = np.abs(np.diff([truth[f"rwa{n}_nms"] for n in (1, 2, 3)])).max(axis=0) / 0.5
    friction_nm = 0.006
    assert torques.max() > 0.1 > friction_nm > torques[-3:].max()


@pytest.mark.verify
def test_a_killed_simulator_leaves_no_link_to_a_terminal(tmp_path):
    with simulating(fast_wmap(tmp_path), 4, "--serial") as sim:
        announced(sim)
        link = tmp_path / "sim" / "ports" / "rwa1"
        assert link.is_char_device()
    with ExitStack() as stack:
        null_modem(stack)
        assert not link.exists()


def test_one_real_wheel_flies_in_a_simulated_spacecraft(tmp_path):
    turning = "initial.euler_313_deg = [0, 60, 20]"
    with simulating(fast_wmap(tmp_path, 2), 4, "--port", 0, scenario=turning) as sim:
        (path := tmp_path / "mixed.toml").write_text(
            f'bridge.address = "{announced(sim)}"\n'
            'devices.rwa1 = { driver = "nsp_rwa", port = "w", address = 1, timeout_s = 0.125 }'
        )
        with (
            EmulatedRig(load_rig(path).devices, 0.5) as wheel,
            flying(tmp_path, path, tmp_path) as flight,
        ):
            wheel.present({"rwa1": Sample((0.0, 1.0))})
            eventually(lambda: wheel.take_commands().get("rwa1", (0,))[0])
            assert flight.wait(PATIENCE_S) == 0
            assert wheel.take_commands()["rwa1"][0] == 0
        assert sim.wait(PATIENCE_S) == 0
    assert logged(tmp_path, SerialHealth)[-1].name == ("rwa1",)
    assert json.loads((tmp_path / "sim" / "summary.json").read_text())["duration_s"] == 4
