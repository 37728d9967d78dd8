"""Compile the hot modules with mypyc. It needs the `fast` extra and a C compiler.

Each module's C is compiled by itself, on every core, and kept. After an edit, only the modules
whose C has changed are compiled again.
"""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from hal import host
from sunline.fly.fast.cache import EXTENSION_SUFFIX, build_folder, cache_root
from sunline.fly.fast.objects import Compiler
from sunline.fly.fast.translate import GROUP, Extension, translate, write_sources
from sunline.fly.fast.units import Splitter

BUILDS_KEPT = 4

_MODULE_PREFIX = "__native_"
_SHORTCUTS = Path(__file__).with_name("shortcuts")
_HEADERS = (f"__native_{GROUP}.h", f"__native_internal_{GROUP}.h")


def build() -> Path:
    """The build's folder. It appears whole or not at all."""
    target = build_folder()
    if target.is_dir():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".building-") as scratch:
        work, built = Path(scratch) / "work", Path(scratch) / "built"
        compile_modules(work, write_sources(work), built)
        if not target.is_dir():
            built.rename(target)
    _forget_old_builds(target.parent)
    return target


def compile_modules(work: Path, sources: Sequence[Path], built: Path) -> None:
    """`sources` are relative to `work`, which is on the same file system as the cache."""
    library, *stubs = translate(work, sources)
    compiler = Compiler(cache_root() / "objects", work, library.flags, library.includes)
    objects = _in_parallel(_object_jobs(compiler, work, library))
    _in_parallel([partial(_place_stub, compiler, work, stub, built) for stub in stubs])
    compiler.link(objects, _file_of(library, built))
    compiler.forget_old_entries()


def _object_jobs(compiler: Compiler, work: Path, library: Extension) -> list[Callable[[], Path]]:
    texts = {Path(path).stem: (work / path).read_text("utf-8") for path in library.sources}
    group = texts.pop(f"{_MODULE_PREFIX}{GROUP}")
    headers = [(work / "build" / name).read_text("utf-8") for name in _HEADERS]
    splitter = Splitter(headers, [text for name, text in texts.items() if "maths" in name])
    shortcuts = (_SHORTCUTS / "shortcuts.h").read_text("utf-8")
    # The largest go first, so that the cores finish together.
    jobs: list[Callable[[], Path]] = [
        partial(compiler.module, name, shortcuts + splitter.unit(name, text))
        if name.startswith(_MODULE_PREFIX)
        else partial(compiler.object_file, name, text)
        for name, text in sorted(texts.items(), key=lambda item: (-len(item[1]), item[0]))
    ]
    jobs += [
        partial(compiler.module, f"shortcuts_{path.stem}", shortcuts + path.read_text("utf-8"))
        for path in sorted(_SHORTCUTS.glob("*.c"))
    ]
    return [*jobs, partial(compiler.module, GROUP, splitter.group(group), ["-O0"])]


def _place_stub(compiler: Compiler, work: Path, stub: Extension, built: Path) -> Path:
    text = "".join((work / path).read_text("utf-8") for path in stub.sources)
    made = compiler.library(compiler.module(stub.name, text))
    return Path(shutil.copy(made, _file_of(stub, built)))


def _file_of(extension: Extension, built: Path) -> Path:
    path = built / f"{extension.name.replace('.', '/')}{EXTENSION_SUFFIX}"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _in_parallel(jobs: Sequence[Callable[[], Path]]) -> list[Path]:
    with ThreadPoolExecutor(len(host.usable_cpus())) as pool:
        # On an error or Ctrl-C, `map` cancels the jobs that have not begun.
        return list(pool.map(lambda job: job(), jobs))


def _forget_old_builds(root: Path) -> None:
    builds = sorted(root.glob("[0-9a-f]" * 16), key=lambda path: path.stat().st_mtime)
    for old in builds[:-BUILDS_KEPT]:
        shutil.rmtree(old, ignore_errors=True)
