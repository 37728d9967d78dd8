"""Panels that suit any spacecraft. A family without a module of its own gets just these."""

from collections.abc import Callable

import numpy as np

from fsw.executive_packets import ExecutiveStatus
from fsw.services.status import Attitude
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array

_UNITS = {"deg_s": "deg/s", "m_s": "m/s", "rad_s": "rad/s", "nms": "Nms"} | {
    unit: unit for unit in ("deg", "arcsec", "kg", "m", "s")
}


def metric_panel(name: str, caption: str) -> Panel:
    """For a checked metric that its family does not plot. The name ends in the unit."""
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), "")
    title = name.removesuffix(f"_{ending}").replace("_", " ").capitalize()
    return Panel(title, _UNITS.get(ending, ""), [Line("true", FromMetric(name))], caption)


def on_board(compute: Callable[[Rows], Array], modes: tuple[str, ...] = ()) -> Line:
    """A stand-in for the truth, from the attitude packet."""
    return Line("on board", FromPacket(Attitude, compute, stand_in=True), modes=modes)


SUN_ANGLE_LINES = (
    Line("true", FromMetric("sun_angle_deg")),
    on_board(lambda rows: rows["sun_angle_deg"]),
)

SUN_ANGLE = Panel("Sun angle", "deg", SUN_ANGLE_LINES, "From the solar array normal to the Sun")

BODY_RATES = Panel(
    "Body rates",
    "deg/s",
    [
        Line(XYZ, FromTruth(lambda truth: np.degrees(truth.vector("rate_{}_rad_s")))),
        Line(XYZ, FromPacket(Attitude, lambda rows: np.degrees(rows["rate_rad_s"]), stand_in=True)),
    ],
)

MOMENTUM = Panel(
    "System momentum",
    "Nms",
    [
        Line(
            "on board",
            FromPacket(Attitude, lambda rows: np.linalg.norm(rows["momentum_nms"], axis=1)),
        ),
        Line("true", FromMetric("momentum_nms"), "dashed"),
    ],
    "Body and wheels together",
)

# Shown for every family, after its own panels.
CYCLE_TIMING = Panel(
    "Cycle timing",
    "ms",
    [
        Line("start", FromPacket(ExecutiveStatus, lambda rows: 1e3 * rows["lateness_s"])),
        Line("end", FromPacket(ExecutiveStatus, lambda rows: 1e3 * rows["busy_s"])),
    ],
    "After the cycle's deadline; the worst of each second",
    shown_if=FromPacket(ExecutiveStatus, lambda rows: rows["real_time"]),
)

PANELS = (SUN_ANGLE, BODY_RATES, MOMENTUM)
