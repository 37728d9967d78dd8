"""Rules that span tables, and warnings about a design that cannot work."""

import math
from itertools import pairwise

from fsw.control.guidance import SlewTable
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.tilt_twist import Pose
from fsw.devices.gyros import GyroTable
from fsw.devices.thrusters import ThrusterTable, controls_all_axes
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.mass import MassTable
from fsw.maths.matrices import dual_axes, multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, dot, scale, subtract
from fsw.missions.wmap.observing import ScanTable
from fsw.modes.pointing import ThrusterGains, WheelGains
from fsw.modes.safehold import SafeholdTable
from fsw.modes.sun_acquisition import AcquisitionTable
from fsw.protection.responses import FdcTable
from fsw.services.clock import CycleTable
from fsw.services.rules import require
from fsw.services.tables import Tables

# A loop with more derivative gain than this in a cycle rings, from the delay of sampling.
_MOST_DAMPING_PER_CYCLE = 0.8
_SCAN_PHASES = 24


def check_tables(tables: Tables) -> None:
    cone_deg, limit_deg = tables.of(ScanTable).sun_angle_deg, tables.of(SlewTable).sun_limit_deg
    require(
        cone_deg < limit_deg,
        "scan.sun_angle_deg",
        f"a cone of {cone_deg:g} deg is not inside slew.sun_limit_deg, which is {limit_deg:g}",
    )
    thrusters = tables.of(ThrusterTable)
    require(
        not thrusters.names or thrusters.pulse_s * tables.of(CycleTable).rate_hz <= 1,
        "thrusters.pulse_s",
        "is longer than a cycle",
    )


def design_warnings(tables: Tables) -> list[str]:
    warnings = [*_scan_warnings(tables), *_slew_warnings(tables)]
    for kind in (WheelGains, ThrusterGains, AcquisitionTable, SafeholdTable):
        loop = tables[kind]
        if (
            2 * loop.damping * loop.bandwidth_rad_s
            > _MOST_DAMPING_PER_CYCLE * tables.of(CycleTable).rate_hz
        ):
            warnings.append(f"{kind.table_name}.bandwidth_rad_s is too high for the cycle rate")
        structure, period_s = tables.of(StructuralFilterTable), 1 / tables.of(CycleTable).rate_hz
        if structure.corner_hz and not structure.suits(
            loop.bandwidth_rad_s, loop.damping, period_s
        ):
            warnings.append(
                f"{kind.table_name} is too fast for the structural filter, and flies without it"
            )
    fdc, limit_deg = tables[FdcTable], tables.of(SlewTable).sun_limit_deg
    if fdc.sun_angle_enabled and fdc.sun_angle_limit_deg < limit_deg:
        warnings.append(
            "fdc.sun_angle_limit_deg is inside slew.sun_limit_deg, so allowed slews would trip it"
        )
    thrusters = tables.of(ThrusterTable)
    if thrusters.names and not controls_all_axes(thrusters, ()):
        warnings.append("the thrusters cannot turn the body both ways about every axis")
    return warnings


def _scan_warnings(tables: Tables) -> list[str]:
    scan, wheels = tables.of(ScanTable), tables.of(WheelTable)
    tilt, precession = scan.sun_angle_deg * DEGREE, scan.precession_rate_deg_s * DEGREE
    twist_rate = precession + scan.spin_rate_deg_s * DEGREE
    step = math.tau / _SCAN_PHASES
    rates = [
        Pose(tilt, n * step, 1j * precession * tilt, twist_rate).body_rate()
        for n in range(_SCAN_PHASES + 1)
    ]
    per_second = scan.spin_rate_deg_s * DEGREE / step
    momentum = max(_wheel_load(tables, rate) for rate in rates)
    torque = max(_wheel_load(tables, scale(subtract(b, a), per_second)) for a, b in pairwise(rates))
    warnings = []
    if momentum > wheels.max_momentum_nms:
        warnings.append(
            f"the scan needs {momentum:.3g} Nms in a wheel that holds {wheels.max_momentum_nms:g}"
        )
    if (torque := torque + wheels.friction.at(momentum)) > wheels.torque_limit_nm:
        warnings.append(
            f"the scan needs {torque:.3g} Nm from a wheel limited to {wheels.torque_limit_nm:g}"
        )
    if max(map(abs, rates[0])) >= tables.of(GyroTable).saturation_deg_s * DEGREE:
        warnings.append("the scan would saturate the gyros")
    return warnings


def _slew_warnings(tables: Tables) -> list[str]:
    slew, limit = tables.of(SlewTable), tables.of(WheelTable).torque_limit_nm
    tilt, twist = slew.tilt_acceleration_deg_s2 * DEGREE, slew.twist_acceleration_deg_s2 * DEGREE
    torque = max(_wheel_load(tables, (tilt, 0.0, twist)), _wheel_load(tables, (0.0, tilt, twist)))
    return (
        [f"slews need {torque:.3g} Nm from a wheel limited to {limit:g}"] if torque > limit else []
    )


def _wheel_load(tables: Tables, motion_body: Vector) -> float:
    """The busiest wheel's momentum for a body rate, or its torque for an acceleration."""
    load = multiply(tables.of(MassTable).inertia_kg_m2, motion_body)
    return max(abs(dot(share, load)) for share in dual_axes(tables.of(WheelTable).unit_axes))
