"""PRF-1: a whole scan, against Basilisk's."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.figures import Figure, UnavailableError
from benchmarks.flights import require_success, scan_bench
from sunline.runs.runner import fly

DURATION_S = 7200
ROUNDS = 5

METHOD = f"""\
Sunline flies {DURATION_S} s of WMAP over the `direct` link, with every sensor model, the
filter, FDC, telemetry and all three logs on disk. Basilisk flies the same scan with its own
modules: dynamics at 0.1 s; a tracker, an IMU, an unscented filter, guidance, control and
recorders at 1 s. Sunline's dynamics take steps of up to 1 s. The two take turns {ROUNDS} times
in one process. Speeds are medians of wall time, without set-up; the ratio is the median over
the pairs."""


def measure() -> list[Figure]:
    try:
        from benchmarks.basilisk_loop import fly_seconds
    except ModuleNotFoundError as error:
        raise UnavailableError("needs the `basilisk` extra") from error
    pairs = [(_our_seconds(), fly_seconds(DURATION_S)) for _ in range(ROUNDS)]
    ours, theirs = (DURATION_S / statistics.median(times) for times in zip(*pairs, strict=True))
    ratio = statistics.median(their_s / our_s for our_s, their_s in pairs)
    return [
        Figure("PRF-1", "Sunline's closed loop", ours, "x real time"),
        Figure("PRF-1", "Basilisk's closed loop", theirs, "x real time"),
        Figure("PRF-1", "Sunline's speed over Basilisk's", ratio, "", at_least=1),
    ]


def _our_seconds() -> float:
    bench = scan_bench(DURATION_S)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        outcome = fly(bench, out=Path(folder))
        elapsed_s = time.perf_counter() - started
    require_success(outcome.failures)
    return elapsed_s
