"""mypyc's front end: the hot modules, rewritten, type-checked and turned into C.

`python -m sunline.fly.fast.translate` runs only this, to find what mypyc refuses.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sunline.fly.fast.cache import PACKAGES, SOURCE_ROOT, BuildError, hot_sources
from sunline.fly.fast.rewrite import rewritten

GROUP = "sunline_cycle"

_SCRIPT = f"""
import json, sys
from mypyc.build import mypycify
from mypyc.ir.ops import ERR_NEVER
from mypyc.ir.rtypes import bool_rprimitive, c_int_rprimitive, float_rprimitive as double
from mypyc.primitives.registry import function_op
# These never raise, and Python's are C's. mypyc would look each up, and box its arguments.
function_op("math.atan2", [double, double], double, "atan2", ERR_NEVER)
function_op("math.isfinite", [double], c_int_rprimitive, "!!isfinite", ERR_NEVER,
            truncated_type=bool_rprimitive)
flags = ["--ignore-missing-imports", "--follow-imports=silent"]
found = mypycify(flags + sys.argv[1:], opt_level="2", debug_level="0", multi_file=True,
                 group_name={GROUP!r})
with open("extensions.json", "w") as file:
    json.dump([(e.name, e.sources, e.extra_compile_args, e.include_dirs) for e in found], file)
"""
_ERROR_PLACE = re.compile(r"([\w/]+\.py):(\d+): error:")


class Extension(NamedTuple):
    """What mypyc would have setuptools build. Paths are relative to the work folder."""

    name: str
    sources: list[str]
    flags: list[str]
    includes: list[str]


def write_sources(work: Path) -> list[Path]:
    """Gives those that are to be compiled."""
    for package in PACKAGES:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(SOURCE_ROOT / package, work / package, ignore=ignored)
    # The public names would have mypy read every ground tool, and their libraries.
    (work / "sunline" / "__init__.py").write_text("")
    for source in hot_sources():
        (work / source).write_text(rewritten(source), encoding="utf-8")
    return hot_sources()


def translate(work: Path, sources: Sequence[Path]) -> list[Extension]:
    """The library that holds all the code, then a stub for each module that loads it from there."""
    result = subprocess.run(
        [sys.executable, "-P", "-c", _SCRIPT, *map(str, sources)],
        cwd=work,
        # The same source must give the same C, or nothing would be found in the cache.
        env=os.environ | {"PYTHONPATH": "", "MYPYPATH": "", "PYTHONHASHSEED": "0"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if result.returncode:
        lines = [line for line in result.stdout.splitlines() if ": warning:" not in line]
        raise BuildError("\n".join(_with_its_code(work, line) for line in lines[-40:]))
    return [Extension(*each) for each in json.loads((work / "extensions.json").read_text())]


def _with_its_code(work: Path, message: str) -> str:
    """Line numbers are those of the rewritten source, which the reader does not have."""
    place = _ERROR_PLACE.match(message)
    if not (place and (work / place[1]).is_file()):
        return message
    code = (work / place[1]).read_text(encoding="utf-8").splitlines()[int(place[2]) - 1 :][:1]
    return f"{message}\n    {''.join(code).strip():.200}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        try:
            translate(Path(folder), write_sources(Path(folder)))
        except BuildError as error:
            sys.exit(str(error))
    print(f"mypyc takes all {len(hot_sources())} modules.")
