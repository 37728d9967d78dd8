"""The C compiler, with a cache of what it has made. An entry is named by all that went into it."""

import hashlib
import os
import shlex
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from sunline.fly.fast.cache import BuildError

# Enough for about four builds that have nothing in common.
ENTRIES_KEPT = 2000

_FLAGS = (
    # Fused multiply-adds would round differently from the interpreter.
    "-ffp-contract=off",
    # Calls within the build, and into Python, then need no stub.
    "-fno-semantic-interposition",
    "-fno-plt",
    "-Werror=implicit-function-declaration",
)
_PRELUDE = "#include <Python.h>\n#include <CPy.h>\n"


class Compiler:
    """`flags` and `includes` are mypyc's. It may be used from several threads."""

    def __init__(
        self, cache: Path, work: Path, flags: Sequence[str], includes: Sequence[str]
    ) -> None:
        self._cache, self._work = cache, work
        cache.mkdir(parents=True, exist_ok=True)
        self._link = [*_setting("LDSHARED"), *shlex.split(os.environ.get("LDFLAGS", ""))]
        self._compile = [
            *_setting("CC"),
            *shlex.split(sysconfig.get_config_var("CFLAGS")),
            *shlex.split(os.environ.get("CFLAGS", "")),
            *_setting("CCSHARED"),
            *(flag for flag in flags if flag != "-Werror"),
            *_FLAGS,
            *(f"-I{folder}" for folder in (*includes, sysconfig.get_path("include"))),
        ]
        # The versions stand for the headers that the text includes.
        versions = (self._run([*_setting("CC"), "--version"]), sys.version, version("mypy"))
        self._identity = repr((versions, self._compile, self._link))
        # Reading Python's headers takes longer than compiling a small file, so it is done once.
        (work / "prelude.h").write_text(_PRELUDE)
        self._run([*self._compile, "-x", "c-header", "prelude.h", "-o", "prelude.h.gch"])

    def object_file(self, name: str, text: str, flags: Sequence[str] = ()) -> Path:
        entry = self._entry(".o", text, *flags)
        if not _is_kept(entry):
            source = self._work / f"unit_{name}.c"
            source.write_text(text, encoding="utf-8")
            self._make(entry, [*self._compile, *flags, "-c", source.name])
        return entry

    def library(self, object_file: Path) -> Path:
        entry = self._entry(".so", object_file.name)
        if not _is_kept(entry):
            self._make(entry, [*self._link, str(object_file)])
        return entry

    def link(self, objects: Sequence[Path], library: Path) -> None:
        """Not cached, since it differs after any edit."""
        self._run([*self._link, *map(str, objects), "-lm", "-o", str(library)])

    def module(self, name: str, text: str, flags: Sequence[str] = ()) -> Path:
        """As `object_file`, for mypyc's own output, which starts with the prelude's headers."""
        return self.object_file(name, f'#include "prelude.h"\n{text}', flags)

    def forget_old_entries(self) -> None:
        entries = sorted(self._cache.iterdir(), key=lambda path: path.stat().st_mtime)
        for old in entries[:-ENTRIES_KEPT]:
            old.unlink(missing_ok=True)

    def _entry(self, suffix: str, *parts: str) -> Path:
        digest = hashlib.sha256("\0".join((self._identity, *parts)).encode())
        return self._cache / f"{digest.hexdigest()[:32]}{suffix}"

    def _make(self, entry: Path, command: Sequence[str]) -> None:
        """An entry appears whole or not at all."""
        self._run([*command, "-o", entry.name])
        (self._work / entry.name).replace(entry)

    def _run(self, command: Sequence[str]) -> str:
        try:
            done = subprocess.run(
                command, cwd=self._work, capture_output=True, text=True, check=False
            )
        except OSError as error:
            raise BuildError(f"{command[0]}: {error.strerror}; is there a C compiler?") from error
        if done.returncode:
            raise BuildError("\n".join(done.stderr.splitlines()[-20:]))
        return done.stdout


def _setting(name: str) -> list[str]:
    """As setuptools takes it. Another CC links too, unless LDSHARED is also set."""
    value = sysconfig.get_config_var(name) or ""
    if name == "LDSHARED" and "CC" in os.environ:
        value = value.replace(sysconfig.get_config_var("CC"), os.environ["CC"], 1)
    return shlex.split(os.environ.get(name, value))


def _is_kept(entry: Path) -> bool:
    """Asking marks it as recently used."""
    try:
        os.utime(entry)
    except FileNotFoundError:
        return False
    return True
