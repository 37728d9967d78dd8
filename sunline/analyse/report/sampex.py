"""SAMPEX's panels: what its paper plots."""

import numpy as np

from fsw.missions.sampex.telemetry import ActuatorStatus, ControlStatus, ModelStatus, SensorStatus
from sunline.analyse.report import common
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

_DSS_DOUBT = FromPacket(SensorStatus, lambda rows: rows["dss_doubt_s"])

PANELS = (
    common.SUN_ANGLE,
    Panel(
        "Eclipses",
        "",
        [
            Line("true", FromTruth(lambda truth: truth["eclipse"]), "steps"),
            Line(
                "on board",
                FromPacket(
                    ModelStatus,
                    lambda rows: np.heaviside(-rows["shadow_clearance_km"], 0.0),
                    stand_in=True,
                ),
                "steps",
            ),
        ],
        "1 in the Earth's shadow, where normal control leaves the torquer bars off",
    ),
    Panel(
        "Zenith offset",
        "deg",
        [Line("true", FromMetric("zenith_offset_deg"))],
        "From the instruments on +z to the zenith",
    ),
    Panel(
        "Ram angle",
        "deg",
        [Line("true", FromMetric("ram_angle_deg"))],
        "From +z to the velocity. Debris is densest at 0",
    ),
    Panel(
        "Pitch error",
        "deg",
        [Line("on board", FromPacket(ControlStatus, lambda rows: rows["pitch_error_deg"]))],
        "From the estimated +z to its target",
    ),
    common.MOMENTUM,
    Panel(
        "Wheel speed",
        "rad/s",
        [Line("on board", FromPacket(ActuatorStatus, lambda rows: rows["wheel_speed_rad_s"]))],
    ),
    Panel(
        "Dipoles",
        "A m^2",
        [
            Line(XYZ, FromTruth(lambda truth: truth.numbered("mtb{}_a_m2"))),
            Line(XYZ, FromPacket(ActuatorStatus, lambda rows: rows["dipole_a_m2"], stand_in=True)),
        ],
        "The three torquer bars",
    ),
    common.BODY_RATES,
    Panel(
        "Attitude error",
        "deg",
        [Line(XYZ, FromTruth(lambda truth: np.degrees(truth.estimate_error)))],
        "The estimate less the truth. Pitch, about y, is weakest with the field near the Sun line",
    ),
    Panel(
        "Field to Sun",
        "deg",
        [Line("true", FromMetric("field_sun_angle_deg"))],
        "Near 0 and 180 two vectors give no attitude, and pitch coasts",
    ),
    Panel(
        "Doubt in the digital Sun sensor",
        "s",
        [Line("on board", _DSS_DOUBT)],
        "Time outvoted by the coarse eyes and the models",
        shown_if=_DSS_DOUBT,
    ),
)
