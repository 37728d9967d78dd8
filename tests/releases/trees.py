"""The command line of a source tree: today's, or the release's as git has it."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple

from tests.paths import ROOT

RELEASE = "41a5d44"
PATIENCE_S = 300

_NOT_INHERITED = ("SUNLINE_", "PYTHONDONTWRITEBYTECODE")


class NoHistoryError(Exception):
    """As in a shallow clone, or a source archive."""


class Tree(NamedTuple):
    root: Path

    def python(self, *words, **variables):
        """What it printed. It must succeed."""
        with self._started(words, variables) as process:
            printed = process.communicate(timeout=PATIENCE_S)[0]
        assert process.returncode == 0, printed
        return printed

    def sunline(self, *words):
        return self.python("-m", "sunline", *words)

    @contextlib.contextmanager
    def serving(self, *words):
        """A `sim` or a `fly`, and the loopback address that it announces."""
        with self._started(("-m", "sunline", *words), {}) as process:
            printed = ""
            while "127.0.0.1:" not in (line := process.stdout.readline()):
                printed += line
                assert line, printed
            yield process, line.split()[-1]

    @contextlib.contextmanager
    def _started(self, words, variables):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
        env = inherited | {"PYTHONPATH": str(self.root), "SUNLINE_FAST": "0"} | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = [sys.executable, "-P", *map(str, words)]
        with subprocess.Popen(command, env=env, **pipes) as process:
            try:
                yield process
            finally:
                process.kill()


TODAY = Tree(ROOT)


def export_release(folder):
    try:
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoHistoryError(f"needs git, and commit {RELEASE} in the history") from error
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    tree = Tree(folder)
    assert tree.python("-c", "import fsw; print(fsw.__file__)").startswith(str(folder))
    return tree


@contextlib.contextmanager
def flying(simulator, scenario, flight, spacecraft, folder, speed, *options):
    """One tree's flight software on another's simulator: both processes, and the ground link."""
    sim = ("sim", scenario, "--port", 0, "--speed", speed, "--out", folder / "sim", "--no-report")
    with simulator.serving(*sim) as (plant, bridge):
        fly = ("fly", spacecraft, "--bridge", bridge, "--listen", "127.0.0.1:0", *options)
        with flight.serving(*fly) as (software, address):
            yield plant, software, address
