"""HIL-4: the board's side on 64-bit ARM, under QEMU, against the simulator on this computer."""

import json
import os
import subprocess

import pytest

from tests.flights import sunline
from tests.hal.rigs import PATIENCE_S, bridge_address, running
from tests.paths import ROOT
from tools.arm_python import arm_python
from tools.other_python import UnavailableError

pytestmark = pytest.mark.verify

# Emulation is some twenty times slower.
EMULATED_PATIENCE_S = 600
SLEW = """
spacecraft = "wmap"
duration_s = 300
as_built = "mild"
initial.euler_313_deg = [0, 5, 0]
command = [
    { at_s = 30, name = "set_mode", args.mode = "inertial" },
    { at_s = 32, name = "slew_rsr", args.euler_313_deg = [0, 15, 0] },
]
check = [
    { metric = "pointing_error_deg", euler_313_deg = [0, 15, 0], from_s = 280, max = 0.1 },
    { metric = "attitude_error_deg", from_s = 60, max = 0.05 },
    { metric = "events", contains = "tripped", max = 0 },
]
"""
# It also leaves their bytecode, without which the main process could be too slow to start.
IMPORTS = "import sunline.fly.main_process, platform; print(platform.machine())"


def test_hil_4_a_slew_is_flown_on_aarch64_and_replays_here(tmp_path, measure):
    try:
        python = arm_python()
    except UnavailableError as error:
        pytest.skip(f"no Python for aarch64: {error}")
    board = os.environ | {"PYTHONPATH": str(ROOT), "SUNLINE_FAST": "0"}
    board.pop("PYTHONDONTWRITEBYTECODE", None)
    assert subprocess.check_output([python, "-c", IMPORTS], env=board) == b"aarch64\n"
    (tmp_path / "slew.toml").write_text(SLEW)
    options = ("--port", 0, "--speed", 0, "--out", tmp_path / "sim", "--no-report")
    with running("sim", tmp_path / "slew.toml", *options) as sim:
        words = ("fly", "wmap", "--bridge", bridge_address(sim), "--listen", "127.0.0.1:0")
        program = [python, "-m", "sunline"]
        with running(*words, "--out", tmp_path / "board", program=program, env=board) as flight:
            assert flight.wait(EMULATED_PATIENCE_S) == 0, flight.stdout.read()
        assert sim.wait(PATIENCE_S) == 0, sim.stdout.read()
    pointing, knowledge, _ = json.loads((tmp_path / "sim/summary.json").read_text())["checks"]
    measure("HIL-4", "Pointing after the slew (deg)", pointing["measured"], at_most=0.1)
    measure("HIL-4", "Attitude knowledge (deg)", knowledge["measured"], at_most=0.05)
    replay = sunline("replay", tmp_path / "board")
    print(replay.stdout)
    assert replay.returncode == 0, replay.stderr
