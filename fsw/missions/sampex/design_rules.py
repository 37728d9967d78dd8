"""Rules across SAMPEX's tables: those that refuse a set, and those that only warn of it."""

from fsw.devices.torquers import TorquerTable
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.missions.sampex.control import ControlTable
from fsw.missions.sampex.safehold import SafeholdTable
from fsw.missions.sampex.wheel import WheelTable
from fsw.services.clock import CycleTable
from fsw.services.rules import require
from fsw.services.tables import Tables


def check_tables(tables: Tables) -> None:
    require(
        tables.of(SafeholdTable).precession_dipole_a_m2 < tables.of(TorquerTable).max_dipole_a_m2,
        "precession_dipole_a_m2",
        "must leave some of the torquers' max_dipole_a_m2 for B-dot",
    )
    control = tables.of(ControlTable)
    require(
        2 * control.pitch_damping * control.pitch_bandwidth_rad_s < tables.of(CycleTable).rate_hz,
        "pitch_bandwidth_rad_s",
        "is too fast for the cycle rate at this damping",
    )


def design_warnings(tables: Tables) -> list[str]:
    (x, _, _), (_, y, _), (_, _, z) = tables.of(MassTable).inertia_kg_m2
    wheel, warnings = tables.of(WheelTable), []
    if y <= max(x, z):
        warnings.append(
            "y is not the axis of greatest inertia, so a wheel failure may lose the Sun"
        )
    slew_nms = y * tables.of(ControlTable).max_pitch_rate_deg_s * DEGREE
    if wheel.bias_momentum_nms + slew_nms > wheel.max_momentum_nms:
        warnings.append("the wheel cannot hold its bias and a turn at max_pitch_rate_deg_s")
    if not tables.of(SafeholdTable).bdot_y:
        warnings.append("with bdot_y off, Safehold's precession law drives nutation up")
    return warnings
