"""A review as one offline page, with a Bode plot for each loop and a map of the Sun sensors."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from sunline.analyse.check.coverage import AZIMUTHS_DEG, ELEVATIONS_DEG, Coverage
from sunline.analyse.check.loops import Loop
from sunline.analyse.check.review import Listing, Review, margin_cells
from sunline.analyse.report.page import (
    COLOURS,
    LIMIT_COLOUR,
    badge,
    element,
    packed,
    plot,
    row,
    section,
    table,
    write_page,
)

_SHOWN_DB = 60
_MOST_EYES = 4


def write_review(review: Review, path: Path) -> None:
    findings = [
        row(
            badge(False, "error") if each.fatal else element("span", "warning", class_="medium"),
            each.text,
        )
        for each in review.findings
    ]
    sections = [section("Findings", table(("", "Finding"), findings))] if findings else []
    if review.loops:
        plots = element("div", *map(_bode, review.loops), class_="grid")
        sections.append(_listed(review.margins(), plots))
    sections.append(_listed(review.budgets()))
    if review.sky().rows:
        sections.append(_listed(review.sky(), _sky(review.coverage)))
    header = element("p", badge(review.can_work), review.verdict)
    write_page(path, f"Design check of {review.name}", [header], *sections)


def _listed(listing: Listing, *more: Element) -> Element:
    rows = table(listing.headings, [row(*cells) for cells in listing.rows])
    return section(listing.title, rows, element("p", listing.note, class_="hint"), *more)


def _bode(loop: Loop) -> Element:
    frequencies = loop.tightest.frequencies_hz()
    response = loop.tightest.response(frequencies)
    gain_db = 20 * np.log10(np.abs(response) + 1e-300)
    shown = np.logical_or.accumulate(gain_db < _SHOWN_DB)
    phase_deg = np.degrees(np.angle(-response)) - 180
    # The line is broken where the phase wraps.
    phase_deg[np.abs(np.diff(phase_deg, prepend=phase_deg[0])) > 180] = np.nan
    data = [
        {"x": packed(frequencies[shown]), "y": packed(values[shown]), "yaxis": axis, "name": name}
        | {"mode": "lines", "line": {"color": COLOURS[0]}}
        for values, axis, name in ((gain_db, "y", "dB"), (phase_deg, "y2", "deg"))
    ]
    limits = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": axis, "y0": level, "y1": level}
        | {"line": {"color": LIMIT_COLOUR, "width": 1, "dash": "dash"}}
        for axis, level in (("y", 0), ("y2", -180))
    ]
    layout = {
        "height": 400,
        "showlegend": False,
        "shapes": limits,
        "xaxis": {"type": "log", "title": {"text": "Hz"}, "anchor": "y2", "dtick": 1},
        "yaxis": {"title": {"text": "Gain (dB)"}, "domain": [0.53, 1], "range": [-70, _SHOWN_DB]},
        "yaxis2": {
            "title": {"text": "Phase (deg)"},
            "domain": [0, 0.47],
            "range": [-365, 5],
            "dtick": 90,
        },
    }
    gain, _, phase, *_ = margin_cells(loop.margins)
    caption = f"Margins of {gain} and {phase}" if loop.margins.stable else "Unstable"
    return plot(loop.name, {"data": data, "layout": layout}, f"{caption}; its tightest axis")


def _sky(coverage: Coverage) -> Element:
    grid = {"x": AZIMUTHS_DEG.tolist(), "y": ELEVATIONS_DEG.tolist()}
    shades = [LIMIT_COLOUR, "#fbe3b0", "#bfdcee", "#6db1d8", COLOURS[0]]
    eyes = {
        "type": "heatmap",
        "z": coverage.eyes_lit.astype(int).tolist(),
        "zmin": -0.5,
        "zmax": _MOST_EYES + 0.5,
        "colorscale": [
            [(count + edge) / len(shades), shade]
            for count, shade in enumerate(shades)
            for edge in (0, 1)
        ],
        "colorbar": {
            "title": {"text": "Eyes lit"},
            "tickvals": list(range(_MOST_EYES + 1)),
            "ticktext": [*map(str, range(_MOST_EYES)), f"{_MOST_EYES}+"],
        },
        "hovertemplate": "%{z} lit at %{x}, %{y}<extra></extra>",
    }
    digital = {
        "type": "contour",
        "z": coverage.digital.astype(int).tolist(),
        "contours": {"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"},
        "line": {"color": "#14213a", "width": 2},
        "showlegend": False,
        "hoverinfo": "skip",
    }
    layout = {
        "height": 460,
        "xaxis": {"title": {"text": "Azimuth from +x toward +y (deg)"}, "dtick": 45},
        "yaxis": {"title": {"text": "Elevation toward +z (deg)"}, "dtick": 45},
    }
    has_digital = bool(coverage.digital.any())
    data = [grid | eyes, *([grid | digital] if has_digital else [])]
    caption = "The line bounds the digital sensor's field" * has_digital
    return plot("The Sun in the body frame", {"data": data, "layout": layout}, caption)
