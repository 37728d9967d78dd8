"""Ground software that is not today's: tmtccmd, and the first release in both directions."""

import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.flights import SUNLINE
from tests.harness import Flight

ROOT = Path(__file__).parents[3]
RELEASE = "41a5d44"
TMTCCMD = "tmtccmd==8.2.0"

pytestmark = pytest.mark.verify


@pytest.fixture
def tmtccmd(pytestconfig):
    """A folder of its own, as it pins libraries that we use in other versions."""
    folder = pytestconfig.cache.mkdir("tmtccmd")
    if not (folder / "tmtccmd").is_dir():
        install = [sys.executable, "-m", "pip", "install", "-q", "--target", folder, TMTCCMD]
        subprocess.run(install, check=True)
    return folder


def test_gnd_2_tmtccmd_flies_a_pass(tmtccmd, measure):
    with Flight(pause_s=0.02) as flight:
        printed = subprocess.check_output(
            [sys.executable, Path(__file__).with_name("tmtccmd_client.py"), str(flight.port)],
            env=os.environ | {"PYTHONPATH": str(tmtccmd)},
        )
    seen = json.loads(printed)
    # The one failure is the ping that fell due while the schedule was disabled.
    completed = ["SUCCESS"] * 5 + ["FAILURE"] + ["SUCCESS"] * 5
    expected = {"3,6": 0, "3,27": 1, "3,5": 10, "11,2": [], "11,1": [40], "completed": completed}
    wrong = [key for key in expected if seen[key] != expected[key]]
    assert not wrong, seen
    measure("GND-2", "Steps of a pass with tmtccmd that went otherwise", len(wrong), at_most=0)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the repository's history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
    return folder


@pytest.mark.parametrize("older", ["flight software", "tools"])
def test_gnd_2_the_first_release_and_this_one_work_together(release, older, tmp_path):
    def options(tree):
        environment = os.environ | {"PYTHONPATH": str(tree)}
        return {"cwd": tmp_path, "env": environment, "text": True, "stdout": subprocess.PIPE}

    def start(*words):
        process = stack.enter_context(subprocess.Popen([*SUNLINE, *words], **options(flies)))
        stack.callback(process.kill)
        return next(line for line in process.stdout if "127.0.0.1:" in line).split()[-1]

    def typed(*words, status=0):
        done = subprocess.run([*SUNLINE, *words, "--to", link], timeout=120, **options(operates))
        assert done.returncode == status, words
        return done.stdout

    flies, operates = (release, ROOT) if older == "flight software" else (ROOT, release)
    (tmp_path / "idle.toml").write_text('spacecraft = "wmap"\nduration_s = 86400\n')
    with ExitStack() as stack:
        bridge = start("sim", "idle.toml", "--port", "0", "--speed", "10", "--no-report")
        link = start("fly", "wmap", "--bridge", bridge, "--listen", "0")
        typed("send", "set_mode", "mode=observing", status=1)
        typed("send", "ping", "--at", "+1h")
        assert "ping" in typed("send", "schedule_list")
        assert "22.5 -> 20.0" in typed("table", "patch", "scan", "sun_angle_deg=20")
        screen = typed("watch", "--once")
    assert all(text in screen for text in ("wmap at", "LIVE", "Wheels", " 1 rejected"))
    assert "Rejected a command" not in screen
