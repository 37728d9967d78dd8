"""How a failure monitor is declared, and its rule's fields in a table."""

import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from tlm_cmd.declarations import Table, make_table
from tlm_cmd.fields import Field, choice, flag, real

REPORT_ONLY = "report"
DROP = "drop"

# This cycle's values, by the device to blame for each ("" for none). None means stale.
Finding = dict[str, float] | None
Measure = Callable[[], Finding]


class Rule(NamedTuple):
    limit: float
    persistence_s: float
    action: str
    enabled: bool = True


class Runs(enum.Enum):
    """A monitor's rate group. A slow one keeps no state, and runs in every cycle once it fails."""

    EVERY_CYCLE = enum.auto()
    WITH_THE_FILTER = enum.auto()
    SLOWLY = enum.auto()


@dataclass(frozen=True)
class Monitor:
    """`unit` is that of the measure and the limit; it also ends the limit's name in the table.

    `patch_can_cause` is False for a failure that no table could explain, such as silence.
    `rule` is a default, for a monitor whose limit suits a spacecraft of any size.
    A spacecraft has the monitor only if it also has the parts in `only_with`.
    """

    name: str
    unit: str
    meaning: str
    patch_can_cause: bool = True
    rule: Rule | None = None
    only_with: tuple[str, ...] = ()
    runs: Runs = Runs.EVERY_CYCLE

    @property
    def limit_key(self) -> str:
        suffix = self.unit.lower().replace("/", "_")
        return f"{self.name}_limit_{suffix}".rstrip("_")

    @property
    def reason(self) -> str:
        """What a response to its trip is told."""
        return f"monitor {self.name}"


def rule_fields(monitor: Monitor, actions: tuple[str, ...]) -> dict[str, Field]:
    """`actions` are the spacecraft's responses, mildest first."""
    fields = {
        monitor.limit_key: real(monitor.meaning, monitor.unit, 0, 1e6),
        f"{monitor.name}_persistence_s": real("How long it must fail to trip", "s", 0, 86400),
        f"{monitor.name}_action": choice(
            "The response; `sun_acquisition` is the best mode to fall back on",
            (REPORT_ONLY, *actions),
        ),
        f"{monitor.name}_enabled": flag("Whether it runs"),
    }
    if monitor.rule is None:
        return fields
    defaults = zip(fields.items(), monitor.rule, strict=True)
    return {
        key: replace(field, default=field.parse(key, value)) for (key, field), value in defaults
    }


def rules_table(name: str, fields: Mapping[str, Field]) -> type[Table]:
    meaning = "Limit, persistence and response of each failure monitor."
    return make_table(name, meaning, fields, deliberate=True)


def own_rules_table(name: str, monitors: list[Monitor], actions: tuple[str, ...]) -> type[Table]:
    """For monitors that have their rules apart from the `fdc` table's."""
    rows = [rule_fields(monitor, actions) for monitor in monitors]
    return rules_table(name, {key: field for row in rows for key, field in row.items()})


def pass_or_fail(sound: bool) -> Finding:
    """The finding of a monitor that only passes or fails."""
    return {"": 0.0 if sound else 1.0}
