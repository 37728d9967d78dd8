"""`sunline run`, `sim` and `fly`, as a user meets them."""

import csv
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation
from tests.flights import SUNLINE, sunline
from tests.paths import ROOT

SHORT = 'spacecraft = "wmap"\nduration_s = 20\n'
FAILING = SHORT + '[[check]]\ntitle = "[bold]<b>"\nmetric = "sun_angle_deg"\nmin = 5\n'
REJECTED = SHORT + '[[command]]\nat_s = 2\nname = "set_mode"\nargs = { mode = "observing" }\n'


def _run(tmp_path, text, *options):
    (tmp_path / "case.toml").write_text(text)
    return sunline("run", tmp_path / "case.toml", "--out", tmp_path / "out", *options)


def _start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*SUNLINE, *map(str, arguments)], **pipes)


def test_a_run_writes_its_five_files(tmp_path):
    result = _run(tmp_path, SHORT)
    assert result.returncode == 0
    assert result.stdout.splitlines()[-1] == f"Report: {tmp_path / 'out/report.html'}"
    names = {"report.html", "summary.json", "telemetry.bin", "inputs.bin", "truth.csv"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == names
    rows = list(csv.DictReader((tmp_path / "out/truth.csv").read_text().splitlines()))
    assert [float(row["time_s"]) for row in rows] == list(range(20))
    assert {"mode", "q_w", "est_q_w", "rate_z_rad_s", "rwa3_nms", "sun_z", "rem8_s"} <= rows[
        0
    ].keys()


def test_a_failed_check_exits_1_with_its_value_and_its_title_as_typed(tmp_path):
    result = _run(tmp_path, FAILING, "--no-report")
    assert result.returncode == 1
    assert re.search(r"FAIL +\[bold\]<b>", result.stdout)
    (check,) = json.loads((tmp_path / "out/summary.json").read_text())["checks"]
    assert not check["passed"]
    assert check["measured"] < 0.1


def test_a_rejected_command_fails_the_run_unless_expected(tmp_path):
    result = _run(tmp_path, REJECTED, "--no-report")
    assert result.returncode == 1
    assert "observing is entered from inertial" in result.stdout
    assert _run(tmp_path, REJECTED + "expect_rejected = true\n", "--no-report").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "dmeo"], "did you mean 'demo'"),
        (["run", "wmap"], "is a spacecraft"),
        (["run", "~no-such-user/case.toml"], "no such file"),
        (["run", "missing.toml"], "no such file"),
        (["run", "demo", "--speed", "-1"], "--speed"),
        (["run", "demo", "--out", ROOT / "README.md"], "cannot write there"),
        (["fly", "wmap"], "--bridge HOST:PORT or --rig"),
        (["fly", "wmap", "--bridge", "nowhere"], "not HOST:PORT"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, complaint):
    result = sunline(*arguments)
    assert result.returncode == 2
    assert len(result.stderr.splitlines()) == 1
    assert complaint in result.stderr


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = sunline("sim", "demo", "--port", port)
    assert result.returncode == 1
    assert f"127.0.0.1:{port}: Address already in use" in result.stderr


def test_a_waiting_sim_keeps_its_folder_and_stops_quietly(tmp_path):
    with _start("sim", "demo", "--port", 0, "--out", tmp_path) as sim:
        try:
            assert sim.stdout.readline().startswith("Waiting for")
            second = sunline("run", "demo", "--out", tmp_path)
        finally:
            sim.terminate()
        assert sim.communicate(timeout=60) == ("", "")
    assert (sim.returncode, second.returncode) == (130, 2)
    assert "another run is using it" in second.stderr


def test_sim_and_fly_run_a_scenario_between_them(tmp_path):
    (tmp_path / "case.toml").write_text(SHORT)
    with _start(
        "sim", tmp_path / "case.toml", "--port", 0, "--speed", 0, "--out", tmp_path, "--no-report"
    ) as sim:
        address = sim.stdout.readline().split()[-1]
        assert (
            sunline("fly", "wmap", "--bridge", address, "--listen", "127.0.0.1:0").returncode == 0
        )
        assert sim.wait(60) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["duration_s"] == 20


@pytest.mark.skipif(
    not Path("/proc/self/task").exists(), reason="finds the processes through /proc"
)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_is_written_and_leaves_no_process(tmp_path, number):
    (tmp_path / "case.toml").write_text(
        REJECTED.replace("observing", "inertial").replace("20", "900")
    )
    with _start(
        "run",
        tmp_path / "case.toml",
        "--link",
        "socket",
        "--speed",
        20,
        "--out",
        tmp_path,
        "--no-report",
    ) as run:
        assert any("inertial" in line for line in run.stderr)
        (safehold,) = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
        (main,) = Path(f"/proc/{safehold}/task/{safehold}/children").read_text().split()
        run.send_signal(number)
        _, errors = run.communicate(timeout=60)
    assert run.returncode == 1
    assert "Traceback" not in errors
    assert "interrupted" in json.loads((tmp_path / "summary.json").read_text())["problems"][0]
    assert not any(Path(f"/proc/{pid}").exists() for pid in (safehold, main))


def test_the_documented_scenario_opens(tmp_path):
    example, *_ = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/scenarios.md").read_text(), re.DOTALL
    )
    (tmp_path / "example.toml").write_text(example)
    assert Bench(load_simulation(tmp_path / "example.toml")).ticks == 7200


@pytest.mark.verify
@pytest.mark.parametrize("source", ["sdist", "git"])
def test_an_installed_copy_flies_the_demo_from_outside_the_checkout(tmp_path, source):
    plain = {
        "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"},
        "cwd": tmp_path,
        "check": True,
    }
    subprocess.run([sys.executable, "-m", "venv", "env"], **plain)
    pip, package = ["env/bin/pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "sdist":
        # This builds the sdist, and then the wheel from it.
        subprocess.run([*pip, "install", "build"], **plain)
        subprocess.run(["env/bin/python", "-m", "build", "--outdir", ".", ROOT], **plain)
        (package,) = tmp_path.glob("sunline-*.whl")
    subprocess.run([*pip, "install", package], **plain)
    subprocess.run(["env/bin/sunline", "run", "demo", "--link", "socket"], **plain)
    subprocess.run(["env/bin/sunline", "init", "mysat", "--from", "cubesat"], **plain)
    assert (tmp_path / "runs/demo/report.html").is_file()
    assert not list(tmp_path.glob("env/lib/*/site-packages/tables"))
