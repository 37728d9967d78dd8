"""Panels that suit any spacecraft. A family without a module of its own gets just these."""

import numpy as np

from fsw.services.status import Attitude
from sunline.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

SUN_ANGLE_LINES = (
    Line("true", FromMetric("sun_angle_deg")),
    Line("on board", FromPacket(Attitude, lambda rows: rows["sun_angle_deg"], stand_in=True)),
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
        Line("true", FromMetric("momentum_nms")),
        Line(
            "on board",
            FromPacket(Attitude, lambda rows: np.linalg.norm(rows["momentum_nms"], axis=1)),
        ),
    ],
    "Body and wheels together",
)

PANELS = (SUN_ANGLE, BODY_RATES, MOMENTUM)
