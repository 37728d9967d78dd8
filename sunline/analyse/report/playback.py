"""The playback's part of the page: the attitude in 3D and the ground track, on one time slider.

Both are drawn on 2D canvases, by SCRIPTS.
"""

import json
from xml.etree.ElementTree import Element

import numpy as np

from sunline.analyse.report.frames import MAX_SITES
from sunline.analyse.report.gathering import Gathered
from sunline.analyse.report.mode_colours import mode_colour
from sunline.analyse.report.page import data, element, packaged, packed, section
from sunline.simulate.judging.truth import Array

SCRIPTS = ("space.js", "earth.js", "scene.js", "ground_track.js", "playback.js")

_THINNEST_SIDE = 0.15


def sections(run: Gathered) -> list[Element]:
    """None for a run with neither an attitude nor an orbit."""
    known = {name: np.isfinite(column).any() for name, column in run.frames.columns.items()}
    has_orbit = known["position_km"]
    if not (known["q"] or has_orbit):
        return []
    columns = {name: column for name, column in run.frames.columns.items() if known[name]}
    if has_orbit:
        columns["place"] = run.frames.places_deg(run.axis.epoch_s or 0.0)
    axes, end_s = run.hardware.axes, run.axis.end_s
    checked = [(c.latitude_deg, c.longitude_deg) for c in run.checks if c.latitude_deg is not None]
    content = {
        "frames": {
            name: packed(column, "f8" if name in ("time_s", "turned_deg") else "f4")
            for name, column in columns.items()
        },
        "modes": [[*span, mode_colour(span[2])] for span in run.modes.until(end_s)],
        "submodes": run.submodes.until(end_s),
        "eclipses": run.eclipses.until(end_s),
        "sun_axis": axes.sun if axes else None,
        "payload_axis": axes.payload if axes else None,
        "box": _box(run.hardware.inertia_kg_m2),
        "sites": [*run.frames.sites_deg, *checked][:MAX_SITES],
        "land": json.loads(packaged("land.json"))["rings_tenths_of_deg"] if has_orbit else [],
    }
    source = "The truth" if run.has_truth else "The onboard estimate"
    views = [_view("scene", "Attitude", f"{source}. Drag to look round")]
    if has_orbit:
        caption = "By mode, and dotted in eclipse. Land from Natural Earth"
        views.append(_view("ground-track", "Ground track", caption))
    player = element("div", element("div", *views, class_="views"), _controls(), id="playback")
    player.append(data(content))
    return [section("Playback", player)]


def _box(inertia: Array | None) -> list[float]:
    """The sides of a solid box with these moments of inertia, as shares of its diagonal."""
    moments = np.ones(3) if inertia is None else np.diag(inertia)
    squares = np.maximum(moments.sum() - 2 * moments, 0) / moments.sum()
    return [max(float(side), _THINNEST_SIDE) for side in np.sqrt(squares)]


def _view(name: str, title: str, caption: str) -> Element:
    return element(
        "figure",
        element("figcaption", element("h3", title), element("span", caption)),
        element("canvas", role="img", aria_label=title),
        element("div", class_="readouts"),
        id=name,
    )


def _controls() -> Element:
    slider = element("input", type="range", step="any", aria_label="Time")
    return element(
        "div",
        element("button", "Play"),
        element("div", slider, element("canvas"), class_="slider"),
        element("output"),
        element("select", id="speed", aria_label="Speed"),
        element("select", id="view", aria_label="View"),
        class_="controls",
    )
