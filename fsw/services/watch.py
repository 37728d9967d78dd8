"""One monitor at work: its rule, its last finding, and how long each suspect has been failing."""

import math
from typing import Any

from fsw.services.monitors import REPORT_ONLY, Finding, Measure, Monitor, Runs
from hal.plain_data import plain_data

MONITOR_STATES = ("pass", "fail", "stale", "tripped", "disabled")
# A measure is fading each time that it falls to this share of what it was.
_FADED = 0.8


@plain_data
class _Rule:
    """`rank` is the action's place among the spacecraft's responses, mildest first."""

    limit: float
    persistence_s: float
    action: str
    rank: int


class Watch:
    """It runs every `cycles_apart` cycles, and `turn` says in which of them."""

    def __init__(self, monitor: Monitor, measure: Measure, table_name: str) -> None:
        self.is_slow = monitor.runs is Runs.SLOWLY
        self.cycles_apart = 1
        self.turn = 0
        self.monitor = monitor
        self.measure = measure
        self.table_name = table_name
        self.rule = _Rule(0.0, 0.0, REPORT_ONLY, 0)
        self.enabled = self._commanded = False
        self._table: object = None
        self.finding: Finding = None
        self.failing_s: dict[str, float] = {}
        self.tripped: set[str] = set()
        self.failing_before_patch: set[str] = set()
        self.fading_from: dict[str, float] = {}
        self.nan_reported = False
        self.trips = 0

    def is_due(self, cycle: int) -> bool:
        """A slow monitor that is failing runs in every cycle."""
        return not (cycle - self.turn) % self.cycles_apart or (
            self.is_slow and bool(self.failing_s)
        )

    def state(self) -> str:
        if not self.enabled:
            return "disabled"
        if self.finding is None:
            return "stale"
        return "tripped" if self.tripped else "fail" if self.failing_s else "pass"

    def worst(self) -> float:
        """The last finding's largest value. NaN if it is stale, or has one."""
        if not self.finding:
            return math.nan if self.finding is None else 0.0
        worst = -math.inf
        for value in self.finding.values():
            if value > worst or math.isnan(value):
                worst = value
        return worst

    def may_blame_patch(self, suspect: str) -> bool:
        return self.monitor.patch_can_cause and suspect not in self.failing_before_patch

    def read_rule(self, table: Any) -> None:
        if table is self._table:
            return
        self._table, name = table, self.monitor.name
        action = getattr(table, f"{name}_action")
        self.rule = _Rule(
            getattr(table, self.monitor.limit_key),
            getattr(table, f"{name}_persistence_s"),
            action,
            table.fields[f"{name}_action"].choices.index(action),
        )
        if not self._commanded:
            self.enabled = getattr(table, f"{name}_enabled")

    def enable(self, enabled: bool) -> None:
        """By command, which overrides the table from now on."""
        self.enabled, self._commanded = enabled, True
        self.forget()

    def persist(self, finding: dict[str, float], period_s: float) -> list[str]:
        """The suspects due to trip. Each has its own persistence, so none hides another."""
        self.failing_s = {
            suspect: self.failing_s.get(suspect, 0.0) + period_s
            for suspect, value in finding.items()
            if not value <= self.rule.limit
        }
        self.failing_before_patch.intersection_update(self.failing_s)
        self.tripped.intersection_update(self.failing_s)
        return [
            suspect
            for suspect, failing_s in self.failing_s.items()
            if failing_s + 0.5 * period_s > self.rule.persistence_s and suspect not in self.tripped
        ]

    def excuse_fading(self, finding: dict[str, float]) -> None:
        """Start the persistence again for each suspect whose measure is fading."""
        for suspect, value in finding.items():
            before = self.fading_from.get(suspect, math.inf)
            if value < _FADED * before and self.may_blame_patch(suspect):
                self.fading_from[suspect] = value
                self.failing_s.pop(suspect, None)

    def forget_suspect(self, suspect: str) -> None:
        self.failing_s.pop(suspect, None)
        self.tripped.discard(suspect)

    def forget(self) -> None:
        self.fading_from.clear()
        self.failing_s.clear()
        self.tripped.clear()
        self.failing_before_patch.clear()
        self.nan_reported = False
