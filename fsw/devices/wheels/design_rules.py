"""What an orbit's disturbances ask of the wheels and the torquers."""

import math

from fsw.devices.torquers import TorquerTable
from fsw.devices.wheels.table import WheelTable
from fsw.environment.orbit import EphemerisTable
from fsw.environment.surroundings import EARTH_RADIUS_KM
from fsw.mass import MassTable
from fsw.maths.matrices import dual_axes, spans_space
from fsw.maths.units import DAY_S
from fsw.maths.vectors import norm
from fsw.services.tables import Tables

# The Earth's dipole at the surface, on the equator. It is twice that at the poles.
_EQUATOR_FIELD_T = 3e-5
# Taken for a spacecraft's own dipole: 0.01 A m^2 for a 6U, and 0.005 for a 3U.
_DIPOLE_A_M2_KG = 1e-3


def disturbance_warnings(tables: Tables) -> list[str]:
    """With an attitude held among the stars, where both torques have a mean that builds up.

    Gravity gradient's is up to 3/4 n^2 (J_max - J_min), and the dipole's is taken as m B.
    """
    if EphemerisTable not in tables:
        return []
    wheels, orbit, mass = tables.of(WheelTable), tables.of(EphemerisTable), tables.of(MassTable)
    if not spans_space(wheels.unit_axes):
        return []
    rate = math.tau * orbit.mean_motion_rev_day / DAY_S
    field_t = _EQUATOR_FIELD_T * (EARTH_RADIUS_KM / orbit.axis_km) ** 3
    gradient_nm = 0.75 * rate**2 * _spread_of_moments(mass)
    torque_nm = gradient_nm + _DIPOLE_A_M2_KG * mass.mass_kg * field_t
    gained_nms, warnings = torque_nm * math.tau / rate, []
    spare_nms = wheels.max_momentum_nms - wheels.bias_momentum_nms * (len(wheels.axes) > 3)
    held_nms = spare_nms / max(map(norm, dual_axes(wheels.unit_axes)))
    if gained_nms > held_nms:
        warnings.append(
            f"the wheels are too small: one orbit's disturbance can add {gained_nms:.2g} Nms,"
            f" and they have room for {held_nms:.2g}"
        )
    if TorquerTable in tables:
        # Only the part across the field can be unloaded, which is about half.
        unloading_nm = 0.5 * tables.of(TorquerTable).max_dipole_a_m2 * field_t
        if unloading_nm < torque_nm:
            warnings.append(
                f"the torquers are too weak: they unload about {unloading_nm:.2g} Nm,"
                f" and the disturbance can average {torque_nm:.2g}"
            )
    return warnings


def _spread_of_moments(mass: MassTable) -> float:
    """J_max - J_min, or up to 16 % more, from the size of the part of J that has no trace."""
    inertia = mass.inertia_kg_m2
    mean = sum(inertia[axis][axis] for axis in range(3)) / 3
    squares = sum((inertia[i][j] - mean * (i == j)) ** 2 for i in range(3) for j in range(3))
    return math.sqrt(2 * squares)
