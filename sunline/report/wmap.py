"""WMAP's panels: what its papers plot. Those of thrusters and backups appear only when used."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fsw.maths.units import DEG_PER_HOUR
from fsw.sensors.trackers import MAX_TRACKERS
from fsw.services.status import Attitude
from fsw.wmap.telemetry import (
    ControlStatus,
    FilterStatus,
    SensorStatus,
    ThrusterStatus,
    WheelStatus,
)
from sunline.judging.truth import Array, Truth, angle_deg
from sunline.report import common
from sunline.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Map, Panel
from sunline.report.sphere import COVERAGE_CELL_DEG
from sunline.telemetry.rows import Rows

_SCAN = ("observing",)
_BACKUP_SCANS = ("two_wheel_science", "one_wheel_science")
_SCANS = _SCAN + _BACKUP_SCANS

_RPM = 60 / math.tau
_Z_AXIS = np.array([0.0, 0.0, 1.0])
_OBLIQUITY = math.radians(23.4393)
_ECLIPTIC_POLE_GCI = np.array([0.0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)])
# The instrument's two lines of sight are 141 degrees apart, either side of -z.
_HALF_APART = math.radians(141 / 2)
_SIGHTS = [
    np.array([0.0, side * math.sin(_HALF_APART), -math.cos(_HALF_APART)]) for side in (1, -1)
]
# Nearer the Sun line than this, precession and spin cannot be told apart.
_LEAST_CONE_DEG = 5.0


def _believed(rows: Rows) -> Truth:
    """The onboard state in the form of the truth, for its frame conversions."""
    return Truth([f"q_{axis}" for axis in "xyzw"], rows["q_body_from_gci"], [])


def _euler_rates(rows: Rows) -> tuple[Array, Array]:
    """Precession and spin, in deg/s, from the onboard rate and Sun vector."""
    sun, rate = rows["sun_body"], np.degrees(rows["rate_rad_s"])
    precession = np.sum(rate[:, :2] * sun[:, :2], axis=1) / np.sum(sun[:, :2] ** 2, axis=1)
    precession[rows["sun_angle_deg"] < _LEAST_CONE_DEG] = math.nan
    return precession, rate[:, 2] - precession * sun[:, 2]


def _seen_along(centre: Array, directions: Array) -> Array:
    """GCI directions as (right, up, ahead) for one who faces `centre` with ecliptic north up."""
    right = np.cross(centre, _ECLIPTIC_POLE_GCI)
    right /= np.linalg.norm(right, axis=1, keepdims=True)
    axes = (right, np.cross(right, centre), centre)
    return np.column_stack([np.sum(axis * directions, axis=1) for axis in axes])


def _sky(state: Truth, sun_body: Array) -> Array:
    away = -state.to_gci(sun_body)
    return np.hstack([_seen_along(away, state.to_gci(sight)) for sight in _SIGHTS])


def _momentum_from_sun(rows: Rows) -> Array:
    to_gci = _believed(rows).to_gci
    return _seen_along(to_gci(rows["sun_body"]), to_gci(rows["momentum_nms"]))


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


def _on_board(compute: Callable[[Rows], Array], modes: tuple[str, ...] = ()) -> Line:
    return Line("on board", FromPacket(Attitude, compute, stand_in=True), modes=modes)


_SCAN_PANELS = (
    Panel(
        "Sun angle in the scan",
        "deg",
        [replace(line, modes=_SCANS) for line in common.SUN_ANGLE_LINES],
        close_up=True,
    ),
    Panel(
        "Spin rate",
        "deg/s",
        [
            Line("true", FromMetric("spin_rate_deg_s"), modes=_SCANS),
            _on_board(lambda rows: _euler_rates(rows)[1], _SCANS),
        ],
        "About +z",
        close_up=True,
    ),
    Panel(
        "Precession rate",
        "deg/s",
        [
            Line("true", FromMetric("precession_rate_deg_s"), modes=_SCANS),
            _on_board(lambda rows: _euler_rates(rows)[0], _SCANS),
        ],
        "Of +z about the Sun line",
        close_up=True,
    ),
    Panel(
        "Scan angle",
        "deg",
        [
            Line("true", FromMetric("scan_angle_deg")),
            _on_board(lambda rows: angle_deg(rows["momentum_nms"], _Z_AXIS)),
        ],
        "From +z to the system momentum",
        modes=_BACKUP_SCANS,
    ),
    Panel(
        "Momentum from the Sun line",
        "deg",
        [
            Line("true", FromMetric("momentum_sun_angle_deg")),
            _on_board(lambda rows: angle_deg(rows["momentum_nms"], rows["sun_body"])),
        ],
        close_up=True,
        modes=_BACKUP_SCANS,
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

_MAPS = (
    Map(
        "Scan pattern on the sky",
        [
            Line(mode, source, modes=[mode])
            for mode in _SCANS
            for source in (
                FromTruth(lambda truth: _sky(truth, truth.sun_body)),
                FromPacket(Attitude, lambda r: _sky(_believed(r), r["sun_body"]), stand_in=True),
            )
        ],
        f"Both lines of sight, about the anti-Sun point; cover in {COVERAGE_CELL_DEG:g}° cells",
        axes=("west", "ecliptic north"),
        coverage=True,
    ),
    Map(
        "The Sun in the body frame",
        [
            Line("true", FromTruth(lambda truth: truth.sun_body)),
            _on_board(lambda rows: rows["sun_body"]),
        ],
        "About +z",
    ),
    Map(
        "Momentum direction",
        [
            Line(
                "true",
                FromTruth(lambda t: _seen_along(t.vector("sun_{}"), t.vector("momentum_{}_nms"))),
                modes=_BACKUP_SCANS,
            ),
            _on_board(_momentum_from_sun, _BACKUP_SCANS),
        ],
        "About the Sun line",
        axes=("west", "ecliptic north"),
    ),
)

PANELS = (
    common.SUN_ANGLE,
    *_SCAN_PANELS,
    common.BODY_RATES,
    *_ESTIMATION_PANELS,
    *_CONTROL_PANELS,
    *_THRUSTER_PANELS,
    *_MAPS,
)
