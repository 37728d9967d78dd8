"""Safehold takes over from a main process that dies, hangs or raises."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest

from fsw.estimation.rates.body_rate import Rates
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import fly_socket
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fault, fly_scenario, fly_simulation, patch, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS

INERTIAL = set_mode(5, "inertial")
ROUTES = {
    "sun_acquisition": [],
    "inertial": [INERTIAL],
    "observing": [INERTIAL, set_mode(6, "observing")],
    "delta_v": [INERTIAL, command(10, "delta_v", duration_s=100, thrusters=[3, 4])],
    "delta_h": [INERTIAL, command(10, "delta_h", bias_nms=[0, 0, 20])],
    "thruster_inertial": [set_mode(5, "thruster_inertial"), command(10, "slew_to_scan_start")],
}
STRIKE_S = 30


def _children(pid):
    return [
        int(child)
        for task in Path(f"/proc/{pid}/task").iterdir()
        for child in (task / "children").read_text().split()
    ]


def _is_running(pid):
    return Path(f"/proc/{pid}").exists()


def _safehold_pid():
    (pid,) = (
        p
        for p in _children(os.getpid())
        if b"safehold_process" in Path(f"/proc/{p}/cmdline").read_bytes()
    )
    return pid


def _real_process_cases():
    quick = [("delta_v", signal.SIGKILL), ("delta_v", signal.SIGSTOP)]
    return [
        pytest.param(mode, number, marks=[] if (mode, number) in quick else [pytest.mark.verify])
        for mode in ROUTES
        for number in (signal.SIGKILL, signal.SIGSTOP)
    ]


@pytest.mark.skipif(
    not Path("/proc/self/task").exists(), reason="finds the processes through /proc"
)
@pytest.mark.parametrize(("mode", "number"), _real_process_cases())
def test_saf_2_a_real_main_process_is_killed_or_stopped(measure, mode, number):
    # Only a main process that has the patched table refuses this slew.
    proof = [
        set_mode(50, "sun_acquisition"),
        set_mode(55, "inertial"),
        command(56, "slew_rsr", euler_313_deg=[0, 24, 0]) | {"expect_rejected": True},
    ]
    keys = {"command": ROUTES[mode] + proof, "patch": [patch(2, "slew", sun_limit_deg=23)]}
    bench, chunks, seen = (
        Bench(simulation_from({"spacecraft": "wmap", "duration_s": 60, **keys})),
        [],
        [],
    )

    def strike():
        if bench.simulator.tick in (STRIKE_S, 59):
            seen.extend(_children(_safehold_pid()))
        if bench.simulator.tick == STRIKE_S:
            os.kill(seen[0], number)

    bench.on_cycle.append(strike)
    bench.on_truth.append(chunks.append)
    assert fly(bench, fly_socket).failures == []
    (truth,) = chunks
    assert truth.modes[STRIKE_S - 1] == mode
    cycles = np.flatnonzero(truth.modes == "safehold_iru")[0] - STRIKE_S + 1
    measure("SAF-2", "Cycles until Safehold has control", cycles, at_most=3)
    on_times = truth.numbered("rem{}_s")
    measure("SAF-2", "Thruster on-time after the signal (s)", on_times[STRIKE_S:].sum(), at_most=0)
    assert mode != "delta_v" or on_times[STRIKE_S - 1].sum() > 1.9
    assert len(set(seen)) == 2
    assert not any(map(_is_running, seen))


def test_run_1_direct_and_socket_give_the_same_bytes_at_any_speed(tmp_path):
    keys = {
        "command": [*SCAN_COMMANDS, set_mode(90, "sun_acquisition")],
        "fault": [fault(60, "processor", "reset")],
    }
    simulation = simulation_from({"spacecraft": "wmap", "duration_s": 120, **keys})
    for name, options in {
        "direct": {},
        "socket": {"link": fly_socket},
        "paced": {"link": fly_socket, "speed": 200},
    }.items():
        assert fly(Bench(simulation), out=tmp_path / name, **options).passed
    for file in ("telemetry.bin", "truth.csv", "inputs.bin"):
        assert len({(folder / file).read_bytes() for folder in tmp_path.iterdir()}) == 1
    fly(Bench(simulation.changed(seed=2)), out=tmp_path / "other")
    assert (tmp_path / "other/truth.csv").read_bytes() != (
        tmp_path / "direct/truth.csv"
    ).read_bytes()


def test_an_exception_in_a_task_ends_in_safehold_and_an_event(monkeypatch):
    sound = Rates.update

    def broken(self, bias):
        if self._services.clock.tick >= STRIKE_S:
            raise ZeroDivisionError("a bug")
        sound(self, bias)

    monkeypatch.setattr(Rates, "update", broken)
    flight = fly_simulation(
        simulation_from({"spacecraft": "wmap", "duration_s": 200, "command": ROUTES["delta_v"]})
    )
    assert flight.mode_changes()[-1] == (STRIKE_S, "safehold_iru")
    assert not flight.metric("thruster_on_time_s", STRIKE_S).any()
    assert "ZeroDivisionError" in flight.outcome.problems[0]
    assert flight.metric("sun_angle_deg").max() < 2


def test_a_restarted_main_process_keeps_a_faulty_device_off():
    faults = [
        fault(10, "rem1", "stuck_open"),
        fault(20, "rwa1", "runaway"),
        fault(40, "processor", "reset"),
    ]
    flight = fly_scenario(80, fault=faults)
    assert len(flight.events("started in")) == 2
    assert not flight.metric("rem1_s", 13).any()
    assert np.all(np.diff(np.abs(flight.metric("rwa1_nms", 30))) <= 1e-4)


def test_safehold_flies_on_while_the_main_process_keeps_failing():
    faults = [fault(5, "processor", "hang", until_s=400)]
    flight = fly_scenario(420, fault=faults, initial={"euler_313_deg": [0, 100, 0]})
    assert flight.metric("sun_angle_deg", 390).max() < 5
    assert 30 < len(flight.events("Restarting")) <= 41
