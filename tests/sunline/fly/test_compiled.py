"""The compiled cycle is the same program."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim_bridge.parameters import Section
from sunline.fly.fast.build import compile_modules
from sunline.fly.fast.cache import (
    SOURCE_ROOT,
    SWITCH,
    BuildError,
    build_folder,
    hot_sources,
    module_name,
)
from sunline.fly.fast.rewrite import rewrite, rewritten
from sunline.fly.fast.units import Splitter
from tests.flights import sunline
from tlm_cmd.record import Record

IMPORTS = """
from dataclasses import dataclass, field
from typing import Iterable, NamedTuple
from hal.plain_data import plain_data
"""


def both(source):
    """The globals of the module as written and as rewritten, and the rewritten text."""
    for name in ("as_written", "as_rewritten"):
        sys.modules[name] = ModuleType(name)
    written, compiled = vars(sys.modules["as_written"]), vars(sys.modules["as_rewritten"])
    exec(IMPORTS + source, written)
    text = rewrite(IMPORTS + source, written)
    exec(text, compiled)
    return written, compiled, text


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except ValueError:
        return ValueError


@pytest.mark.parametrize(
    ("body", "is_inlined"),
    [
        ("return [x + y for x, y in zip(a, b, strict=True)]", True),
        ("return [x + y for x, y in zip(a, b, strict=False)]", True),
        ("return sum(x * y * z for x, y, z in zip(a, a, b, strict=True))", True),
        ("return {x: z for x, y, z in zip(a, b[1:], a, strict=True)}", True),
        ("return [(n, x) for n, (x, y) in enumerate(zip(a, b, strict=True))]", True),
        ("return [y for x, y in zip(a, [b.pop()] if b else [], strict=True)], b", True),
        ("for x, y in zip(a, b, strict=True): b[0] += x\n    return b", True),
        ("return [x + y for x, y in zip(a[1:], b[1:], strict=True)]", False),
        ("return [x + y for x, y in zip(a, reversed(b), strict=True)]", False),
        ("c = iter(b); return [x + y for x, y in zip(a, c, strict=True)]", False),
        ("return any(x == y for x, y in zip(a, b, strict=True))", False),
        ("for x, y in zip(a, b, strict=True):\n        if x == y: return x", False),
        ("return list(zip(*[a, b], strict=True))", False),
    ],
)
def test_a_zip_gives_the_same_or_fails_the_same(body, is_inlined):
    written, compiled, text = both(f"def f(a, b):\n    {body}")
    assert ("strict" not in text) == is_inlined
    lists = [[], [1], [1, 2], [3, 2, 1]]
    for a, b in ((a, b) for a in lists for b in lists):
        assert outcome(compiled["f"], a[:], b[:]) == outcome(written["f"], a[:], b[:])


def test_a_constant_vector_is_written_out_where_it_is_used():
    written, compiled, text = both("""
from fsw.maths.vectors import UNKNOWN, X_AXIS, Z_AXIS
DOWN = (0.0, -0.0, -1e-300)
def f(X_AXIS):
    return repr([DOWN, UNKNOWN, X_AXIS, Z_AXIS])
""")
    assert "[(0.0, -0.0, -1e-300), UNKNOWN, X_AXIS, (0.0, 0.0, 1.0)]" in text
    assert compiled["f"](7) == written["f"](7)


def test_a_table_is_looked_up_without_a_call():
    written, compiled, text = both("""
from fsw.devices.wheels.table import WheelTable
from fsw.services.tables import Tables
def f(tables=Tables()):
    return tables.of(WheelTable)
""")
    assert ".of(" not in text
    assert compiled["f"]() is written["f"]()


NAMED_TUPLES = both("""
class Pair(NamedTuple):
    x: float
    valid: bool = True
class Open(NamedTuple):
    x: float
    limit: float = float("inf")
class Doubled(Pair):
    def __new__(cls, x):
        return super().__new__(cls, 2 * x)
def f(x):
    return [Pair(x), Pair(x, False), Pair(valid=False, x=x), Pair(*[x]), Open(x), Doubled(x)]
""")


@given(st.floats())
def test_a_named_tuple_is_built_the_same(x):
    written, compiled, text = NAMED_TUPLES
    assert repr(compiled["f"](x)) == repr(written["f"](x))
    assert text.count("_new_tuple(Pair") == 2


@pytest.mark.parametrize(
    ("arguments", "is_direct"),
    [("1, c=next(n)", True), ("a=next(n), b=next(n)", True), ("b=next(n), a=next(n)", False)],
)
def test_a_named_tuples_keywords_are_evaluated_in_their_order(arguments, is_direct):
    written, compiled, text = both(f"""
class Three(NamedTuple):
    a: int
    b: int | None = None
    c: tuple = ()
def f(n):
    return Three({arguments})
""")
    assert ("_new_tuple(Three" in text) == is_direct
    assert repr(compiled["f"](iter([5, 6]))) == repr(written["f"](iter([5, 6])))


def test_only_a_plain_enum_is_hashed_by_identity():
    _, compiled, _ = both("""
import enum
class Plain(enum.Enum):
    A = 1
class Number(enum.IntEnum):
    A = 1
""")
    plain, number = compiled["Plain"], compiled["Number"]
    assert plain.__hash__ is object.__hash__
    assert {plain(1): "plain", 1: "number"} == {plain.A: "plain", number.A: "number"}


def test_only_the_marker_has_a_constructor_written_out():
    body = "\n    x: float\n    y: float = 2.0\n    def sum(self): return self.x + self.y\n"
    source = f"@plain_data\nclass Marked:{body}@dataclass(slots=True, eq=False)\nclass Not:{body}"
    written, compiled, text = both(source)
    assert text.count("def __init__") == 1
    assert "__dataclass_fields__" in vars(compiled["Not"])
    for marked in (written["Marked"], compiled["Marked"]):
        assert (marked(1.0).sum(), marked(y=5.0, x=1.0).sum()) == (3.0, 6.0)
        assert marked(1.0) != marked(1.0)


@pytest.mark.parametrize(
    "member", ["y: list = field(default_factory=list)", "def __post_init__(self): self.x += 1"]
)
def test_a_marked_class_that_is_more_than_plain_data_is_refused(member):
    with pytest.raises(BuildError, match="Marked: is more than fields"):
        both(f"@plain_data\nclass Marked:\n    x: float\n    {member}")


def test_only_a_constant_that_is_bound_once_is_final():
    *_, text = both("FIXED = 1\nCOUNT = 0\ndef f():\n    global COUNT\n    COUNT += 1")
    assert "FIXED: _Final = 1\nCOUNT = 0\n" in text


def test_a_modules_c_does_not_depend_on_the_modules_before_it():
    def unit(n, unused):
        header = f"extern PyObject *CPyStatics[{n + 9}];\nextern int used(void);\n{unused}"
        code = f"__tmp{n} = used(); __tmp{n + 1} = CPyStatics[{n}]; goto __LL{n + 2};"
        return Splitter([header], []).unit("last", code)

    assert unit(5, "") == unit(700, "extern int unused(void);\n")
    assert "extern int used(void);" in unit(5, "")
    assert "__tmp0 = used(); __tmp1 = " in unit(5, "")


def test_class_attributes_keep_their_values():
    base = "class Base:\n    a: tuple[int, ...] = ()\n"
    _, compiled, text = both(f"{base}class C(Base):\n    a = b = (1, 2)\n    c = a")
    assert (compiled["C"].a, compiled["C"].b, compiled["C"].c) == ((1, 2),) * 3
    assert "a: tuple[_Any, ...] = (1, 2)\n    b = (1, 2)\n    c = (1, 2)" in text


def test_class_attributes_that_share_a_list_are_refused():
    with pytest.raises(BuildError, match="can share only a constant"):
        both("class C:\n    a = b = []")


def test_a_declaration_keeps_its_keywords_fields_and_docstring():
    written, compiled, _ = both("""
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real
class Gains(Table, name="gains"):
    "The loop's gains."
    gain: float = real("Gain", "", 0, 9)
    def twice(self): return 2 * self.gain
""")
    found = [names["Gains"](gain=2.0) for names in (written, compiled)]
    assert len({(t.table_name, t.__doc__, t.pack(), t.twice()) for t in found}) == 1


@pytest.mark.verify
@pytest.mark.skipif(
    not (find_spec("mypyc") and shutil.which("cc")), reason="needs the `fast` extra"
)
def test_an_edit_recompiles_only_the_modules_that_it_touches(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    modules = {
        "maths": "def scaled(x: float) -> float:\n    return 2 * x",
        "first": "def name() -> str:\n    return 'first'",
        "last": "from maths import scaled\ndef show(a: list[float], b: list[float]) -> str:\n"
        "    return f'last {[scaled(x) + y for x, y in zip(a, b, strict=True)]}'",
    }
    script = "import first, last; print(first.name(), last.show([1.], [1.])); last.show([1.], [])"

    def built(name, **edits):
        """What the program prints, and which modules were compiled."""
        work = tmp_path / name
        work.mkdir()
        for module, text in (modules | edits).items():
            # The rewrite's own imports are of the project, which is not in this build.
            lines = rewrite(text, {}).splitlines()
            kept = [line for line in lines if "sunline" not in line]
            (work / f"{module}.py").write_text("\n".join(kept))
        compile_modules(work, [Path(f"{module}.py") for module in modules], work / "built")
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=work / "built", capture_output=True, text=True
        )
        assert "ValueError: zip()" in done.stderr
        return done.stdout.strip(), {m for m in modules if any(work.glob(f"unit_*native_{m}.c"))}

    assert built("whole") == ("first last [3.0]", set(modules))
    longer = "def new() -> str:\n    return 'new'\ndef name() -> str:\n    return new() + 'er'"
    assert built("literals", first=longer) == ("newer last [3.0]", {"first"})
    tripled = modules["maths"].replace("2 *", "3 *")
    assert built("inlined", maths=tripled) == ("first last [4.0]", {"maths", "last"})


def test_no_interpreted_class_of_the_cycle_inherits_from_a_compiled_one():
    compiled = set(map(module_name, hot_sources()))
    sources = [*SOURCE_ROOT.glob("fsw/**/*.py"), *SOURCE_ROOT.glob("sim_bridge/*/*.py")]
    interpreted = {module_name(path.relative_to(SOURCE_ROOT)) for path in sources} - compiled
    heirs = [
        f"{name}.{kind.__name__}"
        for name in sorted(interpreted)
        if not name.endswith("__init__") and "emulators" not in name
        for kind in vars(import_module(name)).values()
        if isinstance(kind, type) and kind.__module__ == name
        if not issubclass(kind, Record | Section)
        if any(base.__module__ in compiled for base in kind.__bases__)
    ]
    assert not heirs


def test_every_hot_module_can_be_rewritten():
    for source in hot_sources():
        assert compile(rewritten(source), str(source), "exec")


@pytest.mark.verify
@pytest.mark.skipif(not build_folder().is_dir(), reason="needs `sunline compile`")
@pytest.mark.parametrize(
    "scenario",
    ["demo", "wheel_failure", "cubesat", "sampex_acquisition", "leo_3u", "leo_6u", "air_bearing"],
)
def test_run_1_compiled_and_interpreted_runs_give_the_same_bytes(tmp_path, scenario):
    for switch in "01":
        options = ("--no-report", "--out", tmp_path / switch)
        assert (
            sunline(
                "run", scenario, *options, env=os.environ | {SWITCH: switch}, timeout=600
            ).returncode
            == 0
        )
    for name in ("telemetry.bin", "truth.csv"):
        assert (tmp_path / "0" / name).read_bytes() == (tmp_path / "1" / name).read_bytes()
