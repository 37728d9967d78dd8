"""The panels of SAMPEX's own parts and packets: what its paper plots."""

import numpy as np

from fsw.missions.sampex.telemetry import ActuatorStatus, ControlStatus, ModelStatus, SensorStatus
from sunline.analyse.report.frames import Cue
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, Line, Panel

ECLIPSE = FromPacket(
    ModelStatus, lambda r: np.heaviside(-r["shadow_clearance_km"], 0.0), stand_in=True
)
_DSS_DOUBT = FromPacket(SensorStatus, lambda rows: rows["dss_doubt_s"])

PANELS = (
    Panel(
        "Zenith offset",
        "deg",
        [Line("true", FromMetric("zenith_offset_deg"))],
        "From the instruments to the zenith",
        parts=["orbit_rate_rotation"],
    ),
    Panel(
        "Ram angle",
        "deg",
        [Line("true", FromMetric("ram_angle_deg"))],
        "From the instruments to the velocity. Debris is densest at 0",
        parts=["orbit_rate_rotation"],
    ),
    Panel(
        "Pitch error",
        "deg",
        [Line("on board", FromPacket(ControlStatus, lambda rows: rows["pitch_error_deg"]))],
        "From the estimated +z to its target",
    ),
    Panel(
        "Field to Sun",
        "deg",
        [Line("true", FromMetric("field_sun_angle_deg"))],
        "Near 0 and 180 two vectors give no attitude, and pitch coasts",
        parts=["two_vector"],
    ),
    Panel(
        "Doubt in the digital Sun sensor",
        "s",
        [Line("on board", _DSS_DOUBT)],
        "Time outvoted by the coarse eyes and the models",
        shown_if=_DSS_DOUBT,
    ),
    Panel(
        "Wheel speed",
        "rad/s",
        [Line("on board", FromPacket(ActuatorStatus, lambda rows: rows["wheel_speed_rad_s"]))],
    ),
    Panel(
        "Dipoles",
        "A m^2",
        [Line(XYZ, FromPacket(ActuatorStatus, lambda rows: rows["dipole_a_m2"], stand_in=True))],
        "The three torquer bars",
    ),
    Panel(
        "Eclipses",
        "",
        [Line("on board", ECLIPSE, "steps")],
        "1 in the Earth's shadow, where normal control leaves the torquer bars off",
    ),
)

CUES = (
    Cue("target", FromPacket(ControlStatus, lambda rows: rows["target_gci"])),
    Cue("position_km", FromPacket(ModelStatus, lambda rows: rows["position_km"], stand_in=True)),
    Cue("velocity", FromPacket(ModelStatus, lambda rows: rows["velocity_km_s"], stand_in=True)),
    Cue("field", FromPacket(ModelStatus, lambda rows: rows["field_nt"], stand_in=True)),
)
