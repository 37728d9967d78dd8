"""GND-3: the product under Python for Windows, on Wine."""

import contextlib
import csv
import json
import re
import signal
from pathlib import PureWindowsPath

import pytest

from fsw.executive_packets import ExecutiveStatus
from hal.records import Sample
from sim_bridge.emulators.rig import EmulatedRig
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig.loading import load_rig
from tests.flights import sunline
from tests.hal.rigs import device, eventually, logged
from tests.sunline.fly.test_endings import acting, held, standing_rig
from tests.sunline.fly.wine import Windows, ended, said, terminal_server
from tools.other_python import UnavailableError
from tools.windows_python import windows_python

# They share one Wine, and some run in real time.
pytestmark = [pytest.mark.verify, pytest.mark.real_time]

ANY_PORT = ("--listen", "127.0.0.1:0")
SHORT = """
spacecraft = "wmap"
duration_s = 40
check = [{ metric = "sun_angle_deg", max = 90 }]
campaign.momentum_nms = [1, 2]
"""
STRUCK = """
spacecraft = "wmap"
duration_s = 40
fault = [
    { at_s = 5, device = "processor", kind = "reset" },
    { at_s = 20, device = "processor", kind = "hang" },
]
check = [{ metric = "events", contains = "Restarting the main processor", min = 2, max = 2 }]
"""
# Windows tells a program of a console event by calling CtrlRoutine in a new thread.
WITH_CONSOLE_EVENT = """
import ctypes, pathlib, runpy, threading, time
def tell():
    while not pathlib.Path('now').exists(): time.sleep(0.1)
    ctypes.WinDLL('kernelbase').CtrlRoutine(%d)
threading.Thread(target=tell, daemon=True).start()
runpy.run_module('sunline', run_name='__main__')
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """One program runs throughout, so that Wine boots once and holds no test's pipe."""
    try:
        program = windows_python()
    except UnavailableError as error:
        pytest.skip(f"no Python for Windows: {error}")
    waits = "import sys; print(sys.platform, flush=True); sys.stdin.read()"
    with Windows(program, tmp_path_factory.mktemp("wine")).python("-c", waits) as first:
        assert said(first, "^(win32)$")
        yield program


@pytest.fixture
def windows(python, tmp_path):
    return Windows(python, tmp_path)


@contextlib.contextmanager
def on_a_bridge(windows, scenario, spacecraft, *options):
    """A simulator in real time, its flight, and the options that reach that flight."""
    with windows.start("sim", scenario, "--port", 0, "--out", "sim", "--no-report") as sim:
        bridge = said(sim, r"--bridge (\S+)")
        with windows.start("fly", spacecraft, "--bridge", bridge, *ANY_PORT, *options) as flight:
            address = said(flight, r"Ground link: (\S+)")
            said(sim, "(sun_acquisition)")
            yield sim, flight, ("--to", address)


@contextlib.contextmanager
def rig_on_sockets(folder):
    with standing_rig(folder) as rig, contextlib.ExitStack() as stack:
        path = folder / "rig.toml"
        text = path.read_text()
        for port in {each.port for each in load_rig(path, find_spacecraft(str(folder))).devices}:
            url = stack.enter_context(terminal_server(port.name, port.baud))
            text = text.replace(f'"{port.name.rpartition("/")[2]}"', f'"{url}"')
        path.write_text(text)
        yield rig


def test_gnd_3_the_demo_over_the_socket(windows, tmp_path, measure):
    printed = windows.run("run", "demo", "--link", "socket", "--out", "démo 1")
    checks = json.loads((tmp_path / "démo 1/summary.json").read_text())["checks"]
    failed = [not check["passed"] for check in checks]
    measure("GND-3", "Checks of the demo that fail under Wine", failed, at_most=0)
    assert "démo 1\\report.html" in printed
    assert "</html>" in (tmp_path / "démo 1/report.html").read_text("utf-8")


def test_gnd_3_a_main_process_that_dies_or_hangs_is_restarted_as_in_a_direct_run(windows, tmp_path):
    (tmp_path / "struck.toml").write_text(STRUCK)
    for link in ("direct", "socket"):
        windows.run("run", "struck.toml", "--link", link, "--out", link, "--no-report")
    direct, socket = (tmp_path / link / "truth.csv" for link in ("direct", "socket"))
    assert direct.read_bytes() == socket.read_bytes()


def test_gnd_3_a_spacecraft_in_low_orbit_flies(windows, tmp_path):
    (tmp_path / "leo.toml").write_text('spacecraft = "leo_6u"\nduration_s = 5')
    assert "leo passed" in windows.run("run", "leo.toml")


def test_gnd_3_a_signed_patch_outlasts_a_kill(windows, tmp_path, measure):
    (tmp_path / "key").write_text("k" * 32)
    key = ("--key", "key")
    with on_a_bridge(windows, "demo", "wmap", "--state", "state", *key) as (sim, flight, to):
        windows.run("table", "patch", "scan", "sun_angle_deg=21.25", *to, *key)
        second = ("fly", "wmap", "--bridge", to[1], "--state", "state", *ANY_PORT)
        assert "other flight software is using this state" in windows.run(*second, status=2)
        assert "another run is using it" in windows.run("run", "demo", "--out", "sim", status=2)
        flight.kill()
        ended(flight, -signal.SIGKILL)
        assert "closed the bridge" in ended(sim, 1)
    with on_a_bridge(windows, "demo", "wmap", "--state", "state", *key) as (_, flight, to):
        shown = windows.run("table", "show", "scan", *to, *key)
    error = abs(float(re.search(r"(?m)^sun_angle_deg = (\S+)", shown)[1]) - 21.25)
    measure("GND-3", "Change in a patched value across a kill", error, at_most=0)


def test_gnd_3_a_campaign_on_two_workers_and_its_resumption(windows, tmp_path, measure):
    (tmp_path / "short.toml").write_text(SHORT)
    words = ("campaign", "short.toml", "--workers", 2, "--out", "out")
    windows.run(*words, "--runs", 2, "--no-report")
    before = (tmp_path / "out/cases.jsonl").read_bytes()
    windows.run(*words, "--runs", 4)
    after = (tmp_path / "out/cases.jsonl").read_bytes()
    assert (after.startswith(before), after.count(b"\n")) == (True, 5)
    rows = list(csv.DictReader((tmp_path / "out/cases.csv").read_text("utf-8").splitlines()))
    measure("GND-3", "Cases flown of 4, on two workers", len(rows), at_least=4, at_most=4)


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_gnd_3_workers_end_with_their_campaign(windows, tmp_path, ending, status):
    (tmp_path / "short.toml").write_text(SHORT)
    journal = tmp_path / "out/cases.jsonl"
    with windows.start(
        "campaign", "short.toml", "--workers", 2, "--runs", 999, "--out", "out"
    ) as run:
        eventually(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 3)
        run.send_signal(ending)
        ended(run, status)


def test_gnd_3_a_new_spacecraft_is_flown_commanded_and_looked_at(windows, tmp_path):
    assert 'sunline run "my sat"' in windows.run("init", "my sat")
    assert '"COM3"' in (tmp_path / "my sat/rig.toml").read_text("utf-8")
    with on_a_bridge(windows, "my sat", "my sat", "--out", "logs") as (sim, flight, to):
        windows.run("send", "ping", *to)
        assert "sun_acquisition" in windows.run("watch", "--once", *to)
        flight.send_signal(signal.SIGINT)
        ended(flight)
        assert "stopped before the scenario's end" in ended(sim, 1)
    windows.run("decode", "logs", "--out", "csv")
    assert windows.run("decode", "logs", "--packet", "event") == (
        (tmp_path / "csv/event.csv").read_text("utf-8")
    )
    windows.run("report", "logs")
    assert (tmp_path / "logs/report.html").stat().st_size > 100_000
    windows.run("replay", "logs")
    assert sunline("decode", tmp_path / "logs").returncode == 0


def test_gnd_3_a_rig_on_sockets_is_probed(windows, tmp_path):
    with rig_on_sockets(tmp_path) as rig:
        assert f"{len(rig.names)} of {len(rig.names)} devices are ready" in windows.run(
            "probe", "."
        )


@pytest.mark.parametrize("ending", ["ctrl-c", "ctrl-break", "closed window", "kill", "hang"])
def test_gnd_3_however_a_flight_on_a_rig_ends_the_actuators_stop(
    windows, tmp_path, ending, measure
):
    event = {"ctrl-break": 1, "closed window": 2}.get(ending)
    program = ("-c", WITH_CONSOLE_EVENT % event) if event else ("-m", "sunline")
    words = ("fly", ".", "--rig", "rig.toml", "--out", ".", *ANY_PORT)
    with rig_on_sockets(tmp_path) as rig, windows.python(*program, *words) as flight:
        said(flight, "(Ground link)")
        eventually(lambda: all(acting(rig)))
        assert eventually(lambda: logged(tmp_path, ExecutiveStatus))[-1].real_time
        if event:
            (tmp_path / "now").touch()
        else:
            signals = {"ctrl-c": signal.SIGINT, "kill": signal.SIGKILL, "hang": signal.SIGSTOP}
            flight.send_signal(signals[ending])
        if ending in ("kill", "hang"):
            assert ("has been killed" in ended(flight, -signal.SIGKILL)) == (ending == "hang")
            # The guard has stopped the wheel that has no timeout, and the rest time out.
            eventually(lambda: not any(acting(rig)))
            driven = held(rig)[:1]
        else:
            ended(flight)
            driven = held(rig)
    measure("GND-3", "Actuators left driven, however the flight ends", sum(map(bool, driven)), 0)


def test_gnd_3_what_windows_lacks_is_refused_in_one_line(windows, tmp_path):
    device = 'devices.css1 = { driver = "nsp_css", port = "%s", address = 1 }\n'
    (tmp_path / "priority.toml").write_text("real_time.priority = 50\n" + device % "x")
    refusals = {
        ("run", "demo", "--link", "serial"): "the emulated serial rig needs Linux or macOS",
        ("fly", "wmap", "--rig", "priority.toml", *ANY_PORT): "priority and cpus need Linux",
        ("compile",): "compile: needs Linux or macOS",
    }
    for words, cause in refusals.items():
        assert cause in windows.run(*words, status=2).splitlines()[-1]


def test_gnd_3_com_ports_have_one_name_and_a_missing_one_is_explained(windows, tmp_path):
    (tmp_path / "rig.toml").write_text(
        r"""
        devices.css1 = { driver = "nsp_css", port = "com210", address = 1 }
        devices.css2 = { driver = "nsp_css", port = '\\.\COM210', address = 2 }
        """
    )
    printed = windows.run("probe", "rig.toml", status=1)
    assert (re.findall(r"(?m)^(\S+) at \d+ baud", printed), "no such port" in printed) == (
        ["COM210"],
        True,
    )
    assert "COM210: no such port" in windows.run("send", "ping", "--to", "COM210", status=2)


def test_gnd_3_a_frozen_main_process_ends_with_safehold(windows):
    freezes = (
        "import sys, time\n"
        "from fsw.executive.child import Child\n"
        "from hal import host\n"
        "sleeps = 'import time; print(1, flush=True); time.sleep(900)'\n"
        "child = Child([sys.executable, '-c', sleeps])\n"
        "sys.stdin.readline()\n"
        "host.freeze(child.pid)\n"
        "print(2, flush=True)\n"
        "time.sleep(900)"
    )
    with windows.python("-c", freezes) as parent:
        said(parent, "^(1)$")
        print(file=parent.stdin, flush=True)
        said(parent, "^(2)$")
        parent.kill()
        ended(parent, -signal.SIGKILL)


def test_gnd_3_a_log_rotates_and_loses_nothing_while_a_reader_holds_it(windows, tmp_path):
    windows.script(
        "import pathlib, time\n"
        "from fsw.executive.log_file import LogFile, LogLimit\n"
        "path = pathlib.Path('log.bin')\n"
        "log = LogFile(path, False, LogLimit(2, 9))\n"
        "with path.open('rb'):\n"
        "    for data in (b'ab', b'cd', b'ef'): log.write(data)\n"
        "    while path.stat().st_size < 6 and not log.dropped: time.sleep(0.01)\n"
        "for data in (b'gh', b'ij'): log.write(data)\n"
        "log.close()"
    )
    assert [path.read_bytes() for path in sorted(tmp_path.glob("log*"))] == [
        b"abcdef",
        b"gh",
        b"ij",
    ]


def test_gnd_3_in_a_virtual_environment_a_child_is_the_real_python(windows, tmp_path, monkeypatch):
    """The variable is how the environment's own python.exe, here an empty file, starts Python."""
    (tmp_path / "Scripts").mkdir()
    (tmp_path / "Scripts/python.exe").touch()
    home = PureWindowsPath(f"Z:{windows.program.with_name('home')}")
    (tmp_path / "pyvenv.cfg").write_text(f"home = {home}\n")
    launcher = PureWindowsPath(f"Z:{tmp_path}/Scripts/python.exe")
    monkeypatch.setenv("__PYVENV_LAUNCHER__", str(launcher))
    printed = windows.script(
        "import sys\n"
        "from hal import host\n"
        "tells = 'import os, sys; print(os.getpid(), sys.prefix)'\n"
        "child = host.start([sys.executable, '-c', tells], own_session=False)\n"
        "child.wait()\n"
        "print(child.pid, sys.prefix)"
    )
    childs, parents = printed.splitlines()
    assert (childs, parents.endswith(tmp_path.name)) == (parents, True)


def test_gnd_3_a_com_port_is_probed(windows, tmp_path):
    """Wine gives a COM port the terminal that its link leads to.

    This test is last, since Wine 8 hangs at its next start once that terminal has gone.
    """
    link = windows.program.with_name("prefix") / "dosdevices/com40"
    (tmp_path / "rig.toml").write_text(
        'devices.css1 = { driver = "nsp_css", port = "COM40", address = 1, timeout_s = 0.25 }'
    )
    with EmulatedRig([device("css1", "nsp_css", link, address=1)], 1.0) as rig:
        rig.present({"css1": Sample((100.0,))})
        assert "1 of 1 devices are ready" in windows.run("probe", "rig.toml")
