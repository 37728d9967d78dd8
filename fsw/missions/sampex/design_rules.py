"""Rules across SAMPEX's tables: those that refuse a set, and those that only warn of it."""

from fsw.axes import AxesTable
from fsw.devices.torquers import TorquerTable
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Y_AXIS, Z_AXIS
from fsw.missions.sampex.control import ControlTable
from fsw.missions.sampex.safehold_laws import SafeholdTable
from fsw.missions.sampex.wheel import MomentumWheelTable
from fsw.services.clock import CycleTable
from fsw.services.rules import require
from fsw.services.tables import Tables


def check_safehold(tables: Tables) -> None:
    axes = tables.of(AxesTable)
    require(axes.sun == Y_AXIS, "sun_axis", "must be [0, 1, 0], the axis of SAMPEX's wheel")
    require(axes.payload == Z_AXIS, "payload_axis", "must be [0, 0, 1], which SAMPEX's laws point")
    require(
        tables.of(SafeholdTable).precession_dipole_a_m2 < tables.of(TorquerTable).max_dipole_a_m2,
        "precession_dipole_a_m2",
        "must leave some of the torquers' max_dipole_a_m2 for B-dot",
    )


def safehold_warnings(tables: Tables) -> list[str]:
    (x, _, _), (_, y, _), (_, _, z) = tables.of(MassTable).inertia_kg_m2
    warnings = []
    if y <= max(x, z):
        warnings.append(
            "y is not the axis of greatest inertia, so a wheel failure may lose the Sun"
        )
    if not tables.of(SafeholdTable).bdot_y:
        warnings.append("with bdot_y off, Safehold's precession law drives nutation up")
    return warnings


def check_pitch_loop(tables: Tables) -> None:
    control = tables.of(ControlTable)
    require(
        2 * control.pitch_damping * control.pitch_bandwidth_rad_s < tables.of(CycleTable).rate_hz,
        "pitch_bandwidth_rad_s",
        "is too fast for the cycle rate at this damping",
    )


def pitch_loop_warnings(tables: Tables) -> list[str]:
    wheel, inertia = tables.of(MomentumWheelTable), tables.of(MassTable).inertia_kg_m2[1][1]
    slew_nms = inertia * tables.of(ControlTable).max_pitch_rate_deg_s * DEGREE
    if wheel.bias_momentum_nms + slew_nms > wheel.max_momentum_nms:
        return ["the wheel cannot hold its bias and a turn at max_pitch_rate_deg_s"]
    return []
