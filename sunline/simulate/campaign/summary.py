"""A campaign's results by check, and as a CSV by case."""

import csv
import math
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sunline.describe.spreadsheet import inert
from sunline.simulate.campaign.cases import Campaign, CaseResult
from sunline.simulate.judging.verdict import Verdict, figure

HEADINGS = ("Id", "Check", "Limit", "Passed", "Median", "Worst", "Margin", "Case")


class CheckSummary(NamedTuple):
    """One check over all cases, as (case, verdict) from the worst to the best."""

    ranked: list[tuple[int, Verdict]]

    @property
    def worst(self) -> Verdict:
        return self.ranked[0][1]

    @property
    def passed(self) -> bool:
        return self.worst.passed

    @property
    def values(self) -> list[float]:
        measured = (check.measured for _, check in self.ranked)
        return [value for value in measured if value is not None and math.isfinite(value)]

    def cells(self) -> list[str]:
        """Under HEADINGS. The median is the case with the median margin."""
        case, worst = self.ranked[0]
        middle = self.ranked[statistics.median_low(range(len(self.ranked)))][1]
        return [
            worst.requirement,
            worst.title,
            worst.limit_text,
            f"{sum(check.passed for _, check in self.ranked)} of {len(self.ranked)}",
            middle.measured_text,
            worst.measured_text,
            "none" if worst.margin is None else figure(worst.margin, 3),
            str(case),
        ]


def summarise(results: Sequence[CaseResult]) -> list[CheckSummary]:
    def badness(pair: tuple[int, Verdict]) -> tuple[float, int]:
        return -math.inf if pair[1].margin is None else pair[1].margin, pair[0]

    return [
        CheckSummary(sorted(((each.number, each.checks[index]) for each in results), key=badness))
        for index in range(len(results[0].checks))
    ]


def failures(result: CaseResult) -> list[str]:
    broken = [check for check in result.checks if check.fails_run]
    return result.problems + [
        f"{_label(check)}: {check.note or check.measured_text}" for check in broken
    ]


def write_csv(path: Path, campaign: Campaign, results: Sequence[CaseResult]) -> None:
    drawn = list(dict.fromkeys(name for result in results for name in result.drawn))
    checks = [
        f"{kind} {number}: {_label(check)}"
        for number, check in enumerate(results[0].checks, start=1)
        for kind in ("check", "margin")
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["case", "passed", *drawn, *checks, "failures", "command"])
        for result in results:
            row = [
                result.number,
                int(result.passed),
                *(result.drawn.get(name) for name in drawn),
                *(value for check in result.checks for value in (check.measured, check.margin)),
                "; ".join(failures(result)),
                campaign.command(result.number),
            ]
            writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in row)


def _label(check: Verdict) -> str:
    return f"{check.requirement} {check.title}".strip()
