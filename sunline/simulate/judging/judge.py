"""Checks judged as the truth streams by, in constant memory."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sunline.simulate.judging.conduct import COUNTS
from sunline.simulate.judging.metrics import Metric
from sunline.simulate.judging.truth import Array, Truth
from sunline.simulate.scenario.model import COUNTED, Check
from tlm_cmd.fields import FieldError, unknown_name

MODE, EVENTS = "mode", "events"
_TIME_SLACK_S = 1e-6


@dataclass(frozen=True)
class Verdict:
    """`measured` is the value nearest to breaking a limit, or None if there was nothing to measure.

    `lowest` and `highest` are the extremes of a peak check. `margin` is negative past a limit.
    """

    requirement: str
    title: str
    metric: str
    statistic: str
    from_s: float
    until_s: float
    min: float | None
    max: float | None
    within: float | None
    quaternion: tuple[float, ...] | None
    euler_313_deg: tuple[float, ...] | None
    passed: bool
    measured: float | None
    margin: float | None = None
    lowest: float | None = None
    highest: float | None = None
    note: str = ""
    advisory: bool = False

    @property
    def fails_run(self) -> bool:
        return not (self.passed or self.advisory)

    @property
    def limit_text(self) -> str:
        low, high = ("" if end is None else figure(end, 6) for end in (self.min, self.max))
        if low and high:
            return low if self.min == self.max else f"{low} to {high}"
        return f"at least {low}" if low else f"at most {high}"

    @property
    def measured_text(self) -> str:
        if self.measured is None:
            return self.note
        if self.lowest is None or self.highest is None or self.min is None or self.max is None:
            return figure(self.measured, 4)
        return f"{figure(self.lowest, 5)} to {figure(self.highest, 5)}"


def figure(value: float, digits: int) -> str:
    """To so many significant digits, or more if the whole number has more."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


class _Tally:
    """Running sums for one check."""

    def __init__(self, check: Check, metric: Metric | None, duration_s: float) -> None:
        self.check = check
        self.metric = metric
        self.until_s = duration_s if check.until_s is None else check.until_s
        self.count = self.missing = self.inside = 0
        self.counted: float = 0
        self.total = self.squares = self.settled_s = 0.0
        self.lowest, self.highest, self.final = math.inf, -math.inf, math.nan

    def add(self, truth: Truth, period_s: float) -> None:
        check, times = self.check, truth["time_s"]
        rows = (times >= check.from_s - _TIME_SLACK_S) & (times <= self.until_s + _TIME_SLACK_S)
        if check.metric in COUNTED or not rows.any():
            return
        values = self._values(truth)[rows]
        self.count += len(values)
        self.missing += int(np.isnan(values).sum())
        self.total += float(values.sum())
        self.squares += float(np.square(values).sum())
        self.lowest, self.highest = (
            min(self.lowest, float(values.min())),
            max(self.highest, float(values.max())),
        )
        self.final = float(values[-1])
        if check.within is not None:
            outside = ~(values <= check.within)
            self.inside += int((~outside).sum())
            if outside.any():
                self.settled_s = float(times[rows][outside][-1]) + period_s - check.from_s

    def add_count(self, time_s: float, amount: float) -> None:
        if self.check.from_s - _TIME_SLACK_S <= time_s <= self.until_s + _TIME_SLACK_S:
            self.counted += amount

    def verdict(self) -> Verdict:
        check = self.check
        low, high = (1.0, None) if check.metric == MODE else (check.min, check.max)
        common = (
            check.requirement,
            self._title() + (", advisory" if check.advisory else ""),
            check.metric,
            check.statistic,
            check.from_s,
            self.until_s,
            low,
            high,
            check.within,
            check.quaternion,
            check.euler_313_deg,
        )
        if note := self._obstacle():
            return Verdict(*common, passed=False, measured=None, note=note, advisory=check.advisory)
        values = self._measures()
        margins = [(value - low, value) for value in values if low is not None]
        margins += [(high - value, value) for value in values if high is not None]
        margin, measured = min(margins)
        lowest, highest = values if len(values) == 2 else (None, None)
        return Verdict(*common, margin >= 0, measured, margin, lowest, highest, "", check.advisory)

    def _values(self, truth: Truth) -> Array:
        if self.metric:
            return self.metric.compute(truth, self.check)
        if self.check.metric == MODE:
            return np.asarray(truth.modes == self.check.equals, dtype=np.float64)
        return truth[self.check.metric]

    def _obstacle(self) -> str:
        check = self.check
        if check.metric not in COUNTED and not self.count:
            return "no cycle in its window"
        if check.statistic == "settling_s":
            return "" if self.final <= (check.within or 0.0) else "never settled"
        missing = math.isnan(self.final) if check.statistic == "final" else self.missing
        return f"no value in {self.missing} cycles" if missing else ""

    def _measures(self) -> list[float]:
        if self.check.metric in COUNTED:
            return [self.counted]
        if self.check.metric == MODE and self.check.statistic == "peak":
            return [self.total / self.count]
        return {
            "peak": [self.lowest, self.highest],
            "mean": [self.total / self.count],
            "rms": [math.sqrt(self.squares / self.count)],
            "final": [self.final],
            "settling_s": [self.settled_s],
            "share": [self.inside / self.count],
        }[self.check.statistic]

    def _title(self) -> str:
        check = self.check
        if check.title:
            return check.title
        if check.metric == MODE:
            return f"Share of cycles in {check.equals}"
        if check.metric == EVENTS:
            return f"Events that say '{check.contains}'"
        if check.metric in COUNTS:
            return COUNTS[check.metric]
        level = "" if check.within is None else f" within {check.within:g}"
        return (
            check.metric
            if check.statistic == "peak"
            else f"{check.metric}, {check.statistic}{level}"
        )


def metric_for(
    check: Check, metrics: Mapping[str, Metric], other_names: Sequence[str]
) -> Metric | None:
    """The metric that a check names, or None if it names one of the others."""
    metric = metrics.get(check.metric)
    if metric is None and check.metric not in other_names:
        raise FieldError(
            f"metric: {unknown_name('metric', check.metric, [*metrics, *other_names])}"
        )
    if bool(metric and metric.needs_target) != bool(check.quaternion or check.euler_313_deg):
        raise FieldError(
            "`quaternion` or `euler_313_deg` goes with pointing_error_deg, and no other metric"
        )
    return metric


class Judge:
    """A check's metric is one of `metrics` or COUNTED, a column of the truth log, or `mode`."""

    def __init__(
        self,
        metrics: Mapping[str, Metric],
        columns: Sequence[str],
        duration_s: float,
        period_s: float,
    ) -> None:
        self._metrics = metrics
        self._other_names = [MODE, *COUNTED, *columns]
        self._duration_s = duration_s
        self._period_s = period_s
        self._tallies: list[_Tally] = []

    def add_check(self, check: Check) -> None:
        metric = metric_for(check, self._metrics, self._other_names)
        self._tallies.append(_Tally(check, metric, self._duration_s))

    def take(self, truth: Truth) -> None:
        for tally in self._tallies:
            tally.add(truth, self._period_s)

    def take_event(self, time_s: float, message: str) -> None:
        for tally in self._tallies:
            phrase = tally.check.contains
            if phrase is not None and phrase.lower() in message.lower():
                tally.add_count(time_s, 1)

    def count(self, metric: str, time_s: float, amount: float) -> None:
        for tally in self._tallies:
            if tally.check.metric == metric:
                tally.add_count(time_s, amount)

    def verdicts(self) -> list[Verdict]:
        return [tally.verdict() for tally in self._tallies]
