"""What B-dot and the Sun-pointing spin ask of the cycle rate and the inertia."""

import math

from fsw.axes import AxesTable
from fsw.control.b_dot import fastest_tumble
from fsw.control.sun_spin import SunSpinTable
from fsw.control.tumble import DetumbleTable
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import angle_between, cross, dot
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables

# A built body's moments differ from its drawing's by a few percent each.
_LEAST_LEAD = 0.1
_MOST_TILT_DEG = 3.0


def detumble_warnings(tables: Tables) -> list[str]:
    rate_hz, tumble_deg_s = tables.of(CycleTable).rate_hz, tables.of(DetumbleTable).tumble_deg_s
    limit_deg_s = fastest_tumble(1 / rate_hz) / DEGREE
    if tumble_deg_s <= limit_deg_s:
        return []
    return [
        f"detumble.tumble_deg_s is too fast for the cycle: at {rate_hz:g} Hz, B-dot stops"
        f" {limit_deg_s:.0f} deg/s, and may spin up a faster tumble"
    ]


def sun_spin_warnings(tables: Tables) -> list[str]:
    axes, inertia = tables.of(AxesTable), tables.of(MassTable).inertia_kg_m2
    first, second = axes.across_sun, cross(axes.sun, axes.across_sun)
    a, b = dot(first, multiply(inertia, first)), dot(second, multiply(inertia, second))
    # The largest moment about any axis that is square to the Sun axis.
    across = (a + b) / 2 + math.hypot((a - b) / 2, dot(first, multiply(inertia, second)))
    momentum = multiply(inertia, axes.sun)
    lead, name, warnings = dot(axes.sun, momentum) / across - 1, axes.sun_axis_name, []
    if lead < -1e-9:
        warnings.append(f"sun_spin turns about {name}, which is not the major axis of inertia")
    elif lead < _LEAST_LEAD:
        warnings.append(
            f"sun_spin turns about {name}, whose moment is nearly equal to another:"
            f" it leads by {100 * abs(lead):.0f} %, and needs {100 * _LEAST_LEAD:.0f} %"
        )
    elif math.atan(angle_between(momentum, axes.sun) * (1 + 1 / lead)) > _MOST_TILT_DEG * DEGREE:
        warnings.append(f"sun_spin turns about {name}, but products of inertia tilt the major axis")
    detumble = tables.get(DetumbleTable)
    if detumble is not None and tables.of(SunSpinTable).spin_deg_s >= detumble.fast_deg_s:
        warnings.append(
            "sun_spin.spin_deg_s is above detumble.fast_deg_s, so it counts as a tumble"
        )
    return warnings
