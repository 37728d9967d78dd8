"""Campaigns as a user runs them: workers, interruptions, outputs and a Dask cluster."""

import contextlib
import csv
import dataclasses
import json
import math
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from sunline.analyse.report.campaign_page import write_report
from sunline.cli.app import build_app
from sunline.describe.errors import InputError
from sunline.simulate.campaign.cases import Campaign, fly_ordered
from sunline.simulate.campaign.journal import read_journal, run_campaign
from sunline.simulate.campaign.workers import local_workers
from sunline.simulate.scenario.library import load_simulation
from tests.flights import SUNLINE, sunline
from tests.paths import SAMPLES
from tools import campaigns

PATIENCE_S = 240
SCENARIO = """
description = "<script>alert(1)</script>"
spacecraft = "wmap"
duration_s = 30

[[check]]
title = "=1+1 <img src=x>"
metric = "sun_angle_deg"
max = 90

[campaign]
attitude = "any"
momentum_nms = [0, 5]
variant.rough.inertia_error = 0.05
"""


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "my $cenario.toml"
    path.write_text(SCENARIO)
    return path


def campaign(*arguments):
    words = ["campaign", *map(str, arguments)]
    return CliRunner().invoke(build_app("campaign"), words, catch_exceptions=False)


def table_of(scenario, out, runs, *options):
    campaign(scenario, "--runs", runs, "--out", out, "--no-report", *(options or ("--workers", 1)))
    return (out / "cases.csv").read_text()


def flown(out):
    journal = out / "cases.jsonl"
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextlib.contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_results_do_not_depend_on_the_workers(scenario, tmp_path):
    sunline("campaign", scenario, "--runs", 6, "--workers", 2, "--out", tmp_path / "b")
    assert table_of(scenario, tmp_path / "a", 6) == (tmp_path / "b" / "cases.csv").read_text()


def test_workers_start_beside_another_thread(scenario):
    plan = Campaign(load_simulation(scenario))
    with ThreadPoolExecutor(1) as thread:
        results = thread.submit(sorted, local_workers(2)(plan, [1, 2])).result()
    assert results == [plan.fly(1), plan.fly(2)]


def test_a_value_within_rounding_of_its_limit_is_plotted(scenario, tmp_path):
    plan = Campaign(load_simulation(scenario))
    result = plan.fly(1)
    result.checks[0] = dataclasses.replace(result.checks[0], measured=math.nextafter(90, 0))
    write_report(tmp_path / "report.html", plan, [result])
    assert "Distributions" in (tmp_path / "report.html").read_text()


def test_a_failed_case_is_reported_with_a_command_that_flies_it_again(scenario, tmp_path):
    options = ("--variant", "Rough", "--seed", 9, "--workers", 1, "--out", tmp_path)
    done = campaign(scenario, "--runs", 8, *options)
    with (tmp_path / "cases.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    measured, margin = (f"{kind} 1: =1+1 <img src=x>" for kind in ("check", "margin"))
    worst = min(rows, key=lambda row: float(row[margin]))
    assert done.exit_code == 1
    assert {row["passed"] for row in rows} == {"0", "1"}
    assert all((float(row[measured]) <= 90) == (row["passed"] == "1") for row in rows)
    assert worst["failures"].startswith("'=1+1")

    page = (tmp_path / "campaign.html").read_text()
    assert worst["command"] in page
    assert "<img src=x>" not in page
    assert "<script>alert" not in page

    again = campaign(*shlex.split(worst["command"])[2:], "--out", tmp_path / "one", "--no-report")
    summary = json.loads((tmp_path / "one" / "summary.json").read_text())
    assert again.exit_code == 1
    assert summary["checks"][0]["measured"] == float(worst[measured])


def test_resuming_flies_only_what_is_missing(scenario, tmp_path):
    out, plan, asked = tmp_path / "out", Campaign(load_simulation(scenario)), []
    table_of(scenario, out, 3)
    journal = out / "cases.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])

    def workers(campaign, numbers):
        asked.extend(numbers)
        return local_workers(1)(campaign, numbers)

    run_campaign(plan, 5, out, workers)
    assert asked == [3, 4, 5]
    assert table_of(scenario, out, 4) == table_of(scenario, tmp_path / "fresh", 4)
    assert flown(out) == 5


@pytest.mark.parametrize(
    "change",
    [
        ("[0, 5]", "[0, 6]"),
        ("max = 90", "max = 91"),
        ("duration_s = 30", "duration_s = 30\nseed = 2"),
        ("duration_s = 30", "duration_s = 30\ntruth.gyros.scale = 1.01"),
    ],
)
def test_a_changed_scenario_is_not_mixed_in(scenario, tmp_path, change):
    before = table_of(scenario, tmp_path, 2)
    scenario.write_text(SCENARIO.replace(*change))
    with pytest.raises(InputError, match="--restart"):
        table_of(scenario, tmp_path, 3)
    assert (flown(tmp_path), (tmp_path / "cases.csv").read_text()) == (2, before)
    table_of(scenario, tmp_path, 1, "--restart")
    assert flown(tmp_path) == 1


def test_a_changed_table_makes_another_campaign(scenario, tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "spacecraft.toml").write_text('family = "wmap"')
    scenario.write_text(SCENARIO.replace('"wmap"', '"."'))
    plan = Campaign(load_simulation(scenario))
    order, fingerprint = plan.order(), plan.fingerprint
    (tmp_path / "tables" / "wheel_control.toml").write_text("damping = 0.7")
    with pytest.raises(InputError, match="a worker has other"):
        fly_ordered(1, order, fingerprint)


def test_two_campaigns_cannot_share_a_folder(scenario, tmp_path):
    plan, workers = Campaign(load_simulation(scenario)), local_workers(1)
    with pytest.raises(InputError, match="another campaign is running"):
        run_campaign(plan, 1, tmp_path, workers, lambda _: run_campaign(plan, 1, tmp_path, workers))


@pytest.mark.parametrize(
    ("workers", "number"), [(1, signal.SIGINT), (2, signal.SIGINT), (2, signal.SIGKILL)]
)
def test_an_interruption_keeps_its_cases_and_leaves_no_worker(scenario, tmp_path, workers, number):
    options = ("--runs", 5000, "--workers", workers, "--out", tmp_path)
    with started(*SUNLINE, "campaign", scenario, *options, stderr=subprocess.PIPE) as process:
        wait_until(lambda: flown(tmp_path) >= 4)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        # The workers hold the same pipe, so it closes only once they have all gone.
        _, errors = process.communicate(timeout=PATIENCE_S)
    if number == signal.SIGINT:
        assert process.returncode == 130
        assert errors.decode().strip() == "sunline: interrupted; run it again to resume"
    assert table_of(scenario, tmp_path, 6) == table_of(scenario, tmp_path / "fresh", 6)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ((), "--runs N or --case N"),
        (("--runs", 1, "--variant", "ruff"), "rough"),
        (("--runs", 1, "--workers", 2, "--scheduler", "127.0.0.1:1"), "not both"),
    ],
)
def test_bad_options_are_refused(scenario, tmp_path, options, complaint):
    with pytest.raises(InputError, match=complaint):
        campaign(scenario, "--out", tmp_path, *options)


def test_a_journal_of_the_first_format_opens():
    with (SAMPLES / "cases-1.jsonl").open("rb") as file:
        _, (result,) = read_journal(file)
    assert (result.number, result.passed, result.checks[0].max) == (1, True, 420)


def test_the_results_page_says_how_many_cases_were_flown(tmp_path):
    options = ["--out", str(tmp_path), "--docs", str(tmp_path), "--workers", "1"]
    assert campaigns.main(["acquisition-nominal", "--runs", "2", *options]) == 0
    page = (tmp_path / "campaigns-results.md").read_text()
    assert "| `acquisition` | nominal | 2 | 2 (100 %) |" in page
    assert "| `scan` | nominal | 0 |" in page


@contextlib.contextmanager
def dask_cluster(folder, size):
    """A real scheduler and its workers on loopback, and a client of theirs."""
    distributed = pytest.importorskip("distributed")
    dask, file = (sys.executable, "-m", "dask"), folder / "dask.json"
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    private += ("--scheduler-file", file)
    worker = (*dask, "worker", *private, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(started(*dask, "scheduler", *private, "--port", 0))
        workers = [stack.enter_context(started(*worker)) for _ in range(size)]
        client = stack.enter_context(distributed.Client(scheduler_file=file, timeout=PATIENCE_S))
        client.wait_for_workers(size, PATIENCE_S)
        yield scheduler, workers, client


@pytest.mark.verify
def test_a_case_that_dask_gives_up_on_ends_the_campaign(scenario, tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    scenario.write_text(SCENARIO.replace("duration_s = 30", "duration_s = 1000000"))
    with dask_cluster(tmp_path, 1) as (_, (worker,), client):
        options = ("--runs", 1, "--scheduler", client.scheduler.address, "--out", tmp_path / "out")
        with started(*SUNLINE, "campaign", scenario, *options, stderr=subprocess.PIPE) as process:
            wait_until(lambda: any(client.processing().values()))
            worker.kill()
            _, errors = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 1
    assert errors.decode() == (
        "sunline: case 1 has lost every worker that tried it; run it again to resume\n"
    )


@pytest.mark.verify
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(scenario, tmp_path):
    out = tmp_path / "out"
    with dask_cluster(tmp_path, 2) as (scheduler, (doomed, _), client):
        options = ("--scheduler", client.scheduler.address, "--out", out)
        with started(*SUNLINE, "campaign", scenario, "--runs", 100, *options) as process:
            wait_until(lambda: flown(out) >= 10)
            doomed.kill()
            assert flown(out) < 100
            process.wait(PATIENCE_S)
        assert len(client.nthreads()) == 1
        on_cluster = (out / "cases.csv").read_text()
        client.close()

        more = (*SUNLINE, "campaign", scenario, "--runs", 1000, *options)
        with started(*more, stderr=subprocess.PIPE, text=True) as process:
            wait_until(lambda: flown(out) > 100)
            scheduler.kill()
            _, errors = process.communicate(timeout=PATIENCE_S)
        assert process.returncode == 1
        assert errors.endswith("was lost; run it again to resume\n")
        assert "Traceback" not in errors
    assert on_cluster == table_of(scenario, tmp_path / "local", 100)


@pytest.mark.verify
def test_a_missing_scheduler_is_named(scenario, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("sunline.simulate.campaign.workers.CONNECT_TIMEOUT_S", 1)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            table_of(scenario, tmp_path, 1, "--scheduler", f"127.0.0.1:{unheard.getsockname()[1]}")
