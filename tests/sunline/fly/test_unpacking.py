"""Tuples that are taken apart at once mean the same when rewritten, and so do C's functions."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from sunline.fly.fast.build import compile_modules
from tests.sunline.fly.test_compiled import both, outcome


@pytest.mark.parametrize(
    ("body", "is_named"),
    [
        ("(a, b), (c, d) = v, u; return a, b, c, d", True),
        ("(v, a), (u, b) = u, v; return u, v, a, b", True),
        ("(a, *b), c = u, v; return a, b, c", True),
        ("a, b = c = (u.pop(), u.pop(0)); return a, b, c", True),
        ("(a, b), u[a] = v, 7; return u", True),
        ("u, v = v, u; return u, v", False),
        ("(a, b), c, d = u, *v; return a, b, c, d", False),
        ("a = b = (u, v); return a is b", False),
    ],
)
def test_an_assignment_gives_the_same_or_fails_the_same(body, is_named):
    written, compiled, text = both(f"def f(u, v):\n    {body}")
    assert ("_items_0" in text) == is_named
    for u, v in [([2, 3], [0, 1]), ([2, 3, 4], [1, 0]), ([2, 3], [1])]:
        assert outcome(compiled["f"], u[:], v[:]) == outcome(written["f"], u[:], v[:])


def test_a_starred_tuple_is_written_out():
    written, compiled, text = both("def f(u):\n    return '{}{}{}{}'.format(*(1, *u), *(4,))")
    assert "format(1, *u, 4)" in text
    assert compiled["f"]([2, 3]) == written["f"]([2, 3]) == "1234"


@pytest.mark.verify
@pytest.mark.skipif(
    not (find_spec("mypyc") and shutil.which("cc")), reason="needs the `fast` extra"
)
def test_atan2_and_isfinite_from_c_are_pythons(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "angles.py").write_text(
        "import math\ndef f(y: float, x: float) -> str:\n"
        "    return repr((math.atan2(y, x), math.isfinite(y)))"
    )
    compile_modules(tmp_path, [Path("angles.py")], tmp_path / "built")
    script = """
from angles import f
edges = [sign * float(x) for x in "0 5e-324 0.3 113 1e308 inf nan".split() for sign in (1, -1)]
print([f(y, x) for y in edges for x in edges])
"""
    written, compiled = (
        subprocess.check_output([sys.executable, "-c", script], cwd=folder)
        for folder in (tmp_path, tmp_path / "built")
    )
    assert compiled == written
