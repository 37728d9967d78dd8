"""Compile the hot modules with mypyc. It needs the `fast` extra and a C compiler."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sunline.fly.fast.cache import (
    EXTENSION_SUFFIX,
    PACKAGES,
    SOURCE_ROOT,
    BuildError,
    build_folder,
    hot_sources,
)
from sunline.fly.fast.rewrite import rewritten

BUILDS_KEPT = 4

_SETUP = """
from mypyc.build import mypycify
from setuptools import setup
flags = ["--ignore-missing-imports", "--follow-imports=silent"]
setup(name="cycle", packages=[], ext_modules=mypycify(flags + {sources!r}, opt_level="2",
      debug_level="0", multi_file=False, group_name="sunline_cycle"))
"""


def build() -> Path:
    """The build's folder. It appears whole or not at all."""
    target = build_folder()
    if target.is_dir():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".building-") as scratch:
        work, built = Path(scratch) / "work", Path(scratch) / "built"
        for package in PACKAGES:
            shutil.copytree(
                SOURCE_ROOT / package, work / package, ignore=shutil.ignore_patterns("__pycache__")
            )
        for source in hot_sources():
            (work / source).write_text(rewritten(source), encoding="utf-8")
        _compile(work, built)
        if not target.is_dir():
            built.rename(target)
    _forget_old_builds(target.parent)
    return target


def _compile(work: Path, built: Path) -> None:
    script = _SETUP.format(sources=[str(path) for path in hot_sources()])
    # Fused multiply-adds would round differently from the interpreter. Without interposition,
    # the C compiler may inline one compiled function in another.
    flags = {
        "CFLAGS": f"{os.environ.get('CFLAGS', '')} -ffp-contract=off -fno-semantic-interposition",
        "PYTHONPATH": "",
        "MYPYPATH": "",
    }
    result = subprocess.run(
        [sys.executable, "-P", "-c", script, "-q", "build_ext", "--build-lib", str(built)],
        cwd=work,
        env=os.environ | flags,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if result.returncode or not any(built.glob(f"*{EXTENSION_SUFFIX}")):
        lines = [line for line in result.stdout.splitlines() if ": warning:" not in line]
        raise BuildError("\n".join(lines[-20:]))


def _forget_old_builds(root: Path) -> None:
    builds = sorted(root.glob("[0-9a-f]" * 16), key=lambda path: path.stat().st_mtime)
    for old in builds[:-BUILDS_KEPT]:
        shutil.rmtree(old, ignore_errors=True)
