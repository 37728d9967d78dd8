"""The ways taken on macOS, tried on Linux with its own calls hidden."""

import os
import signal
from pathlib import Path

import pytest

from tests.flights import sunline
from tests.hal.rigs import PATIENCE_S, eventually, running
from tests.paths import ROOT
from tests.sunline.fly.test_endings import acting, held, standing_rig

pytestmark = pytest.mark.verify

MACOS = os.environ | {"PYTHONPATH": f"{Path(__file__).with_name('as_macos')}:{ROOT}"}
SCENARIO = """
spacecraft = "cubesat"
duration_s = 6
fault = [{ at_s = 2, device = "processor", kind = "reset" }]
check = [{ metric = "events", contains = "Restarting the main processor", min = 1, max = 1 }]
campaign.momentum_nms = [0, 0.001]
"""
FLY = ("fly", ".", "--rig", "rig.toml", "--state", "state", "--listen", "127.0.0.1:0")


@pytest.mark.parametrize(
    "words",
    [
        ("run", "--link", "socket"),
        ("run", "--link", "serial"),
        ("campaign", "--runs", 2, "--workers", 2),
    ],
    ids=["socket", "serial", "campaign"],
)
def test_a_scenario_is_flown_without_linuxs_calls(tmp_path, words):
    (tmp_path / "reset.toml").write_text(SCENARIO)
    result = sunline(*words, "reset.toml", "--no-report", env=MACOS, cwd=tmp_path)
    assert (result.returncode, "Traceback" in result.stderr) == (0, False), result.stderr


def test_a_rig_is_flown_stored_and_stopped_without_linuxs_calls(tmp_path):
    with standing_rig(tmp_path) as rig, running(*FLY, env=MACOS, cwd=tmp_path) as flight:
        eventually(lambda: all(acting(rig)))
        flight.send_signal(signal.SIGINT)
        assert (flight.wait(PATIENCE_S), held(rig)) == (0, [0, 0, 0, 0])
        assert "warning: state" not in flight.stdout.read()
    assert [path for path in (tmp_path / "state").iterdir() if path.stat().st_size]


def test_real_time_priority_is_refused_in_one_line(tmp_path):
    with standing_rig(tmp_path, "priority = 50"):
        result = sunline(*FLY, env=MACOS, cwd=tmp_path)
    assert (result.returncode, "priority and cpus need Linux" in result.stderr) == (2, True)
