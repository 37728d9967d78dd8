"""Seeded Hypothesis, and the `measure` and `record_figure` fixtures behind docs/results.md."""

import csv
import json
import math
import os
import signal
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sunline.fly.fast.cache import SWITCH, use_compiled

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests run on the source, unless `make verify` asks for the compiled cycle to speed its long ones.
os.environ.setdefault(SWITCH, "0")
use_compiled()
# A shell ignores SIGINT in a background job, and the tests' children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

MEASURED = Path(__file__).parent.with_name("docs") / "measured"
_measurements = defaultdict(list)
_fault_cases = []


def pytest_addoption(parser):
    parser.addoption(
        "--record", action="store_true", help="write what `measure` saw to docs/measured"
    )


@pytest.fixture
def measure(record_property):
    """Assert a requirement's limit on one value or many, and note the worst for the results page.

    measure("ACQ-1", "Time to 25 deg (s)", times, at_most=420)
    """

    def check(requirement, what, values, at_most=None, at_least=None):
        values = _numbers(values)
        assert at_most is not None or at_least is not None, "with no limit, use `record_figure`"
        record_property("measured", json.dumps([requirement, what, at_least, at_most, values]))
        for value in values:
            assert at_most is None or value <= at_most, f"{requirement} {what}: {value} > {at_most}"
            assert at_least is None or value >= at_least, (
                f"{requirement} {what}: {value} < {at_least}"
            )

    return check


@pytest.fixture
def record_figure(record_property):
    """Note a figure that has no meaningful bound. The results page shows it without a limit.

    record_figure("ROB-1", "Attitude error as built (arcsec)", errors)
    """

    def note(requirement, what, values):
        values = _numbers(values)
        assert all(map(math.isfinite, values)), f"{requirement} {what}: {values}"
        record_property("measured", json.dumps([requirement, what, None, None, values]))

    return note


def _numbers(values):
    numbers = [float(v) for v in values] if hasattr(values, "__iter__") else [float(values)]
    assert numbers
    return numbers


def pytest_runtest_logreport(report):
    if report.when == "call":
        _fault_cases.extend(
            json.loads(v) for key, v in report.user_properties if key == "fault_case"
        )
        # `make verify` runs a function's quick and long cases apart, and both must count.
        test = report.nodeid.partition("[")[0] + " (long)" * ("verify" in report.keywords)
        _measurements[test] += [
            json.loads(v) for key, v in report.user_properties if key == "measured"
        ]


def pytest_sessionfinish(session):
    """One file for each test module. A test function that ran replaces all of its earlier rows."""
    if not session.config.getoption("--record") or hasattr(session.config, "workerinput"):
        return
    if _fault_cases:
        _write_fault_matrix()
    for test, seen in _measurements.items():
        if seen:
            module, _, function = test.partition("::")
            name = "_".join(Path(module).with_suffix("").parts[1:]).replace("test_", "")
            path = MEASURED / f"{name}.json"
            known = json.loads(path.read_text()) if path.exists() else {}
            MEASURED.mkdir(exist_ok=True)
            path.write_text(
                json.dumps(known | {function: _rows(seen)}, indent=1, sort_keys=True) + "\n"
            )


def _write_fault_matrix():
    path = MEASURED / "fault_matrix.csv"
    known = list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []
    cases = {(row["mode"], row["device"], row["kind"]): row for row in known + _fault_cases}
    MEASURED.mkdir(exist_ok=True)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(_fault_cases[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(cases[key] for key in sorted(cases))


def _rows(seen):
    gathered = defaultdict(list)
    for *key, values in seen:
        gathered[tuple(key)] += values
    return [
        {
            "requirement": requirement,
            "what": what,
            "at_least": at_least,
            "at_most": at_most,
            "lowest": float(f"{min(values):.6g}"),
            "highest": float(f"{max(values):.6g}"),
            "cases": len(values),
        }
        for (requirement, what, at_least, at_most), values in gathered.items()
    ]
