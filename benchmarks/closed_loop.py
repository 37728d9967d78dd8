"""PRF-1: a whole scan, against Basilisk's."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.figures import Figure, UnavailableError
from benchmarks.flights import require_success, scan_bench
from sunline.fly.fast.cache import SWITCH, build_folder
from sunline.simulate.runs.runner import fly

DURATION_S = 7200
ROUNDS = 9

METHOD = f"""\
Sunline flies {DURATION_S} s of WMAP over the `direct` link, with every sensor model, the
filter, FDC, telemetry and all three logs on disk. Basilisk flies the same scan with its own
modules: dynamics at 0.1 s; a tracker, an IMU, an unscented filter, guidance, control and
recorders at 1 s. Sunline's dynamics take steps of up to 1 s. The two take turns {ROUNDS} times
in one run. Speeds are medians of wall time, without set-up; the ratio is the median over the
rounds. The profile is flat: a cycle is some 1,500 small calls and none is worth more than a
twentieth, so the `fast` extra compiles them all. After installing it, run `sunline compile`,
which needs a C compiler and takes some minutes. `run`, `sim`, `campaign` and the main process
then use the build until the source changes, and give the same bytes. Safehold's process always
runs the source.
Most of the compiled loop's time is still spent in the Python runtime, on the tuples, dicts and
packets that pass between tasks. That work feels a busy host more than Basilisk's does, so on a
shared machine the ratio moves by a tenth or so from run to run."""


def measure() -> list[Figure]:
    try:
        from benchmarks.basilisk_loop import fly_seconds
    except ModuleNotFoundError as error:
        raise UnavailableError("needs the `basilisk` extra") from error
    if not build_folder().is_dir():
        raise UnavailableError("needs `sunline compile`")
    rounds = [(_ours_apart("1"), fly_seconds(DURATION_S), _ours_apart("0")) for _ in range(ROUNDS)]
    compiled, theirs, plain = (DURATION_S / statistics.median(t) for t in zip(*rounds, strict=True))
    ratio = statistics.median(their_s / our_s for our_s, their_s, _ in rounds)
    plain_ratio = statistics.median(their_s / our_s for _, their_s, our_s in rounds)
    return [
        Figure("PRF-1", "Basilisk's closed loop", theirs, "x real time"),
        Figure("PRF-1", "Sunline's, with the `fast` extra", compiled, "x real time"),
        Figure("PRF-1", "Sunline's, in plain Python", plain, "x real time", at_least=1500),
        Figure("PRF-1", "Sunline over Basilisk, with the `fast` extra", ratio, "", at_least=1),
        Figure("PRF-1", "Sunline over Basilisk, in plain Python", plain_ratio, ""),
    ]


def _ours_apart(switch: str) -> float:
    """In a process of its own, since one cannot hold both the source and the compiled cycle."""
    program = (
        "from sunline.fly.fast.cache import use_compiled; use_compiled();"
        "from benchmarks.closed_loop import our_seconds; print(our_seconds())"
    )
    return float(
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | {SWITCH: switch})
    )


def our_seconds() -> float:
    bench = scan_bench(DURATION_S)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        outcome = fly(bench, out=Path(folder))
        elapsed_s = time.perf_counter() - started
    require_success(outcome.failures)
    return elapsed_s
