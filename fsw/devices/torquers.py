"""A torquer bar on each body axis."""

from fsw.devices.health import (
    ACTUATOR_SILENT,
    Health,
)
from fsw.maths.vectors import Vector, add_scaled, dot
from fsw.part import Part
from fsw.services.modes import Need
from fsw.vehicle import Vehicle
from hal.records import Commands, Values, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

BARS = device_names("mtb", 3)
_X_BAR, _Y_BAR, _Z_BAR = BARS


class TorquerTable(Table, name="torquers", optional=True):
    """The torquer bars, along x, y and z."""

    max_dipole_a_m2: float = real("The most that a bar is asked for", "A m^2", 1e-3, 1000)
    standing_in_floor: float = real(
        "The others stop standing in for a lost bar as its share of the field falls below this",
        "",
        0.01,
        1,
        default=0.3,
    )


def reachable_dipole(
    table: TorquerTable, dipole: Vector, field_body: Vector, lost: frozenset[str]
) -> Vector:
    """The dipole within the bars' limits, with its torque's direction kept.

    A dipole along the field gives no torque, so adding one can take a lost bar's share away.
    """
    for axis, name in enumerate(BARS):
        if name in lost:
            along = field_body[axis]
            floor = max(along**2, table.standing_in_floor**2 * dot(field_body, field_body))
            if floor:
                dipole = add_scaled(dipole, field_body, -dipole[axis] * along / floor)
    x, y, z = _without(lost, dipole)
    excess = max(max(abs(x), abs(y), abs(z)) / table.max_dipole_a_m2, 1.0)
    return (x / excess, y / excess, z / excess)


def bar_commands(dipole: Vector) -> dict[str, Values]:
    return {_X_BAR: (dipole[0],), _Y_BAR: (dipole[1],), _Z_BAR: (dipole[2],)}


def commanded_dipole(commands: Commands, lost: frozenset[str]) -> Vector:
    x, y, z = commands.get(_X_BAR), commands.get(_Y_BAR), commands.get(_Z_BAR)
    return _without(lost, (x[0] if x else 0.0, y[0] if y else 0.0, z[0] if z else 0.0))


def _without(lost: frozenset[str], dipole: Vector) -> Vector:
    if not lost:
        return dipole
    x, y, z = dipole
    return (
        0.0 if _X_BAR in lost else x,
        0.0 if _Y_BAR in lost else y,
        0.0 if _Z_BAR in lost else z,
    )


def _install(vehicle: Vehicle) -> None:
    devices = vehicle.services.devices
    vehicle.actuators.append(lambda demand: bar_commands(demand.dipole_body))
    vehicle.modes.supplies[Need.TORQUERS] = lambda: len(devices.dropped.intersection(BARS)) < 2
    vehicle.the(Health).watch_silence(ACTUATOR_SILENT, "mtb")


PART = Part(
    _install,
    (TorquerTable,),
    monitors=(ACTUATOR_SILENT,),
    needs=("health",),
    devices=lambda tables: BARS,
)
