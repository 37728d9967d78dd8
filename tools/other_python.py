"""What it takes to set up a Python for another kind of computer, whichever that is."""

import hashlib
import subprocess
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from sunline.fly.fast.cache import cache_root

ROOT = Path(__file__).parent.parent


class UnavailableError(Exception):
    """It cannot be set up on this computer. The text says why."""


def dependencies() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return list(project["dependencies"])


def cache_folder(name: str) -> Path:
    """It changes with the dependencies."""
    digest = hashlib.sha256(repr(dependencies()).encode()).hexdigest()[:8]
    return cache_root().with_name(name) / digest


def install_wheels(
    site: Path, version: str, platforms: Sequence[str], requirements: Sequence[str]
) -> None:
    command = [
        *(sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts"),
        *("--only-binary=:all:", f"--python-version={version}", f"--target={site}"),
        *(f"--platform={platform}" for platform in platforms),
    ]
    # Not an UnavailableError: a dependency with no wheel for that computer is a fault of ours.
    subprocess.run([*command, *requirements], check=True, stdout=sys.stderr)


def run(*words: str | Path, environment: Mapping[str, str] | None = None) -> None:
    result = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=environment
    )
    if result.returncode:
        raise UnavailableError(f"{Path(words[0]).name} failed: {result.stderr.strip()[-300:]}")


def print_program(set_up: Callable[[], Path]) -> None:
    try:
        print(set_up())
    except UnavailableError as error:
        sys.exit(str(error))
