"""WMAP's panels: what its papers plot. Those of thrusters and backups appear only when used."""

import math
from dataclasses import replace

import numpy as np

from fsw.devices.thrusters.part import ThrusterStatus
from fsw.devices.trackers import MAX_TRACKERS
from fsw.devices.wheels.part import WheelStatus
from fsw.estimation.packets import FilterStatus, SensorStatus
from fsw.maths.units import DEG_PER_HOUR
from fsw.modes.pointing_part import ControlStatus
from fsw.services.status import Attitude
from sunline.analyse.report import common
from sunline.analyse.report.common import on_board
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel
from sunline.analyse.report.wmap_maps import BACKUP_SCANS, MAPS, SCAN, SCANS
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array, angle_deg

_RPM = 60 / math.tau
_Z_AXIS = np.array([0.0, 0.0, 1.0])
# Nearer the Sun line than this, precession and spin cannot be told apart.
_LEAST_CONE_DEG = 5.0


def _euler_rates(rows: Rows) -> tuple[Array, Array]:
    """Precession and spin, in deg/s, from the onboard rate and Sun vector."""
    sun, rate = rows["sun_body"], np.degrees(rows["rate_rad_s"])
    precession = np.sum(rate[:, :2] * sun[:, :2], axis=1) / np.sum(sun[:, :2] ** 2, axis=1)
    precession[rows["sun_angle_deg"] < _LEAST_CONE_DEG] = math.nan
    return precession, rate[:, 2] - precession * sun[:, 2]


def _sigma_panel(axis: int) -> Panel:
    name = XYZ[axis]
    return Panel(
        f"Attitude error about {name}",
        "arcsec",
        [
            Line("estimate less truth", FromMetric(f"attitude_error_{name}_arcsec")),
            Line(
                "filter's 3 sigma",
                FromPacket(FilterStatus, lambda rows: 3 * rows["sigma_arcsec"][:, axis]),
                "bound",
            ),
        ],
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


_SCAN_PANELS = (
    Panel(
        "Sun angle in the scan",
        "deg",
        [replace(line, modes=SCANS) for line in common.SUN_ANGLE_LINES],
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
    ),
    Panel(
        "Momentum from the Sun line",
        "deg",
        [
            Line("true", FromMetric("momentum_sun_angle_deg"), modes=BACKUP_SCANS),
            on_board(lambda rows: angle_deg(rows["momentum_nms"], rows["sun_body"]), BACKUP_SCANS),
        ],
        close_up=True,
    ),
)

_ESTIMATION_PANELS = (
    *map(_sigma_panel, range(3)),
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
    ),
    Panel(
        "Sun sensor residuals",
        "arcsec",
        [Line(XYZ, FromPacket(FilterStatus, lambda rows: rows["dss_residual_arcsec"]))],
        close_up=True,
    ),
    Panel(
        "Gyro bias",
        "deg/h",
        [
            Line(XYZ, FromPacket(FilterStatus, lambda r: r["table_bias_deg_h"] + r["bias_deg_h"])),
            Line(
                [f"true {axis}" for axis in XYZ],
                FromTruth(lambda truth: truth.vector("drift_{}_rad_s") / DEG_PER_HOUR),
                "dashed",
            ),
        ],
        "The table's bias plus the filter's estimate",
        close_up=True,
    ),
    *map(_derived_rate_panel, range(2)),
)

_CONTROL_PANELS = (
    Panel(
        "Control error",
        "deg",
        [Line(XYZ, FromPacket(ControlStatus, lambda rows: rows["error_deg"]))],
        "From the estimate to the planned attitude",
    ),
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
    common.MOMENTUM,
    Panel(
        "System momentum in the body frame",
        "Nms",
        [Line(XYZ, FromPacket(Attitude, lambda rows: rows["momentum_nms"]))],
        "As computed on board",
    ),
)

_THRUSTER_PANELS = (
    Panel(
        "Thruster firings",
        "s",
        [Line("rem{}", FromTruth(lambda truth: truth.numbered("rem{}_s")), "steps")],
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

PANELS = (
    common.SUN_ANGLE,
    *_SCAN_PANELS,
    common.BODY_RATES,
    *_ESTIMATION_PANELS,
    *_CONTROL_PANELS,
    *_THRUSTER_PANELS,
    *MAPS,
)
