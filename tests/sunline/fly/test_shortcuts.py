"""The build's short cuts through Python's own calls change nothing that a program can see."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from sunline.fly.fast.build import compile_modules

CASES, SCRIPT = (Path(__file__).with_name(f"shortcut_{name}.py") for name in ("cases", "script"))


def printed(folder):
    """Python's debugging allocator stops the run if memory is misused."""
    done = subprocess.run(
        [sys.executable, "-P", SCRIPT],
        env=os.environ
        | {"PYTHONPATH": str(folder), "PYTHONMALLOC": "debug", "PYTHONHASHSEED": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.mark.verify
@pytest.mark.skipif(
    not (find_spec("mypyc") and shutil.which("cc")), reason="needs the `fast` extra"
)
def test_compiled_code_gives_raises_and_frees_what_the_source_does(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    shutil.copy(CASES, tmp_path)
    # mypyc makes a library only of several modules.
    (tmp_path / "other.py").write_text("")
    compile_modules(tmp_path, [Path(CASES.name), Path("other.py")], tmp_path / "built")
    expected = printed(tmp_path)
    assert printed(tmp_path / "built") == expected
    assert "False" not in expected
    assert expected[-1] == "None"
