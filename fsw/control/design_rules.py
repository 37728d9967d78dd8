"""What a loop or a planned motion asks of the cycle rate and the wheels."""

from fsw.control.slew_limits import SlewTable
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.tilt_twist import PoseFrame
from fsw.devices.wheels.table import WheelTable
from fsw.mass import MassTable
from fsw.maths.matrices import dual_axes, multiply, spans_space
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, dot
from fsw.services.clock import CycleTable
from fsw.services.tables import Tables
from tlm_cmd.declarations import Table

# A loop with more derivative gain than this in a cycle rings, from the delay of sampling.
_MOST_DAMPING_PER_CYCLE = 0.8


def loop_warnings(tables: Tables, kind: type[Table]) -> list[str]:
    """For a table with `bandwidth_rad_s` and `damping`."""
    loop, structure, warnings = tables[kind], tables.of(StructuralFilterTable), []
    rate_hz = tables.of(CycleTable).rate_hz
    if 2 * loop.damping * loop.bandwidth_rad_s > _MOST_DAMPING_PER_CYCLE * rate_hz:
        warnings.append(f"{kind.table_name}.bandwidth_rad_s is too high for the cycle rate")
    if structure.corner_hz and not structure.suits(loop.bandwidth_rad_s, loop.damping, 1 / rate_hz):
        warnings.append(
            f"{kind.table_name} is too fast for the structural filter, and flies without it"
        )
    return warnings


def slew_warnings(tables: Tables, slew: SlewTable, frame: PoseFrame, noun: str) -> list[str]:
    """For a tilt about either axis and a twist, all at their greatest acceleration."""
    tilt, twist = slew.tilt_acceleration_deg_s2 * DEGREE, slew.twist_acceleration_deg_s2 * DEGREE
    accelerations = [frame.to_body((tilt, 0.0, twist)), frame.to_body((0.0, tilt, twist))]
    torque = max(wheel_load(tables, each) for each in accelerations)
    limit = tables.of(WheelTable).torque_limit_nm
    if torque > limit:
        return [f"{noun} need {torque:.3g} Nm from a wheel limited to {limit:g}"]
    return []


def wheel_load(tables: Tables, motion_body: Vector) -> float:
    """The busiest wheel's momentum for a body rate, or its torque for an acceleration."""
    axes = tables.of(WheelTable).unit_axes
    if not spans_space(axes):
        return 0.0
    load = multiply(tables.of(MassTable).inertia_kg_m2, motion_body)
    return max(abs(dot(share, load)) for share in dual_axes(axes))
