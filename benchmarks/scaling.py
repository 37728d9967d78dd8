"""PRF-4: a campaign on two workers, against one."""

import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.figures import Figure, UnavailableError
from benchmarks.flights import SUNLINE, require_success
from benchmarks.host import StolenTime
from sunline.simulate.campaign.journal import CASES
from sunline.simulate.campaign.workers import usable_cores

# About half a minute on one worker: a small real campaign, and not a test of start-up.
RUNS = 200

METHOD = f"""\
The wall time of the whole command `sunline campaign scan --runs {RUNS} --no-report`, start-up
included, with `--workers 1` and `--workers 2` in turn. The two CSV files must be the same."""


def measure() -> list[Figure]:
    if usable_cores() < 2:
        raise UnavailableError("needs two cores")
    stolen = StolenTime()
    (one_s, one_table), (two_s, two_table) = _campaign(1), _campaign(2)
    require_success([] if one_table == two_table else ["the results depend on the workers"])
    ratio = one_s / two_s
    return [
        Figure("PRF-4", f"{RUNS} cases on one worker", one_s, "s"),
        Figure("PRF-4", f"{RUNS} cases on two workers", two_s, "s"),
        Figure(
            "PRF-4",
            "A campaign's speed on two workers over one",
            ratio,
            "",
            at_least=1.8,
            headline=True,
        ),
        stolen.figure("PRF-4"),
    ]


def _campaign(workers: int) -> tuple[float, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        options = ("--runs", str(RUNS), "--workers", str(workers), "--out", folder, "--no-report")
        started = time.perf_counter()
        done = subprocess.run([*SUNLINE, "campaign", "scan", *options], capture_output=True)
        elapsed_s, table = time.perf_counter() - started, Path(folder) / CASES
        require_success([] if table.exists() else [done.stderr.decode()])
        return elapsed_s, table.read_bytes()
