"""A campaign's report: pass rates, distributions, margins and the worst cases."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from sunline.analyse.report.histogram import histogram
from sunline.analyse.report.page import badge, element, plot, row, section, table, write_page
from sunline.simulate.campaign.cases import Campaign, CaseResult
from sunline.simulate.campaign.summary import HEADINGS, CheckSummary, failures, summarise
from sunline.simulate.judging.verdict import Verdict

_WORST_SHOWN = 3
_FAILURES_SHOWN = 100


def write_report(path: Path, campaign: Campaign, results: Sequence[CaseResult]) -> None:
    checks = summarise(results)
    failed = [result for result in results if not result.passed]
    scenario = campaign.simulation.scenario
    count = (
        f" {len(results) - len(failed)} of {len(results)} cases pass, from seed {scenario.seed}."
    )
    rows = list(map(_check_row, checks))
    write_page(
        path,
        f"{campaign.simulation.name}: {campaign.variant} campaign",
        [element("p", badge(not failed), count), element("p", scenario.description)],
        section("Checks", table(("", *HEADINGS), rows)),
        *([_failed_cases(campaign, failed)] if failed else []),
        section("Distributions", element("div", *map(_distribution, checks), class_="grid")),
        _worst_cases(campaign, checks),
        _ranges_drawn(results),
    )


def _check_row(check: CheckSummary) -> Element:
    *cells, case = check.cells()
    return row(badge(check.passed), *cells, case if _worst_of(check) else "")


def _worst_of(check: CheckSummary) -> list[tuple[int, Verdict]]:
    """A case that passed as well as the best did is not among the worst."""
    best = check.ranked[-1][1]
    return [
        (number, verdict)
        for number, verdict in check.ranked[:_WORST_SHOWN]
        if not verdict.passed or verdict.margin != best.margin
    ]


def _failed_cases(campaign: Campaign, failed: Sequence[CaseResult]) -> Element:
    rows = [
        row(str(each.number), "; ".join(failures(each)), _command(campaign, each.number))
        for each in failed[:_FAILURES_SHOWN]
    ]
    unlisted = len(failed) - len(rows)
    more = [element("p", f"{unlisted} more are in the CSV.")] if unlisted else []
    return section("Failed cases", table(("Case", "What failed", "Fly it again"), rows), *more)


def _worst_cases(campaign: Campaign, checks: Sequence[CheckSummary]) -> Element:
    rows = [
        row(
            verdict.title,
            verdict.measured_text,
            "none" if verdict.margin is None else f"{verdict.margin:.3g}",
            _command(campaign, number),
        )
        for check in checks
        for number, verdict in _worst_of(check)
    ]
    worst = table(("Check", "Measured", "Margin", "Fly it again"), rows)
    return section("Worst cases", worst if rows else element("p", "All cases passed alike."))


def _ranges_drawn(results: Sequence[CaseResult]) -> Element:
    rows = []
    for name in dict.fromkeys(name for result in results for name in result.drawn):
        values = [result.drawn[name] for result in results if name in result.drawn]
        numbers = [value for value in values if not isinstance(value, str)]
        if name == "seed":
            continue
        if numbers:
            rows.append(row(name, f"{min(numbers):.5g}", f"{max(numbers):.5g}"))
        else:
            rows.append(row(name, min(map(str, values)), max(map(str, values))))
    drawn = table(("Quantity", "Lowest", "Highest"), rows)
    return section("What was drawn", drawn if rows else element("p", "Only the noise seed."))


def _distribution(check: CheckSummary) -> Element:
    worst, values = check.worst, check.values
    caption = f"Each case's value nearest to its limit, {worst.limit_text}."
    if unmeasured := len(check.ranked) - len(values):
        caption += f" {unmeasured} failed with nothing to measure."
    title = f"{worst.requirement} {worst.title}".strip()
    return plot(title, histogram(values, worst.min, worst.max), caption)


def _command(campaign: Campaign, number: int) -> Element:
    return element("code", campaign.command(number))
