"""HIL-3: however the flight software ends, the actuators stop."""

import contextlib
import os
import signal
import threading
from contextlib import ExitStack
from pathlib import Path

import pytest

from fsw.design import design_as_text
from fsw.executive.main_link import NO_REPLY, InProcessMain
from fsw.executive.main_process import MainProcess
from fsw.executive_packets import ExecutiveStatus
from fsw.handover import Request, SafeholdStatus
from hal.records import Sample, SensorFrame
from sim_bridge.emulators.rig import EmulatedRig
from sunline.describe.registry import mission_design
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.assembly import Assembly
from sunline.fly.launcher import python_command
from sunline.fly.rig.loading import load_rig
from sunline.fly.rig.starter import starter_rig
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.flights import sunline
from tests.hal.rigs import PATIENCE_S, eventually, fast_wmap, flying, logged, running

WHEELS = ("rwa1", "rwa2", "rwa3")
SINCLAIR = '"sinclair", options.model = "rw4-12"'


@contextlib.contextmanager
def standing_rig(folder, extra=""):
    """A spacecraft held 60 degrees off the Sun, so that its wheels are always driven.

    Its first wheel is a Sinclair, which has no timeout. Monitors that would notice are off.
    """
    fast_wmap(folder, rate_hz=4)
    fdc = find_spacecraft("wmap").software.dictionary.table("fdc")
    off = [f"{key} = false" for key in fdc.fields if key.endswith("_enabled")]
    (folder / "tables" / "fdc.toml").write_text("\n".join(off))
    spacecraft = find_spacecraft(str(folder))
    text = starter_rig(spacecraft).replace("/dev/", "").replace('"nsp_rwa"', SINCLAIR, 1)
    (folder / "rig.toml").write_text(text.replace("[real_time]", f"[real_time]\n{extra}"))
    scenario = {"spacecraft": "wmap", "duration_s": 1, "initial": {"euler_313_deg": [0, 60, 20]}}
    with EmulatedRig(load_rig(folder / "rig.toml", spacecraft).devices, 0.25) as rig:
        rig.present(Bench(simulation_from(scenario)).simulator.read())
        yield rig


def held(rig):
    """The wheels' torques and the valve's position, as last commanded and before any lapse."""
    with rig.changed:
        return [(rig.polled[name].take_command(0) or (0,))[0] for name in (*WHEELS, "valve")]


def acting(rig):
    commands = rig.take_commands()
    return [commands.get(name, (0,))[0] for name in (*WHEELS, "valve")]


def is_gone(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:  # noqa: PTH123
            return file.read().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize(
    "ending",
    [
        signal.SIGINT,
        signal.SIGKILL,
        *(pytest.param(each, marks=pytest.mark.verify) for each in (signal.SIGTERM, signal.SIGHUP)),
    ],
)
def test_hil_3_a_signal_to_the_safehold_process(tmp_path, ending):
    with standing_rig(tmp_path) as rig, flying(tmp_path, tmp_path / "rig.toml", tmp_path) as flight:
        eventually(lambda: all(acting(rig)))
        status = eventually(lambda: logged(tmp_path, ExecutiveStatus))[-1]
        assert (status.safehold_pid, status.real_time) == (flight.pid, True)
        flight.send_signal(ending)
        if ending == signal.SIGKILL:
            assert eventually(lambda: not any(acting(rig)))
            # The guard stopped the Sinclair wheel, and the rest timed out.
            assert held(rig)[0] == 0
        else:
            assert flight.wait(PATIENCE_S) == 0
            assert held(rig) == [0, 0, 0, 0]
        assert eventually(lambda: is_gone(status.main_pid))


def test_hil_3_a_killed_main_process_leaves_safehold_flying_and_is_restarted(tmp_path):
    with standing_rig(tmp_path) as rig, flying(tmp_path, tmp_path / "rig.toml", tmp_path) as flight:
        first = eventually(lambda: logged(tmp_path, ExecutiveStatus))[-1].main_pid
        os.kill(first, signal.SIGKILL)
        eventually(lambda: logged(tmp_path, ExecutiveStatus)[-1].main_pid != first)
        assert eventually(lambda: logged(tmp_path, SafeholdStatus))[-1].mode.startswith("safehold")
        eventually(lambda: all(acting(rig)[:3]))
        flight.terminate()
        assert (flight.wait(PATIENCE_S), held(rig)) == (0, [0, 0, 0, 0])


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
def test_safehold_keeps_none_of_the_libraries_that_read_its_command_line(tmp_path):
    with standing_rig(tmp_path), flying(tmp_path, tmp_path / "rig.toml", tmp_path) as flight:
        main_pid = eventually(lambda: logged(tmp_path, ExecutiveStatus))[-1].main_pid
        own, main = (Path(f"/proc/{pid}/maps").read_text() for pid in (flight.pid, main_pid))
    assert "numpy" in main
    assert not any(library in own for library in ("pydantic", "numpy"))


def test_a_hung_main_process_cannot_hold_safehold_in_a_send():
    command = python_command("sunline.fly.main_process", design_as_text(mission_design("wmap")))
    with contextlib.closing(MainProcess(command, 0.1, lockstep=False)) as main:
        main.start(find_spacecraft("wmap").boot)
        os.kill(main.pid, signal.SIGSTOP)
        request = Request(SensorFrame(0, 1e9, {}, [bytes(1 << 23)]), {}, "", 0)
        assert [main.exchange(request), main.exchange(request)] == [NO_REPLY, NO_REPLY]


def test_under_nohup_a_flight_outlives_its_terminal(tmp_path):
    with (
        standing_rig(tmp_path),
        flying(tmp_path, tmp_path / "rig.toml", tmp_path, signal.SIG_IGN) as flight,
    ):
        before = len(eventually(lambda: logged(tmp_path, ExecutiveStatus)))
        flight.send_signal(signal.SIGHUP)
        eventually(lambda: len(logged(tmp_path, ExecutiveStatus)) > before + 1)
        assert flight.poll() is None


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")
def test_a_killed_real_time_run_leaves_no_flight_behind(tmp_path):
    options = ("--link", "serial", "--speed", 1, "--out", tmp_path)
    with running("run", "demo", *options) as run:
        eventually(lambda: (log := tmp_path / "inputs.bin").exists() and log.stat().st_size)
        flight = int(Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text())
    try:
        assert eventually(lambda: is_gone(flight))
    except AssertionError:
        os.kill(flight, signal.SIGKILL)
        raise


def test_hil_3_an_exception_in_the_executive(tmp_path, monkeypatch):
    class Faulty:
        def observe(self, cycle):
            if all(held(rig)):
                raise ZeroDivisionError

    # This process is not the flight software's to tune.
    monkeypatch.setattr("fsw.executive.executive.take_over_collection", lambda: None)
    monkeypatch.setattr("sys.setswitchinterval", lambda interval_s: None)
    with standing_rig(tmp_path) as rig, ExitStack() as stack:
        spacecraft = find_spacecraft(str(tmp_path))
        assembly = Assembly(spacecraft.software, spacecraft.boot, stack, observers=[Faulty()])
        assembly.install([load_rig(tmp_path / "rig.toml", spacecraft)])
        executive = assembly.executive(InProcessMain(spacecraft.software))
        timer = threading.Timer(PATIENCE_S, executive.stop)
        stack.callback(timer.cancel)
        timer.start()
        with pytest.raises(ZeroDivisionError):
            executive.run()
        assert held(rig) == [0, 0, 0, 0]


@pytest.mark.verify
def test_a_flight_rotates_its_log_at_the_rig_files_limit(tmp_path):
    with standing_rig(tmp_path):
        path = tmp_path / "rig.toml"
        path.write_text(path.read_text().replace("file_mb = 16", "file_mb = 0.01"))
        with flying(tmp_path, path, tmp_path):
            assert eventually((tmp_path / "telemetry.000001.bin").exists)
    assert (tmp_path / "telemetry.000001.bin").stat().st_size <= 10_000


@pytest.mark.verify
def test_a_wheel_that_cannot_be_stopped_is_reported(tmp_path):
    with standing_rig(tmp_path) as rig, flying(tmp_path, tmp_path / "rig.toml", tmp_path) as flight:
        eventually(lambda: all(acting(rig)))
        rig.present({"rwa2": Sample((0.0, 1.0))})
        flight.terminate()
        assert "no answer to the stop from rwa1," in flight.communicate(timeout=PATIENCE_S)[0]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
@pytest.mark.verify
def test_both_processes_are_pinned_and_safehold_outranks_main(tmp_path):
    cpu = max(os.sched_getaffinity(0))
    with (
        standing_rig(tmp_path, f"cpus = [{cpu}]\npriority = 2"),
        flying(tmp_path, tmp_path / "rig.toml", tmp_path) as flight,
    ):
        eventually(lambda: flight.poll() is not None or logged(tmp_path, ExecutiveStatus))
        if flight.returncode:
            assert (flight.returncode, "LimitRTPRIO=2" in flight.stdout.read()) == (2, True)
            pytest.skip("this user may not take a real-time priority")
        pids = (flight.pid, logged(tmp_path, ExecutiveStatus)[-1].main_pid)
        assert [os.sched_getaffinity(pid) for pid in pids] == [{cpu}, {cpu}]
        assert [os.sched_getparam(pid).sched_priority for pid in pids] == [2, 1]


@pytest.mark.parametrize(
    ("extra", "complaint"), [("", "no such port"), ("real_time.cpus = [1023]", "choose among")]
)
def test_a_rig_that_cannot_start_says_why(tmp_path, extra, complaint):
    path = tmp_path / "rig.toml"
    path.write_text(f'{extra}\ndevices.css1 = {{ driver = "nsp_css", port = "x", address = 1 }}')
    result = sunline("fly", "wmap", "--rig", path, "--listen", "127.0.0.1:0")
    assert (result.returncode, complaint in result.stderr.splitlines()[-1]) == (2, True)
