"""Panels of the attitude estimate and the sensors behind it."""

from collections.abc import Collection

import numpy as np

from fsw.devices.trackers import MAX_TRACKERS
from fsw.estimation.packets import FilterStatus, SensorStatus
from fsw.maths.units import DEG_PER_HOUR
from fsw.services.status import Attitude
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

_ARCSEC_PER_DEG = 3600


def estimation_panels(parts: Collection[str]) -> list[Panel]:
    """Only the Kalman filter knows its own uncertainty."""
    if "kalman" not in parts:
        return [_ATTITUDE_ERROR]
    return [
        *[_sigma_panel(axis, in_arcsec="trackers" in parts) for axis in range(3)],
        *_RESIDUALS,
        _GYRO_BIAS,
        *map(_derived_rate_panel, range(2)),
    ]


def _sigma_panel(axis: int, in_arcsec: bool) -> Panel:
    name, sigmas = XYZ[axis], 3 if in_arcsec else 3 / _ARCSEC_PER_DEG
    error = (
        FromMetric(f"attitude_error_{name}_arcsec")
        if in_arcsec
        else FromTruth(lambda truth: np.degrees(truth.estimate_error[:, axis]))
    )
    bound = FromPacket(FilterStatus, lambda rows: sigmas * rows["sigma_arcsec"][:, axis])
    return Panel(
        f"Attitude error about {name}",
        "arcsec" if in_arcsec else "deg",
        [Line("estimate less truth", error), Line("filter's 3 sigma", bound, "bound")],
        "The 3 sigma omits any misalignment that the sensors share",
        close_up=True,
    )


def _derived_rate_panel(axis: int) -> Panel:
    def line(label: str, key: str) -> Line:
        return Line(label, FromPacket(SensorStatus, lambda rows: np.degrees(rows[key][:, axis])))

    return Panel(
        f"Derived rate about {XYZ[axis]}",
        "deg/s",
        [
            line("from the Sun sensor", "dss_rate_rad_s"),
            line("from a tracker", "tracker_rate_rad_s"),
            line("gyros", "gyro_rate_rad_s"),
            Line("flown", FromPacket(Attitude, lambda r: np.degrees(r["rate_rad_s"][:, axis]))),
        ],
        close_up=True,
        shown_if=FromPacket(FilterStatus, lambda rows: 1.0 * (rows.text("rate_source") != "iru")),
    )


_ATTITUDE_ERROR = Panel(
    "Attitude error",
    "deg",
    [Line(XYZ, FromTruth(lambda truth: np.degrees(truth.estimate_error)))],
    "The estimate less the truth",
)

_RESIDUALS = (
    Panel(
        "Tracker residuals",
        "arcsec",
        [
            Line(
                [f"ast{number} {axis}" for number in range(1, MAX_TRACKERS + 1) for axis in XYZ],
                FromPacket(FilterStatus, lambda rows: rows["tracker_residual_arcsec"]),
            )
        ],
        "Measurement less prediction, in the body frame",
        close_up=True,
        parts=["trackers"],
    ),
    Panel(
        "Sun sensor residuals",
        "arcsec",
        [Line(XYZ, FromPacket(FilterStatus, lambda rows: rows["dss_residual_arcsec"]))],
        close_up=True,
        parts=["dss"],
    ),
)

_GYRO_BIAS = Panel(
    "Gyro bias",
    "deg/h",
    [
        Line(XYZ, FromPacket(FilterStatus, lambda r: r["table_bias_deg_h"] + r["bias_deg_h"])),
        Line(
            [f"true {axis}" for axis in XYZ],
            FromTruth(lambda t: t.vector("drift_{}_rad_s") / DEG_PER_HOUR, "drift_x_rad_s"),
            "dashed",
        ),
    ],
    "The table's bias plus the filter's estimate",
    close_up=True,
    parts=["gyros"],
)
