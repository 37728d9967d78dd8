"""docs/performance.md, written from the figures kept beside it."""

import datetime
import json
import os
import platform
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.figures import Figure

FORMAT_VERSION = 1
DOCS = Path(__file__).parent.with_name("docs")

_INTRODUCTION = """\
# Performance

`make bench` writes this page in one run, on a quiet machine. `python -m benchmarks PRF-1 tasks`
runs only those named, and records nothing. Python is not hard real time: these are measurements,
and no bound is guaranteed.

*Compiled* means the `fast` extra, after `sunline compile`. That needs a C compiler, and takes some
minutes at first; after an edit it compiles only what has changed. `run`, `sim`, `campaign` and the
main process then use the build until the source changes, and give the same bytes. Safehold's
process always runs the source."""


def record(name: str, method: str, figures: Sequence[Figure], order: Sequence[str]) -> None:
    """Other benchmarks keep the figures that they last recorded."""
    data = DOCS / "performance.json"
    known = json.loads(data.read_text("utf-8"))["benchmarks"] if data.exists() else {}
    known[name] = {
        "method": " ".join(method.split()),
        "date": datetime.date.today().isoformat(),
        "machine": _machine(),
        "figures": [each._replace(value=float(f"{each.value:.6g}"))._asdict() for each in figures],
    }
    entries = {key: known[key] for key in order if key in known}
    text = json.dumps({"format": FORMAT_VERSION, "benchmarks": entries}, indent=1)
    data.write_text(text + "\n", "utf-8")
    data.with_suffix(".md").write_text(_page(entries), "utf-8")


def _page(entries: Mapping[str, Any]) -> str:
    every = [Figure(**figure) for entry in entries.values() for figure in entry["figures"]]
    lines = [_INTRODUCTION, "", "| | Figure | Measured | Target | |", "|---|---|---|---|---|"]
    lines += [f"| {' | '.join(each.cells())} |" for each in every if each.headline]
    for name, entry in entries.items():
        rows = [Figure(**figure).cells() for figure in entry["figures"]]
        lines += ["", f"## {rows[0][0]}: `{name}`", "", "| Figure | Measured | Target | |"]
        lines += ["|---|---|---|---|", *(f"| {' | '.join(row[1:])} |" for row in rows), ""]
        where = f"Measured on {entry['date']}: {entry['machine']}."
        lines += textwrap.wrap(f"{entry['method']} {where}", 100, break_on_hyphens=False)
    return "\n".join([*lines, ""])


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    processor = models[0] if models else platform.processor() or platform.machine()
    python = platform.python_version()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {python}"
