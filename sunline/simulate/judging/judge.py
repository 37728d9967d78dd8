"""Checks judged as the truth streams by, in constant memory."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sunline.simulate.judging.conduct import COUNTS
from sunline.simulate.judging.metric import Metric
from sunline.simulate.judging.truth import Array, Truth
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.scenario.model import ATTITUDE, COUNTED, TARGET_KEYS, Check, Condition
from tlm_cmd.fields import FieldError, unknown_name

MODE, EVENTS = "mode", "events"
_TIME_SLACK_S = 1e-6
_KEYS_IN_VERDICT = (
    *("requirement", "metric", "statistic", "from_s", "within", "advisory"),
    *(key for keys in TARGET_KEYS.values() for key in keys),
)


class _Tally:
    """Running sums for one check."""

    def __init__(self, check: Check, metrics: Mapping[str, Metric], duration_s: float) -> None:
        self.check = check
        self._metrics = metrics
        self.until_s = duration_s if check.until_s is None else check.until_s
        self.count = self.missing = self.inside = 0
        self.counted: float = 0
        self.total = self.squares = self.settled_s = 0.0
        self.lowest, self.highest, self.final = math.inf, -math.inf, math.nan
        metric = metrics.get(check.metric)
        self._cycles_apart = metric.cycles_apart if metric else 1
        self._cycles_without_value = 0

    def add(self, truth: Truth, period_s: float) -> None:
        check, times = self.check, truth["time_s"]
        rows = (times >= check.from_s - _TIME_SLACK_S) & (times <= self.until_s + _TIME_SLACK_S)
        if check.where and rows.any():
            rows &= self._holds(check.where, truth)
        if self._cycles_apart > 1:
            rows &= ~self._between_packets(self._values(check, truth))
        if check.metric in COUNTED or not rows.any():
            return
        values = self._values(check, truth)[rows]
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
                last_s = float(times[rows][outside][-1])
                self.settled_s = last_s + self._cycles_apart * period_s - check.from_s

    def _between_packets(self, values: Array) -> NDArray[np.bool_]:
        """A cycle in which a packet was due is not among them, so a lost estimate still fails."""
        cycles = np.arange(len(values))
        before = -1 - self._cycles_without_value
        since = cycles - np.maximum.accumulate(np.where(np.isnan(values), before, cycles))
        self._cycles_without_value = int(since[-1])
        return np.asarray(since % self._cycles_apart > 0)

    def add_count(self, time_s: float, amount: float) -> None:
        if self.check.from_s - _TIME_SLACK_S <= time_s <= self.until_s + _TIME_SLACK_S:
            self.counted += amount

    def verdict(self) -> Verdict:
        check = self.check
        low, high = (1.0, None) if check.metric == MODE else (check.min, check.max)
        unmeasured = Verdict(
            **{key: getattr(check, key) for key in _KEYS_IN_VERDICT},
            title=self._title() + (", advisory" if check.advisory else ""),
            until_s=self.until_s,
            min=low,
            max=high,
            where=check.where.text if check.where else "",
            passed=False,
            measured=None,
            note=self._why_unmeasured(),
        )
        if unmeasured.note:
            return unmeasured
        values = self._measures()
        margins = [(value - low, value) for value in values if low is not None]
        margins += [(high - value, value) for value in values if high is not None]
        margin, measured = min(margins)
        lowest, highest = values if len(values) == 2 else (None, None)
        return replace(
            unmeasured,
            passed=margin >= 0,
            measured=measured,
            margin=margin,
            lowest=lowest,
            highest=highest,
        )

    def _values(self, of: Check | Condition, truth: Truth) -> Array:
        if of.metric in self._metrics:
            return self._metrics[of.metric].compute(truth, self.check)
        if of.metric == MODE:
            return np.asarray(truth.modes == of.equals, dtype=np.float64)
        return truth[of.metric]

    def _holds(self, where: Condition, truth: Truth) -> NDArray[np.bool_]:
        values = self._values(where, truth)
        if where.metric == MODE:
            return values > 0
        low = -math.inf if where.min is None else where.min
        return (values >= low) & (values <= (math.inf if where.max is None else where.max))

    def _why_unmeasured(self) -> str:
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
        return check.title or self._subject() + (
            f", where {check.where.text}" if check.where else ""
        )

    def _subject(self) -> str:
        check = self.check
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


def check_metrics(
    check: Check, metrics: Mapping[str, Metric], columns: Sequence[str], others: Sequence[str] = ()
) -> None:
    """Refuse a metric that this run cannot give, and a target that is missing or of no use."""
    usable = {name: each for name, each in metrics.items() if each.needs in columns}
    named = {"metric": check.metric} | ({"where.metric": check.where.metric} if check.where else {})
    for key, name in named.items():
        if name in metrics and name not in usable:
            cause = f"this run has no {metrics[name].needs} in its truth"
            raise FieldError(f"{key}: {name} needs an orbit or a device that is absent: {cause}")
        if name not in (names := [*usable, *others, *columns]):
            raise FieldError(f"{key}: {unknown_name('metric', name, names)}")
    needed = {usable[name].target for name in named.values() if name in usable} - {""}
    for kind in sorted(needed ^ check.targets):
        keys = (" or " if kind == ATTITUDE else " with ").join(f"`{k}`" for k in TARGET_KEYS[kind])
        takers = " or ".join(name for name, each in metrics.items() if each.target == kind)
        raise FieldError(f"{keys} goes with {takers}, and no other metric")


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
        self._columns = columns
        self._duration_s = duration_s
        self._period_s = period_s
        self._tallies: list[_Tally] = []

    def add_check(self, check: Check) -> None:
        check_metrics(check, self._metrics, self._columns, [MODE, *COUNTED])
        self._tallies.append(_Tally(check, self._metrics, self._duration_s))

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
