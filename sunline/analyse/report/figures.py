"""Gathered lines as Plotly figures, in SVG, since a lab computer may have no WebGL."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from sunline.analyse.report.gathering import Gathered, Series, Track
from sunline.analyse.report.mode_colours import mode_colour
from sunline.analyse.report.page import COLOURS, LIMIT_COLOUR, Figure, packed, plain
from sunline.analyse.report.panels import Line, Map, Panel
from sunline.analyse.report.sphere import radius_at
from sunline.analyse.report.summary import InjectedFault
from sunline.analyse.report.thinning import ThinnedLine
from sunline.simulate.judging.verdict import Verdict
from tlm_cmd.declarations import Severity

Trace = dict[str, Any]

_MAX_SHADED_SPANS = 60
_MAX_LIMITS_DRAWN = 60
_RING_STEPS_DEG = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45)
_LIMIT_NAMES = {
    "rms": "RMS limit",
    "mean": "limit of the mean",
    "final": "limit at the end",
    "settling_s": "settling level",
    "share": "level",
}
_INK, _GREY, _SHADOW = "#1c2430", "#8a94a3", "#3a4554"
_SEVERITY_COLOURS = dict(zip(Severity, (_GREY, COLOURS[0], COLOURS[1], LIMIT_COLOUR), strict=True))


def timeline(run: Gathered, faults: Sequence[InjectedFault]) -> Figure:
    end_s = run.axis.end_s
    modes = run.modes.until(end_s)
    lanes = {
        plain(mode): _bars([s for s in modes if s[2] == mode], mode_colour(mode), named=False)
        for mode in dict.fromkeys(mode for _, _, mode in modes)
    }
    if submodes := run.submodes.until(end_s):
        lanes["submode"] = _bars(submodes, "#dde2e9", named=True)
    if eclipses := run.eclipses.until(end_s):
        lanes["eclipse"] = _bars(eclipses, _SHADOW, named=False)
    if faults:
        marks = [(fault.at_s, f"{fault.device} {fault.kind}", _INK) for fault in faults]
        lanes["injected faults"] = _marks(marks, "x")
    if events := run.events.kept:
        # The severe ones are drawn last, on top.
        ranked = sorted(events, key=lambda event: event.severity)
        marks = [(each.time_s, each.message, _SEVERITY_COLOURS[each.severity]) for each in ranked]
        lanes["events"] = _marks(marks, "diamond")
    figure = _time_figure(
        run, [trace | {"y": [lane] * len(trace["x"])} for lane, trace in lanes.items()]
    )
    figure["layout"] |= {
        "height": 70 + 26 * len(lanes),
        "showlegend": False,
        "barmode": "overlay",
        "hovermode": "closest",
        "uniformtext": {"minsize": 10, "mode": "hide"},
        "yaxis": {"type": "category", "range": [len(lanes) - 0.5, -0.5], "fixedrange": True},
    }
    return figure


def time_plot(run: Gathered, panel: Panel, series: Sequence[Series]) -> Figure:
    traces: list[Trace] = []
    first = 0
    for each in series:
        for number, line in sorted(each.columns.items()):
            # A wheel or an axis keeps its colour from plot to plot, whichever others are missing.
            colour = COLOURS[(first + number) % len(COLOURS)]
            if each.line.style in ("bound", "dashed"):
                colour = _INK
            traces += _line_traces(_label(each.line, number), each.line.style, line, colour)
        first += max(each.columns, default=-1) + 1
    checks, end_s = run.checks_on(panel)[:_MAX_LIMITS_DRAWN], run.axis.end_s
    limits = [trace for check in checks for trace in _limit_traces(check, end_s)]
    for trace in {trace["name"]: trace for trace in limits}.values():
        trace["showlegend"] = True
    figure = _time_figure(run, traces + limits)
    figure["layout"] |= {
        "height": 250,
        "showlegend": True,
        "hovermode": "x unified",
        "shapes": _mode_shading(run) + _eclipse_shading(run),
        "yaxis": {"title": {"text": plain(panel.unit), "standoff": 14}, "hoverformat": ".6~g"},
    }
    figure["time"]["close_up"] = _close_up(checks, series, end_s)
    return figure


def map_plot(chart: Map, tracks: Sequence[Track]) -> Figure:
    traces, colours, reach = [], itertools.cycle(COLOURS), 0.0
    for track in tracks:
        colour = next(colours) if track.columns else ""
        share = f": {track.coverage.share:.0%} of the sky" if chart.coverage else ""
        for number, path in track.columns.items():
            reach = max(reach, float(np.nanmax(np.abs(path.points))))
            traces.append(
                {
                    "name": _label(track.line, 0) + share,
                    "legendgroup": _label(track.line, 0),
                    "showlegend": not number,
                    "x": packed(path.points.real),
                    "y": packed(path.points.imag),
                    "mode": "lines" if path.joined and track.line.style != "dots" else "markers",
                    "line": {"color": colour, "width": 0.8 if chart.coverage else 1.3},
                    "marker": {"color": colour, "size": 2.5},
                    "hoverinfo": "skip",
                }
            )
    return {"data": traces, "layout": _map_layout(chart, reach)}


def _time_figure(run: Gathered, traces: list[Trace]) -> Figure:
    axis = {"title": {"text": "time (s)", "standoff": 4}, "exponentformat": "none"}
    return {
        "data": traces,
        "layout": {"xaxis": axis | {"hoverformat": ".8~g"}, "margin": {"l": 136}},
        "time": {"span": [0, run.axis.end_s or 1]},
    }


def _label(line: Line, number: int) -> str:
    label = line.label
    return plain(label.format(number + 1) if isinstance(label, str) else label[number])


def _line_traces(name: str, style: str, line: ThinnedLine, colour: str) -> list[Trace]:
    steps = np.diff(line.times)
    is_even = len(steps) and steps[0] > 0 and np.ptp(steps) < 1e-9
    trace: Trace = {
        "name": name,
        "legendgroup": name,
        **({"x0": line.times[0], "dx": steps[0]} if is_even else {"x": packed(line.times, "f8")}),
        "y": packed(line.values),
        "mode": "lines" if np.isfinite(line.values[1:] + line.values[:-1]).any() else "markers",
        "marker": {"color": colour, "size": 4},
        "line": {
            "color": colour,
            "width": 1.2,
            "dash": "dot" if style == "dashed" else "solid",
            "shape": "hv" if style == "steps" else "linear",
        },
    }
    if style == "dots":
        trace |= {"mode": "markers", "marker": {"color": colour, "size": 3}}
    mirror = {"y": packed(-line.values), "showlegend": False, "hoverinfo": "skip"}
    return [trace, trace | mirror] if style == "bound" else [trace]


def _limit_traces(check: Verdict, end_s: float) -> list[Trace]:
    """A peak's limits bind every sample, and are dashed. Those of other statistics are dotted."""
    levels = {"min": check.min, "max": check.max}
    name = _LIMIT_NAMES.get(check.statistic, "limit")
    if check.within is not None:
        levels = {"max": check.within}
    elif check.statistic in ("rms", "mean") and check.measured is not None:
        name += f" (measured {check.measured_text})"
    name += f", where {check.where}" if check.where else ""
    name = plain(f"{check.requirement} {name}".strip())
    dash = "dash" if check.statistic == "peak" else "dot"
    return [
        {
            "name": name,
            "legendgroup": name,
            "showlegend": False,
            "meta": side,
            "x": [check.from_s, min(check.until_s, end_s)],
            "y": [level, level],
            "mode": "lines",
            "line": {"color": LIMIT_COLOUR, "width": 1.4, "dash": dash},
            "hoverinfo": "skip",
        }
        for side, level in levels.items()
        if level is not None
    ]


def _close_up(
    checks: Sequence[Verdict], series: Sequence[Series], end_s: float
) -> list[tuple[float, float]]:
    """The windows of two-sided checks, or else of any checks, or else the lines' later half."""
    held = [check for check in checks if check.within is None and check.statistic != "final"]
    bands = [check for check in held if check.min is not None and check.max is not None]
    if held:
        return [(check.from_s, check.until_s) for check in bands or held]
    lines = [line for each in series for line in each.columns.values()]
    times = np.concatenate([line.times[np.isfinite(line.values)] for line in lines])
    return [(float(np.median(times)), end_s)]


def _eclipse_shading(run: Gathered) -> list[dict[str, Any]]:
    """None where there are too many to tell apart."""
    spans = run.eclipses.until(run.axis.end_s)
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
    band |= {"layer": "below", "fillcolor": _SHADOW, "opacity": 0.07}
    shown = spans if len(spans) <= _MAX_SHADED_SPANS else []
    return [band | {"x0": start_s, "x1": end_s} for start_s, end_s, _ in shown]


def _mode_shading(run: Gathered) -> list[dict[str, Any]]:
    """A ribbon along the foot of a plot, in the timeline's colours."""
    spans = run.modes.until(run.axis.end_s)
    ribbon = {"type": "rect", "yref": "paper", "y0": 0, "y1": 0.025, "line": {"width": 0}}
    longest = sorted(spans, key=lambda span: span[0] - span[1])[:_MAX_SHADED_SPANS]
    return [
        ribbon | {"x0": start_s, "x1": end_s, "fillcolor": mode_colour(mode), "opacity": 0.7}
        for start_s, end_s, mode in longest
    ]


def _bars(spans: Sequence[tuple[float, float, str]], colour: str, named: bool) -> Trace:
    return {
        "type": "bar",
        "orientation": "h",
        "base": [start_s for start_s, _, _ in spans],
        "x": [end_s - start_s for start_s, end_s, _ in spans],
        "width": 0.7,
        "marker": {"color": colour, "line": {"color": _GREY if named else colour, "width": 1}},
        "text": [plain(label) if named else "" for _, _, label in spans],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hovertext": [plain(f"{label}: {a:.8g} to {b:.8g} s") for a, b, label in spans],
        "hoverinfo": "text",
    }


def _marks(marks: Sequence[tuple[float, str, str]], symbol: str) -> Trace:
    return {
        "x": [time_s for time_s, _, _ in marks],
        "mode": "markers",
        "marker": {"symbol": symbol, "size": 9, "color": [colour for _, _, colour in marks]},
        "hovertext": [plain(f"{time_s:.8g} s: {text}") for time_s, text, _ in marks],
        "hoverinfo": "text",
        "cliponaxis": False,
    }


def _map_layout(chart: Map, reach: float) -> dict[str, Any]:
    reach_deg = np.degrees(2 * np.arcsin(min(reach / 2, 1)))
    step = next(step for step in _RING_STEPS_DEG if 4 * step >= reach_deg)
    rings = {n * step: radius_at(n * step) for n in range(1, 5) if (n - 1) * step <= reach_deg}
    edge = max(rings.values())
    grid = {"line": {"color": "#ccd2da", "width": 1}, "layer": "below"}
    label = {"showarrow": False, "font": {"size": 11}, "bgcolor": "rgba(255,255,255,0.75)"}
    axis = {"visible": False, "range": [-1.12 * edge, 1.12 * edge]}
    return {
        "height": 440,
        "showlegend": True,
        "margin": {"l": 8, "r": 8, "b": 8},
        "xaxis": axis,
        "yaxis": axis | {"scaleanchor": "x"},
        "shapes": [
            grid | {"type": kind, "x0": -x, "x1": x, "y0": -y, "y1": y}
            for kind, x, y in [
                ("line", edge, 0),
                ("line", 0, edge),
                *[("circle", radius, radius) for radius in rings.values()],
            ]
        ],
        "annotations": [
            label | {"text": chart.axes[0], "x": edge, "y": 0, "xanchor": "left"},
            label | {"text": chart.axes[1], "x": 0, "y": edge, "yanchor": "bottom"},
            *[label | {"text": f"{angle:g}°", "x": 0, "y": -r} for angle, r in rings.items()],
        ],
    }
