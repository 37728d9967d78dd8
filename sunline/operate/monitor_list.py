"""The monitors that are nearest their limits, for the `watch` screen."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from rich.console import JustifyMethod
from rich.table import Column, Table
from rich.text import Text

from sunline.describe.typed_values import printable
from sunline.operate.limits import Limit

_BAR_WIDTH = 20
_SIDES: tuple[JustifyMethod, ...] = ("left", "right", "left", "left", "right", "left")
_NEAR = 0.8
_FAILING = ("fail", "tripped")


class Nearness(NamedTuple):
    """`share` is the measure over the limit. It is NaN if either is unknown."""

    name: str
    state: str
    value: float
    trips: int
    limit: Limit | None
    share: float


def nearest_first(monitors: Any, limits: Mapping[str, Limit]) -> list[Nearness]:
    """Those that are judging or have tripped. Failing ones come first, then those with trips."""
    rows = []
    for name, state, value, trips in zip(
        monitors.name, monitors.state, monitors.value, monitors.trips, strict=False
    ):
        limit, is_judging = limits.get(name), state in ("pass", *_FAILING)
        if is_judging or trips:
            share = _share(value, limit.value) if limit and is_judging else math.nan
            rows.append(Nearness(name, state, value, trips, limit, share))
    return sorted(
        rows, key=lambda r: (r.state not in _FAILING, not r.trips, -r.share if r.share >= 0 else 1)
    )


def monitor_table(rows: list[Nearness], ascii_only: bool) -> Table:
    columns = [Column(justify=side, no_wrap=True) for side in _SIDES]
    table = Table.grid(*columns, padding=(0, 1))
    for row in rows:
        known = not math.isnan(row.share)
        filled = round(min(max(row.share, 0), 1) * _BAR_WIDTH) if known else 0
        full, empty = "#." if ascii_only else "━─"
        notes = [row.state] * (row.state != "pass") + [f"trips: {row.trips}"] * bool(row.trips)
        table.add_row(
            Text(printable(row.name)),
            Text("unknown" if math.isnan(row.value) else f"{row.value:.3g}"),
            Text(printable(f"of {row.limit.value:g} {row.limit.unit}") if row.limit else ""),
            Text.assemble(full * filled, (empty * (_BAR_WIDTH - filled), "dim")),
            Text(f"{min(row.share, 9.99):.0%}" if known else ""),
            Text(", ".join(notes)),
            style=_style(row),
        )
    return table


def _share(value: float, limit: float) -> float:
    if limit > 0 or math.isnan(value):
        return value / (limit or 1)
    return math.inf if value > 0 else 0.0


def _style(row: Nearness) -> str:
    if row.state in _FAILING:
        return "bold red"
    return "yellow" if row.trips or row.share >= _NEAR else ""
