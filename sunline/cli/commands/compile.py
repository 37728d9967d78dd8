"""`sunline compile`."""

import importlib.util
import sys

import typer

from hal import host
from sunline.describe.errors import InputError, missing_extra
from sunline.fly.fast.cache import SWITCH, BuildError, build_folder


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_cycle)


def compile_cycle() -> None:
    """Compile the cycle, to make it faster. It needs the `fast` extra."""
    if host.IS_WINDOWS:
        raise InputError("compile: needs Linux or macOS; all else runs without it, more slowly")
    if not all(map(importlib.util.find_spec, ("mypyc", "setuptools"))):
        raise missing_extra("compile", "fast")
    from sunline.fly.fast.build import build

    if not build_folder().is_dir():
        print("Compiling; the first build takes a few minutes.", file=sys.stderr)
    try:
        folder = build()
    except BuildError as error:
        print(f"{error}\nsunline: compiling failed", file=sys.stderr)
        raise typer.Exit(1) from error
    print(f"Built {folder}\nIt is used until the source changes. {SWITCH}=0 turns it off.")
