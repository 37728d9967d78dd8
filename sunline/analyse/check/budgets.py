"""The torque and momentum that the tables' motions and the surroundings ask of the actuators."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunline.analyse.check.disturbances import Disturbances
from sunline.analyse.check.findings import Finding
from sunline.analyse.hardware import Hardware, spans_space
from sunline.simulate.judging.truth import Array

# The mean of |m x B| over all directions of B, for the part of a torque that lies across B.
_ACROSS_FIELD = math.pi / 4


class Budget(NamedTuple):
    """Going over one that is `vital` is fatal. Going over another slows or saturates a motion."""

    what: str
    needed: float
    available: float
    unit: str
    vital: bool = False

    def findings(self) -> list[Finding]:
        if self.needed <= self.available:
            return []
        text = f"{self.what}: needs {self.needed:.3g} {self.unit}, and has {self.available:.3g}"
        return [Finding(text, self.vital)]


def budgets_of(hardware: Hardware, around: Disturbances) -> list[Budget]:
    budgets = list(_wheels(hardware, around)) if hardware.has("wheels") else []
    if hardware.has("torquers") and around.field_t:
        drive = hardware.value("tam", "drive_cycles", 1)
        settle = hardware.value("tam", "settle_cycles", 0)
        duty = drive / (drive + settle + 1) if settle else 1.0
        torque = hardware.value("torquers", "max_dipole_a_m2") * around.field_t
        what = "Torquers, against the mean disturbance"
        budgets.append(Budget(what, around.mean_nm, _ACROSS_FIELD * duty * torque, "Nm", True))
    if hardware.has("thrusters"):
        budgets += _thrusters(hardware)
    return budgets


def _wheels(hardware: Hardware, around: Disturbances) -> Iterator[Budget]:
    """Each is for the busiest wheel, in the worst direction."""
    table, limit = hardware.tables["wheels"], hardware.torque_limit_nm
    in_use = hardware.wheel_axes[np.arange(len(hardware.wheel_axes)) + 1 != table.failed]
    if not len(in_use):
        return
    split = np.linalg.pinv(in_use.T)
    share, by_rate = (
        float(np.linalg.norm(each, axis=1).max()) for each in (split, split @ hardware.inertia)
    )
    top_speed = table.max_momentum_nms / table.inertia_kg_m2
    friction = table.coulomb_friction_nm + table.viscous_friction_nm_s * top_speed
    # With three wheels or fewer in the common layout, no bias is kept.
    bias = table.bias_momentum_nms if len(in_use) > 3 or "axes" not in table.fields else 0.0
    room = table.max_momentum_nms - bias
    holding = table.coulomb_friction_nm + share * around.worst_nm
    yield Budget("Wheel torque, to hold still", holding, limit, "Nm", True)
    yield Budget("Wheel torque, to keep top speed", friction, limit, "Nm")
    for what, acceleration in _accelerations(hardware):
        yield Budget(f"Wheel torque, {what}", by_rate * acceleration, limit, "Nm")
    for what, rate in _rates(hardware):
        yield Budget(f"Wheel momentum, {what}", by_rate * rate, room, "Nms")
    if (scan := _scan_rates(hardware)) is not None:
        needed = float(np.abs(scan @ hardware.inertia @ split.T).max())
        yield Budget("Wheel momentum, in the scan", needed, room, "Nms", True)
    if hardware.has("thrusters") and (
        kept := hardware.value("sun_acquisition", "max_momentum_nms")
    ):
        yield Budget("Wheel momentum, at most before Delta H", share * kept, room, "Nms")
    if around.orbit_s:
        # A torque that reverses twice an orbit stores this much in between.
        swing = share * around.worst_nm * around.orbit_s / math.tau
        yield Budget("Wheel momentum, from an orbit's disturbance", swing, room, "Nms")
    elif not hardware.in_a_lab:
        daily = share * around.worst_nm * 86400
        yield Budget("Wheel momentum, from a day of the worst disturbance", daily, room, "Nms")
    else:
        yield Budget(
            "Wheel momentum, from a minute of imbalance", 60 * share * around.worst_nm, room, "Nms"
        )


def _accelerations(hardware: Hardware) -> Iterator[tuple[str, float]]:
    if slew := hardware.slew_limits:
        fastest = max(slew.tilt_acceleration_deg_s2, slew.twist_acceleration_deg_s2)
        yield "in a slew", math.radians(fastest)
    for name in ("sun_acquisition", "safehold"):
        if braking := hardware.value(name, "braking_deg_s2"):
            yield f"braking in {name}", math.radians(braking)


def _rates(hardware: Hardware) -> Iterator[tuple[str, float]]:
    for name in ("slew", "turn", "sun_acquisition", "safehold"):
        if rate := hardware.value(name, "max_rate_deg_s"):
            yield f"at the top rate of {name}", math.radians(rate)
    if rate := hardware.value("control", "max_pitch_rate_deg_s"):
        yield "at the top pitch rate", math.radians(rate)


def _scan_rates(hardware: Hardware) -> Array | None:
    """The body rate at each phase of the spin."""
    scan = hardware.tables.get("scan")
    if scan is None:
        return None
    phase, cone = np.linspace(0, math.tau, 72), math.radians(scan.sun_angle_deg)
    across = scan.precession_rate_deg_s * math.sin(cone)
    along = np.full(len(phase), scan.spin_rate_deg_s + scan.precession_rate_deg_s * math.cos(cone))
    return np.asarray(
        np.radians(np.column_stack([across * np.sin(phase), across * np.cos(phase), along]))
    )


def _thrusters(hardware: Hardware) -> list[Budget]:
    table, slew = hardware.tables["thrusters"], hardware.slew_limits
    torques, budgets = np.array(table.torques), []
    directions = np.vstack([np.eye(3), -np.eye(3)])
    weakest = float(np.maximum(torques @ directions.T, 0).sum(axis=0).min()) * spans_space(torques)
    if slew and "thruster_control" in hardware.tables:
        fastest = math.radians(max(slew.tilt_acceleration_deg_s2, slew.twist_acceleration_deg_s2))
        needed = fastest * float(hardware.inertia.diagonal().max())
        budgets.append(Budget("Thruster torque, in a slew", needed, weakest, "Nm"))
    if done := hardware.value("delta_h", "done_nms"):
        pulse = table.largest_torque * table.pulse_s
        budgets.append(Budget("Delta H's tolerance, for one pulse", pulse, 2 * done, "Nms"))
    return budgets
