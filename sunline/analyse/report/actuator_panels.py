"""Panels of the wheels, torquers and thrusters."""

import math

from fsw.devices.magnetometer import MagneticStatus
from fsw.devices.thrusters.part import ThrusterStatus
from fsw.devices.wheels.part import WheelStatus
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

_RPM = 60 / math.tau

ACTUATOR_PANELS = (
    Panel(
        "Wheel speeds",
        "rpm",
        [Line("rwa{}", FromPacket(WheelStatus, lambda rows: rows["speed_rad_s"] * _RPM))],
        "By the tachometers",
    ),
    Panel(
        "Wheel torques",
        "Nm",
        [Line("rwa{}", FromPacket(WheelStatus, lambda rows: rows["torque_nm"]))],
        "As commanded",
    ),
    Panel(
        "Dipoles",
        "A m^2",
        [
            Line("mtb{}", FromTruth(lambda truth: truth.numbered("mtb{}_a_m2"), "mtb1_a_m2")),
            Line(XYZ, FromPacket(MagneticStatus, lambda rows: rows["dipole_a_m2"], stand_in=True)),
        ],
        "Of the torquers",
        parts=["torquers"],
    ),
    Panel(
        "Thruster firings",
        "s",
        [Line("rem{}", FromTruth(lambda truth: truth.numbered("rem{}_s"), "rem1_s"), "steps")],
        "On-time in each cycle",
        shown_if=FromMetric("thruster_on_time_s"),
    ),
    Panel(
        "Thruster on-time",
        "s",
        [
            Line(
                "rem{}",
                FromPacket(ThrusterStatus, lambda rows: rows["total_on_time_s"], stand_in=True),
                "steps",
            )
        ],
        "Commanded since the main process started",
        shown_if=FromPacket(ThrusterStatus, lambda rows: rows["fuel_used_kg"]),
    ),
    Panel("Speed change", "m/s", [Line("true", FromMetric("delta_v_m_s"))], modes=["delta_v"]),
)
