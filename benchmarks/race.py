"""Timing a whole flight, compiled and plain, and taking turns at it with Basilisk."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks import flights
from benchmarks.figures import UnavailableError
from fsw.main_core import MainCore
from sunline.fly.fast.cache import SWITCH, build_folder
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly

ROUNDS = 5

# One of those in `flights`, given its duration.
Flight = Callable[[int], Bench]


class Speeds(NamedTuple):
    """Medians over the rounds: three multiples of real time, and our two over Basilisk's."""

    basilisk: float
    compiled: float
    plain: float
    compiled_ratio: float
    plain_ratio: float


def race(flight: Flight, duration_s: int, their_flight_step_s: float) -> Speeds:
    try:
        from benchmarks.basilisk_loop import fly_seconds
    except ModuleNotFoundError as error:
        raise UnavailableError("needs the `basilisk` extra") from error
    rounds = []
    for _ in range(ROUNDS):
        compiled = duration_s / seconds_apart(flight, duration_s, compiled=True)
        theirs = duration_s / fly_seconds(duration_s, their_flight_step_s)
        plain = duration_s / seconds_apart(flight, duration_s, compiled=False)
        rounds.append((theirs, compiled, plain, compiled / theirs, plain / theirs))
    return Speeds(*map(statistics.median, zip(*rounds, strict=True)))


def seconds_apart(flight: Flight, duration_s: int, compiled: bool, logs: bool = True) -> float:
    """In a process of its own, since one cannot hold both the source and the compiled cycle."""
    if compiled and not build_folder().is_dir():
        raise UnavailableError("needs `sunline compile`")
    program = (
        f"from sunline.fly.fast.cache import use_compiled; assert use_compiled() == {compiled};"
        "from benchmarks.race import seconds;"
        f"print(seconds({flight.__name__!r}, {duration_s}, {logs}))"
    )
    switched = os.environ | {SWITCH: str(int(compiled))}
    return float(subprocess.check_output([sys.executable, "-c", program], env=switched))


def seconds(flight: str, duration_s: int, logs: bool) -> float:
    """The wall time of the flight alone, without its set-up."""
    bench = getattr(flights, flight)(duration_s)
    # The first start of a main core imports its parts' code.
    MainCore(bench.simulation.spacecraft.software, bench.simulation.spacecraft.boot)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        outcome = fly(bench, out=Path(folder) if logs else None)
        elapsed_s = time.perf_counter() - started
    flights.require_success(outcome.failures)
    return elapsed_s
