"""A check's values over a campaign, with each bar on its own side of the limits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sunline.analyse.report.page import LIMIT_COLOUR, Figure
from sunline.simulate.judging.truth import Array

PASS_COLOUR = "#1b7a46"
_BINS = 60


def histogram(values: Sequence[float], least: float | None, most: float | None) -> Figure:
    """The axis spans the limits too, so that the margin can be seen."""
    floor, ceiling = -math.inf if least is None else least, math.inf if most is None else most
    ends = [end for end in (*values, floor, ceiling) if math.isfinite(end)]
    low, high = min(ends), max(ends)
    cases = np.array(values, dtype=float)
    is_count = high - low <= _BINS and all(float(end).is_integer() for end in ends)
    # Counts get a bar each, so the line between passing and failing falls between two bars.
    slack = 0.5 * is_count
    # A value within rounding of its limit leaves no room for bins.
    span = max(abs(low), 1.0) if math.isclose(low, high) else high - low
    width = 1.0 if is_count else span / _BINS
    room = width if is_count else 2 * width
    start, end = low - room, high + room
    passing = cases[(cases >= floor) & (cases <= ceiling)]
    top, bottom = min(ceiling, high) + slack, max(floor, low) - slack
    bars = [
        _bars("pass", passing, *((top, -width) if most is not None else (bottom, width))),
        _bars("fail", cases[cases < floor], floor - slack, -width),
        _bars("fail", cases[cases > ceiling], ceiling + slack, width),
    ]
    zones = [(floor - slack, start), (ceiling + slack, end)]
    return {
        "data": [each for each in bars if each["y"]],
        "layout": {
            "height": 220,
            "showlegend": False,
            "barmode": "overlay",
            "xaxis": {"range": [start, end], "zeroline": False}
            | ({"dtick": math.ceil((end - start) / 8)} if is_count else {}),
            "yaxis": {"title": {"text": "Cases"}},
            "shapes": [shape for zone in zones for shape in _failing_zone(*zone)],
        },
    }


def _bars(verdict: str, cases: Array, edge: float, step: float) -> dict[str, Any]:
    """Bins are counted off from the limit, so that none lies across it."""
    bins, counts = np.unique((cases - edge) // step, return_counts=True)
    return {
        "type": "bar",
        "name": verdict,
        "x": (edge + (bins + 0.5) * step).tolist(),
        "y": counts.tolist(),
        "width": 0.9 * abs(step),
        "marker": {"color": PASS_COLOUR if verdict == "pass" else LIMIT_COLOUR},
    }


def _failing_zone(limit: float, end: float) -> list[dict[str, Any]]:
    if math.isinf(limit):
        return []
    upright = {"x0": limit, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
    dashes = {"color": LIMIT_COLOUR, "dash": "dash", "width": 1.5}
    shade = {"fillcolor": LIMIT_COLOUR, "opacity": 0.06, "line": {"width": 0}}
    return [
        upright | {"type": "line", "x1": limit, "line": dashes},
        upright | {"type": "rect", "x1": end} | shade,
    ]
