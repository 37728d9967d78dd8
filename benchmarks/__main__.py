"""Measure speed and memory, and say which targets hold."""

import argparse
import importlib
import os
import sys

from benchmarks.figures import UnavailableError
from benchmarks.page import record

# Each module, and the requirement that it measures. Those that time small things go first, before
# Basilisk fills the process.
BENCHMARKS = {
    "tasks": "PRF-2",
    "real_time": "PRF-2",
    "footprint": "PRF-3",
    "closed_loop": "PRF-1",
    "equal_steps": "PRF-5",
    "orbit": "PRF-5",
    "scaling": "PRF-4",
    "log_size": "PRF-6",
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    known = [*sorted(set(BENCHMARKS.values())), *BENCHMARKS]
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    parser.add_argument("--record", action="store_true", help="rewrite docs/performance.md")
    options = parser.parse_args()
    only = {name.lower() for name in options.only}
    if unknown := only - {name.lower() for name in known}:
        parser.error(f"{min(unknown)} is not among {', '.join(known)}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    verdicts: dict[str, set[str]] = {}
    for name, requirement in BENCHMARKS.items():
        if not only or only & {name, requirement.lower()}:
            verdicts.setdefault(requirement, set()).add(_run(name, options.record))
    print()
    for requirement, seen in sorted(verdicts.items()):
        print(f"{requirement}: {', '.join(sorted(seen - {'pass'})) or 'pass'}")
    return int(any(seen != {"pass"} for seen in verdicts.values()))


def _run(name: str, recording: bool) -> str:
    module = importlib.import_module(f"benchmarks.{name}")
    try:
        figures = module.measure()
    except UnavailableError as error:
        return f"not measured ({name} {error})"
    for figure in figures:
        print("{:6} {:64} {:>20}  {:14} {}".format(*figure.cells()).rstrip(), flush=True)
    if recording:
        record(name, module.METHOD, figures, sorted(BENCHMARKS, key=BENCHMARKS.__getitem__))
    return "pass" if all(figure.passed for figure in figures) else "FAIL"


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
