"""The panels of WMAP's own parts: its scan, and the backup scans."""

import math
from dataclasses import replace

import numpy as np

from sunline.analyse.report.panels import FromMetric, Line, Panel, on_board
from sunline.analyse.report.pointing_panels import SUN_ANGLE_LINES
from sunline.analyse.report.wmap_maps import BACKUP_SCANS, SCAN, SCANS
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array, angle_deg

_Z_AXIS = np.array([0.0, 0.0, 1.0])
# Nearer the Sun line than this, precession and spin cannot be told apart.
_LEAST_CONE_DEG = 5.0


def _euler_rates(rows: Rows) -> tuple[Array, Array]:
    """Precession and spin, in deg/s, from the onboard rate and Sun vector."""
    sun, rate = rows["sun_body"], np.degrees(rows["rate_rad_s"])
    precession = np.sum(rate[:, :2] * sun[:, :2], axis=1) / np.sum(sun[:, :2] ** 2, axis=1)
    precession[rows["sun_angle_deg"] < _LEAST_CONE_DEG] = math.nan
    return precession, rate[:, 2] - precession * sun[:, 2]


PANELS = (
    Panel(
        "Sun angle in the scan",
        "deg",
        [replace(line, modes=SCANS) for line in SUN_ANGLE_LINES],
        close_up=True,
        modes=SCANS,
    ),
    Panel(
        "Spin rate",
        "deg/s",
        [
            Line("true", FromMetric("spin_rate_deg_s"), modes=SCAN),
            on_board(lambda rows: _euler_rates(rows)[1], SCAN),
        ],
        "About +z",
        close_up=True,
        parts=["observing"],
    ),
    Panel(
        "Precession rate",
        "deg/s",
        [
            Line("true", FromMetric("precession_rate_deg_s"), modes=SCAN),
            on_board(lambda rows: _euler_rates(rows)[0], SCAN),
        ],
        "Of +z about the Sun line",
        close_up=True,
        parts=["observing"],
    ),
    Panel(
        "Scan angle",
        "deg",
        [
            Line("true", FromMetric("scan_angle_deg"), modes=BACKUP_SCANS),
            on_board(lambda rows: angle_deg(rows["momentum_nms"], _Z_AXIS), BACKUP_SCANS),
        ],
        "From +z to the system momentum",
        close_up=True,
        parts=["spinning"],
    ),
    Panel(
        "Momentum from the Sun line",
        "deg",
        [
            Line("true", FromMetric("momentum_sun_angle_deg"), modes=BACKUP_SCANS),
            on_board(lambda rows: angle_deg(rows["momentum_nms"], rows["sun_body"]), BACKUP_SCANS),
        ],
        close_up=True,
        parts=["spinning"],
    ),
)
