"""A campaign's report: pass rates, distributions, margins and the worst cases."""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from sunline.analyse.report.page import (
    COLOURS,
    LIMIT_COLOUR,
    badge,
    element,
    plot,
    row,
    section,
    table,
    write_page,
)
from sunline.simulate.campaign.cases import Campaign, CaseResult
from sunline.simulate.campaign.summary import HEADINGS, CheckSummary, failures, summarise

_BINS = 60
_WORST_SHOWN = 3
_FAILURES_SHOWN = 100


def write_report(path: Path, campaign: Campaign, results: Sequence[CaseResult]) -> None:
    checks = summarise(results)
    failed = [result for result in results if not result.passed]
    scenario = campaign.mission.scenario
    count = (
        f" {len(results) - len(failed)} of {len(results)} cases pass, from seed {scenario.seed}."
    )
    rows = [row(badge(check.passed), *check.cells()) for check in checks]
    write_page(
        path,
        f"{campaign.mission.name}: {campaign.variant} campaign",
        [element("p", badge(not failed), count), element("p", scenario.description)],
        section("Checks", table(("", *HEADINGS), rows)),
        *([_failed_cases(campaign, failed)] if failed else []),
        section("Distributions", element("div", *map(_distribution, checks), class_="grid")),
        _worst_cases(campaign, checks),
        _ranges_drawn(results),
    )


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
        for number, verdict in check.ranked[:_WORST_SHOWN]
    ]
    return section("Worst cases", table(("Check", "Measured", "Margin", "Fly it again"), rows))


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
    """The axis spans the limits too, so that the margin can be seen."""
    worst, values = check.worst, check.values
    limits = [limit for limit in (worst.min, worst.max) if limit is not None]
    ends = [*values, *limits]
    low, high = min(ends), max(ends)
    # A value within rounding of its limit leaves no room for bins.
    room = 0.5 * max(abs(low), 1.0) if math.isclose(low, high) else 0.0
    counts, edges = np.histogram(values, _BINS, (low - room, high + room))
    width = float(edges[1] - edges[0])
    bars = {
        "type": "bar",
        "x": (edges[:-1] + width / 2).tolist(),
        "y": counts.tolist(),
        "width": width,
        "name": "cases",
        "marker": {"color": COLOURS[0]},
    }
    line = {"color": LIMIT_COLOUR, "dash": "dash", "width": 1.5}
    layout = {
        "height": 220,
        "showlegend": False,
        "xaxis": {"range": [edges[0] - 2 * width, edges[-1] + 2 * width]},
        "yaxis": {"title": {"text": "Cases"}},
        "shapes": [
            {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper", "line": line}
            for x in limits
        ],
    }
    caption = f"Each case's value nearest to its limit, {worst.limit_text}."
    if unmeasured := len(check.ranked) - len(values):
        caption += f" {unmeasured} failed with nothing to measure."
    title = f"{worst.requirement} {worst.title}".strip()
    return plot(title, {"data": [bars], "layout": layout}, caption)


def _command(campaign: Campaign, number: int) -> Element:
    return element("code", campaign.command(number))
