"""Panels of a platform in a laboratory."""

from fsw.estimation.lab.table import LabFilterStatus
from fsw.modes.lab.balance import BalanceStatus
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel

_TRUE_XYZ = [f"true {axis}" for axis in XYZ]


def _angle_panel(title: str, key: str, caption: str) -> Panel:
    on_board = Line("on board", FromPacket(BalanceStatus, lambda rows: rows[key]), "dots")
    return Panel(title, "deg", [Line("true", FromMetric(key)), on_board], caption, parts=["lab"])


LAB_PANELS = (
    _angle_panel("Yaw", "yaw_deg", "About the vertical, anticlockwise from above"),
    _angle_panel("Tilt", "tilt_deg", "From level"),
    Panel(
        "Gravity's torque",
        "Nm",
        [
            Line(XYZ, FromPacket(BalanceStatus, lambda rows: rows["gravity_torque_nm"])),
            Line(
                _TRUE_XYZ,
                FromTruth(lambda t: t.vector("gravity_torque_{}_nm"), "gravity_torque_x_nm"),
                "dashed",
            ),
        ],
        "About the pivot, in the body frame",
    ),
    Panel(
        "Mass centre",
        "um",
        [Line(XYZ, FromPacket(BalanceStatus, lambda rows: rows["mass_centre_um"]))],
        "From the pivot, as learnt on board. Its height shows only once the tilt has changed",
    ),
    Panel(
        "Accelerometer residuals",
        "deg",
        [Line(XYZ, FromPacket(LabFilterStatus, lambda rows: rows["tilt_residual_deg"]))],
        "From the estimated vertical to the measured force",
    ),
    Panel(
        "Heading residual",
        "deg",
        [Line("on board", FromPacket(LabFilterStatus, lambda rows: rows["heading_residual_deg"]))],
        "From north to the horizontal part of the measured field",
    ),
)
