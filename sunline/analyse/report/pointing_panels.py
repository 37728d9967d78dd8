"""Panels of where the body points, and how it turns."""

import numpy as np

from fsw.axes import AxesTable
from fsw.maths.vectors import Vector, cross
from fsw.modes.earth_pointing import TargetStatus
from fsw.modes.names import NADIR, SUN_SPIN
from fsw.modes.pointing_part import ControlStatus
from fsw.services.status import Attitude
from sunline.analyse.report.panels import (
    XYZ,
    FromMetric,
    FromPacket,
    FromTruth,
    Line,
    Map,
    Panel,
    on_board,
)

SUN_ANGLE_LINES = (
    Line("true", FromMetric("sun_angle_deg")),
    on_board(lambda rows: rows["sun_angle_deg"]),
)


def sun_angle_panel(axes: AxesTable | None) -> Panel:
    normal = f", {_name(axes.sun)}," if axes else ""
    return Panel("Sun angle", "deg", SUN_ANGLE_LINES, f"From the arrays' normal{normal} to the Sun")


def pointing_panels(axes: AxesTable | None) -> list[Panel]:
    """With no `axes`, only those that need none."""
    about_axes = [*_keep_out_panels(axes), _spin_panel(axes)] if axes else []
    return [*_TARGET_PANELS, *about_axes, _BODY_RATES, _CONTROL_ERROR]


def sun_map(axes: AxesTable | None) -> Map:
    axes = axes or AxesTable.parse({})
    right, up = axes.across_sun, cross(axes.sun, axes.across_sun)
    map_from_body = np.array([right, up, axes.sun])
    return Map(
        "The Sun in the body frame",
        [
            Line("true", FromTruth(lambda truth: truth.sun_body @ map_from_body.T, "sun_x")),
            on_board(lambda rows: rows["sun_body"] @ map_from_body.T),
        ],
        f"About {_name(axes.sun)}",
        axes=(_name(right), _name(up)),
    )


def _name(axis: Vector) -> str:
    for letter, part in zip(XYZ, axis, strict=True):
        if abs(part) > 1 - 1e-9:
            return f"{'+' if part > 0 else '-'}{letter}"
    return "({:.2f}, {:.2f}, {:.2f})".format(*axis)


def _keep_out_panels(axes: AxesTable) -> list[Panel]:
    if not axes.keep_out_deg:
        return []
    sensed = FromPacket(TargetStatus, lambda rows: rows["payload_sun_angle_deg"], stand_in=True)
    cone = FromPacket(Attitude, lambda rows: np.full(len(rows.time_s), axes.keep_out_deg))
    lines = [
        Line("true", FromMetric("payload_sun_angle_deg")),
        Line("on board", sensed),
        Line("keep-out", cone, "dashed"),
    ]
    return [Panel("Payload to Sun", "deg", lines, f"From {_name(axes.payload)}")]


def _spin_panel(axes: AxesTable) -> Panel:
    lines = [
        Line("true", FromMetric("rate_about_sun_axis_deg_s")),
        on_board(lambda rows: np.degrees(rows["rate_rad_s"] @ axes.sun)),
    ]
    return Panel("Spin about the Sun axis", "deg/s", lines, close_up=True, modes=[SUN_SPIN])


_TARGET_PANELS = (
    Panel(
        "Nadir error",
        "deg",
        [Line("true", FromMetric("nadir_error_deg"), modes=[NADIR])],
        "From the payload axis to the Earth's centre",
        close_up=True,
    ),
    Panel(
        "Payload to target",
        "deg",
        [Line("on board", FromPacket(TargetStatus, lambda rows: rows["pointing_error_deg"]))],
        "From the estimated payload axis to its nadir, site or star",
        close_up=True,
    ),
    Panel(
        "Elevation at the site",
        "deg",
        [Line("on board", FromPacket(TargetStatus, lambda rows: rows["elevation_deg"]))],
        "Above the ground target's horizon",
    ),
)

_BODY_RATES = Panel(
    "Body rates",
    "deg/s",
    [
        Line(XYZ, FromTruth(lambda truth: np.degrees(truth.vector("rate_{}_rad_s")))),
        Line(XYZ, FromPacket(Attitude, lambda rows: np.degrees(rows["rate_rad_s"]), stand_in=True)),
    ],
)

_CONTROL_ERROR = Panel(
    "Control error",
    "deg",
    [Line(XYZ, FromPacket(ControlStatus, lambda rows: rows["error_deg"]))],
    "From the estimate to the planned attitude",
)
