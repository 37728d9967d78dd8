"""Fly the published campaigns, and write docs/campaigns-results.md from what was flown.

The set is every variant of every shipped scenario that has a `[campaign]` section. Cases already
flown are kept, unless the scenario or the code has changed since.
"""

import argparse
import datetime
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import sunline.simulate.campaign  # noqa: F401  It must come first, to load the compiled build.
from sunline.analyse.report.campaign_page import write_report
from sunline.cli.campaign_display import counting_cases, print_results
from sunline.describe.errors import InputError
from sunline.simulate.campaign.cases import Campaign, CaseResult
from sunline.simulate.campaign.journal import (
    CASES,
    MAX_RUNS,
    REPORT,
    ChangedCampaignError,
    run_campaign,
)
from sunline.simulate.campaign.ranges import variants_of
from sunline.simulate.campaign.summary import HEADINGS, failures, summarise, write_csv
from sunline.simulate.campaign.workers import (
    WorkerLostError,
    Workers,
    cluster_workers,
    local_workers,
)
from sunline.simulate.scenario.library import load_simulation, shipped_scenarios
from tools.markdown import table

FORMAT_VERSION = 1
ROOT = Path(__file__).parent.parent
# By campaign, or else by scenario.
RUNS = {
    "acquisition": 1000,
    "scan": 1000,
    "cubesat": 50,
    "scan-as_built": 500,
    "sampex_orbit-as_built": 500,
    "cubesat-as_built": 500,
    "leo_3u": 20,
    "leo_3u-as_built": 500,
    "leo_6u": 5,
    "leo_6u-as_built": 500,
    "acquisition-as_built": 100,
    "thruster_inertial-as_built": 100,
    "two_wheel_science-as_built": 50,
    "one_wheel_science-as_built": 50,
    # Over 2,000 in all.
    "single_fault": 150,
    "single_fault-nominal": 250,
    "single_fault-scan": 350,
    "cubesat_single_fault": 100,
    "sampex_single_fault": 100,
    "leo_3u_single_fault": 50,
    "leo_6u_single_fault": 50,
}
DEFAULT_RUNS = 200
_FAILURES_SHOWN = 3

_INTRODUCTION = """\
# Campaign results

`make campaigns` writes this page; [campaigns.md](campaigns.md) explains the ranges and columns.
`nominal` varies the start, the date and the noise. `dispersed` adds errors of inertia and
alignment that the flight software is not told of. `as_built` draws every departure of
[an as-built spacecraft](scenarios.md#as-built) at once, and compares FDC with none; its errors are
advisory, set beside the papers' limits. The `single_fault` scenarios add one random fault to that.
Every check is judged on the simulator's truth.
To fly a case again: `sunline campaign SCENARIO --variant VARIANT --case N`.
"""

Entry = dict[str, Any]


def published() -> list[Campaign]:
    simulations = map(load_simulation, shipped_scenarios().values())
    return [
        Campaign(simulation, variant)
        for simulation in simulations
        if simulation.scenario.campaign
        for variant in variants_of(simulation)
    ]


def published_runs(campaign: Campaign) -> int:
    return RUNS.get(campaign.name, RUNS.get(campaign.simulation.name, DEFAULT_RUNS))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m tools.campaigns", description=__doc__)
    parser.add_argument("names", nargs="*", help="only these, as SCENARIO or SCENARIO-VARIANT")
    parser.add_argument("--runs", type=int, help="cases of each, in place of the published count")
    parser.add_argument("--workers", type=int, help="processes; by default, one for each core")
    parser.add_argument("--scheduler", help="fly on this Dask cluster")
    parser.add_argument("--out", type=Path, default=ROOT / "runs" / "campaigns")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    parser.add_argument("--page-only", action="store_true", help="fly nothing")
    options = parser.parse_args(arguments)
    campaigns, names = published(), set(options.names)
    if unknown := names - {name for c in campaigns for name in (c.name, c.simulation.name)}:
        parser.error(f"{min(unknown)} is not among {', '.join(c.name for c in campaigns)}")
    if options.runs is not None and not 1 <= options.runs <= MAX_RUNS:
        parser.error(f"--runs is outside 1 to {MAX_RUNS}")
    chosen = [c for c in campaigns if not names or names & {c.name, c.simulation.name}]
    scheduler = options.scheduler
    workers = cluster_workers(scheduler) if scheduler else local_workers(options.workers)
    passed = True
    for campaign in [] if options.page_only else chosen:
        runs = options.runs or published_runs(campaign)
        results = _fly(campaign, runs, options.out / campaign.name, workers)
        passed &= all(result.passed for result in results)
        _publish(options.docs, campaigns, {campaign.name: _entry(results)})
    _publish(options.docs, campaigns, {})
    return 0 if passed else 1


def _fly(campaign: Campaign, runs: int, folder: Path, workers: Workers) -> list[CaseResult]:
    with counting_cases(campaign, runs) as count:
        try:
            results = run_campaign(campaign, runs, folder, workers, count)
        except ChangedCampaignError:
            results = run_campaign(campaign, runs, folder, workers, count, restart=True)
    write_csv(folder / CASES, campaign, results)
    write_report(folder / REPORT, campaign, results)
    print_results(campaign, results)
    return results


def _entry(results: Sequence[CaseResult]) -> Entry:
    failed = [result for result in results if not result.passed]
    return {
        "date": datetime.date.today().isoformat(),
        "flown": len(results),
        "passed": len(results) - len(failed),
        "checks": [" | ".join(check.cells()) for check in summarise(results)],
        "failures": [f"Case {r.number}: {failures(r)[0]}" for r in failed[:_FAILURES_SHOWN]],
    }


def _publish(docs: Path, campaigns: Sequence[Campaign], news: dict[str, Entry]) -> None:
    data = docs / "campaigns-results.json"
    known = (json.loads(data.read_text("utf-8"))["campaigns"] if data.exists() else {}) | news
    entries = {c.name: known[c.name] for c in campaigns if c.name in known}
    text = json.dumps({"format": FORMAT_VERSION, "campaigns": entries}, indent=1)
    data.write_text(text + "\n", "utf-8")
    data.with_suffix(".md").write_text(_page(campaigns, entries), "utf-8")


def _page(campaigns: Sequence[Campaign], entries: dict[str, Entry]) -> str:
    overview, details = [], []
    for campaign in campaigns:
        name, entry = f"`{campaign.simulation.name}`", entries.get(campaign.name)
        if entry is None:
            overview.append((name, campaign.variant, "0", "", ""))
            continue
        flown, passed = entry["flown"], entry["passed"]
        share = f"{passed} ({100 * passed / flown:.4g} %)"
        overview.append((name, campaign.variant, str(flown), share, entry["date"]))
        details += ["", f"## {name}, {campaign.variant}", ""]
        details.append(table(HEADINGS, [check.split(" | ") for check in entry["checks"]]))
        if entry["failures"]:
            details += ["", "The first failures:", "", *(f"- {f}" for f in entry["failures"])]
    headings = ("Scenario", "Variant", "Cases flown", "Passed", "Date")
    return "\n".join([_INTRODUCTION, table(headings, overview), *details, ""])


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (InputError, WorkerLostError, KeyboardInterrupt) as error:
        sys.exit(str(error) or "Interrupted; run it again to resume.")
