"""Panels of a spacecraft in orbit."""

from fsw.devices.magnetometer import MagneticStatus
from fsw.environment.orbit_packet import OrbitStatus
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

_NT_PER_T = 1e9

ECLIPSE = FromPacket(OrbitStatus, lambda rows: rows["eclipse"], stand_in=True)

ORBIT_PANELS = (
    Panel(
        "Eclipses",
        "",
        [
            Line("true", FromMetric("eclipse")),
            Line("on board", ECLIPSE, "steps"),
        ],
        "The share of the Sun that the Earth hides",
    ),
    Panel(
        "Magnetic field",
        "nT",
        [
            Line(
                XYZ, FromTruth(lambda t: _NT_PER_T * t.to_body(t.vector("field_{}_t")), "field_x_t")
            ),
            Line(XYZ, FromPacket(MagneticStatus, lambda r: r["field_body_nt"], stand_in=True)),
        ],
        "In the body frame",
    ),
)
