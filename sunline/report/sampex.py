"""SAMPEX's panels: what its paper plots."""

import numpy as np

from fsw.sampex.telemetry import ActuatorStatus, ControlStatus, ModelStatus, SensorStatus
from sunline.report import common
from sunline.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

PANELS = (
    common.SUN_ANGLE,
)
