"""Values that no likely spacecraft has, and the unit that each may have been typed in."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunline.analyse.check.findings import Finding
from sunline.analyse.hardware import Hardware

# A solid cube of 500 kg/m^3 has this radius of gyration, times the cube root of its mass.
_GYRATION_M = 0.0514


class _Range(NamedTuple):
    """`figure` follows from `key`, and is described by the format `says`."""

    key: str
    figure: float
    low: float
    high: float
    says: str
    slips: str


# For values that can be judged alone: the likely range, and the usual slips.
_ALONE = {
    "cycle.rate_hz": (0.5, 200.0, "a period"),
    "gyros.saturation_deg_s": (1.0, math.inf, "rad/s"),
    "filter.gyro_noise_arcsec_sqrt_s": (0.005, 3600.0, "deg or rad"),
    "filter.tracker_noise_arcsec": (0.1, 3600.0, "deg or rad"),
    "tam.count_nt": (0.05, 2000.0, "uT, gauss or counts a nT"),
    "css.full_sun_counts": (20.0, math.inf, "volts or a share"),
    "slew.sun_limit_deg": (3.2, math.inf, "radians"),
    "slew.max_rate_deg_s": (0.05, math.inf, "rad/s"),
    "sun_acquisition.max_rate_deg_s": (0.15, math.inf, "rad/s"),
    "safehold.max_rate_deg_s": (0.15, math.inf, "rad/s"),
    "turn.max_rate_deg_s": (0.5, math.inf, "rad/s"),
    "platform.tilt_limit_deg": (1.6, math.inf, "radians"),
    "axes.keep_out_deg": (1.6, math.inf, "radians"),
}


def unit_slips(hardware: Hardware) -> list[Finding]:
    found = [
        Finding(f"{each.key} {each.says.format(each.figure)}; was it typed in {each.slips}?")
        for each in (*_alone(hardware), *_together(hardware))
        if each.figure and not each.low <= each.figure <= each.high
    ]
    least, middle, most = np.linalg.eigvalsh(hardware.inertia)
    if most > 1.001 * (least + middle):
        found.append(
            Finding("mass.inertia_kg_m2 has a moment above the other two's sum, as no body can")
        )
    return found


def _alone(hardware: Hardware) -> Iterator[_Range]:
    for name, (low, high, slips) in _ALONE.items():
        table, key = name.split(".")
        if table in ("gyros", "css") and not hardware.has(table):
            continue
        for value in dict.fromkeys(np.ravel(hardware.value(table, key, ()))):
            yield _Range(name, value, low, high, "is {:g}", slips)


def _together(hardware: Hardware) -> Iterator[_Range]:
    mass_kg, moments = hardware.value("mass", "mass_kg"), hardware.inertia.diagonal()
    gyration_m, usual_m = math.sqrt(moments.mean() / mass_kg), _GYRATION_M * mass_kg ** (1 / 3)
    says = "and mass_kg give a radius of gyration of {:.3g} m"
    slips = "g m^2, kg cm^2 or kg mm^2, or the mass in grams"
    yield _Range("mass.inertia_kg_m2", gyration_m, usual_m / 5, usual_m * 6, says, slips)
    if hardware.has("wheels"):
        yield from _wheels(hardware, moments.min())
    if hardware.has("gyros"):
        step = math.degrees(hardware.gyro_counts_rad.max())
        says = "makes one count {:.3g} deg"
        yield _Range("gyros.count_arcsec", step, 1e-8, 0.5, says, "deg, rad or counts a degree")
    if hardware.has("torquers"):
        dipole = hardware.value("torquers", "max_dipole_a_m2") / mass_kg
        says = "is {:.3g} A m^2 for each kg"
        yield _Range("torquers.max_dipole_a_m2", dipole, 0, 3, says, "mA m^2")
    if hardware.has("thrusters"):
        push = hardware.value("thrusters", "force_n") / mass_kg
        yield _Range("thrusters.force_n", push, 0, 0.5, "gives {:.3g} m/s^2", "mN")
        reach_m = float(np.abs(hardware.value("thrusters", "positions_m")).max())
        says = "puts one {:.3g} m out"
        yield _Range("thrusters.positions_m", reach_m, 0, 12 * gyration_m, says, "cm or mm")


def _wheels(hardware: Hardware, least_moment: float) -> Iterator[_Range]:
    table = hardware.tables["wheels"]
    top_speed = table.max_momentum_nms / table.inertia_kg_m2
    rpm, says = top_speed * 30 / math.pi, "and inertia_kg_m2 give a top speed of {:.3g} rpm"
    slips = "mNms, or the inertia in g m^2 or kg cm^2"
    yield _Range("wheels.max_momentum_nms", rpm, 200, 30000, says, slips)
    spin_up_s = table.max_momentum_nms / table.motor_torque_nm
    says = "brings a wheel to top speed in {:.3g} s"
    yield _Range(
        "wheels.motor_torque_nm", spin_up_s, 0.3, 3000, says, "mNm, or the momentum in mNms"
    )
    share, says = table.inertia_kg_m2 / least_moment, "is {:.0%} of the body's least moment"
    yield _Range("wheels.inertia_kg_m2", share, 0, 0.2, says, "g m^2 or kg cm^2")
    drag = table.viscous_friction_nm_s * top_speed / table.motor_torque_nm
    says = "takes {:.0%} of the motor's torque at top speed"
    yield _Range("wheels.viscous_friction_nm_s", drag, 0, 1, says, "mNm s")
