"""A torquer bar on each body axis."""

from functools import cached_property

from fsw.demand import Demand
from fsw.devices.health import ACTUATOR_SILENT, Health
from fsw.devices.magnetometer import Magnetometer, MagnetometerTable
from fsw.devices.torquer_response import TORQUER_RESPONSE, TorquerResponse
from fsw.estimate import Estimate, FieldMotion
from fsw.maths.vectors import ZERO, Vector, add_scaled, cross, dot, scale
from fsw.part import Part
from fsw.services.modes import Need
from fsw.vehicle import TorqueSource, Vehicle
from hal.records import Commands, Samples, Values, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

BARS = device_names("mtb", 3)
_X_BAR, _Y_BAR, _Z_BAR = BARS
_NONE_LOST: frozenset[str] = frozenset()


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
    reversed: tuple[bool, bool, bool] = flag(
        "Each bar whose positive command gives a dipole against its axis",
        shape=(3,),
        default=(False, False, False),
        added=True,
    )

    @cached_property
    def signs(self) -> Vector:
        x, y, z = [-1.0 if each else 1.0 for each in self.reversed]
        return (x, y, z)


class Torquers:
    """`lost` are the bars that the others stand in for, and `usable` counts those known to work."""

    def __init__(self) -> None:
        self.lost = _NONE_LOST
        self.usable = len(BARS)

    def take_stock(self, answers: Samples, dropped: frozenset[str]) -> None:
        if not dropped and _X_BAR in answers and _Y_BAR in answers and _Z_BAR in answers:
            self.usable, self.lost = len(BARS), _NONE_LOST
            return
        out = [name for name in BARS if name in dropped or name not in answers]
        self.usable = len(BARS) - len(out)
        # With none answering, their link may still carry commands.
        self.lost = frozenset(out) if self.usable else dropped.intersection(BARS)

    def command(self, table: TorquerTable, dipole: Vector, magnetometer: Magnetometer) -> Commands:
        """Whatever is asked, the bars are off while the field is measured."""
        if dipole == ZERO or not magnetometer.allows_dipole:
            return bar_commands(table, ZERO)
        field = magnetometer.field_body or ZERO
        return bar_commands(table, reachable_dipole(table, dipole, field, self.lost))


def dipole_for(torque: Vector, motion: FieldMotion) -> Vector:
    """m = B x T / |B|^2, which gives the part of the torque that is across the field."""
    field = motion.ahead
    return ZERO if field is None else scale(cross(field, torque), 1 / dot(field, field))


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
    x, y, z = without_bars(lost, dipole)
    excess = max(max(abs(x), abs(y), abs(z)) / table.max_dipole_a_m2, 1.0)
    return (x / excess, y / excess, z / excess)


def bar_commands(table: TorquerTable, dipole: Vector) -> dict[str, Values]:
    x, y, z = _as_wired(table, dipole)
    return {_X_BAR: (x,), _Y_BAR: (y,), _Z_BAR: (z,)}


def _as_wired(table: TorquerTable, dipole: Vector) -> Vector:
    x, y, z = table.signs
    return (x * dipole[0], y * dipole[1], z * dipole[2])


def commanded_dipole(table: TorquerTable, commands: Commands, lost: frozenset[str]) -> Vector:
    x, y, z = commands.get(_X_BAR), commands.get(_Y_BAR), commands.get(_Z_BAR)
    sent = (x[0] if x else 0.0, y[0] if y else 0.0, z[0] if z else 0.0)
    return without_bars(lost, _as_wired(table, sent))


def without_bars(lost: frozenset[str], dipole: Vector) -> Vector:
    if not lost:
        return dipole
    x, y, z = dipole
    return (
        0.0 if _X_BAR in lost else x,
        0.0 if _Y_BAR in lost else y,
        0.0 if _Z_BAR in lost else z,
    )


def _install(vehicle: Vehicle) -> None:
    devices, torquers = vehicle.services.devices, vehicle.the(Torquers)
    vehicle.sensors.append(lambda samples: torquers.take_stock(devices.answers, devices.dropped))
    vehicle.modes.actuator_ready[Need.TORQUERS] = lambda: torquers.usable >= 2
    vehicle.the(Health).watch_silence(ACTUATOR_SILENT, "mtb")
    if MagnetometerTable in vehicle.tables:
        _share_time_with_magnetometer(vehicle, torquers)
    else:
        # A mission with a magnetometer of its own allows for the bars itself.
        vehicle.actuators.append(
            lambda demand: bar_commands(vehicle.tables[TorquerTable], demand.dipole_body)
        )


def _share_time_with_magnetometer(vehicle: Vehicle, torquers: Torquers) -> None:
    services, tables, magnetometer = vehicle.services, vehicle.tables, vehicle.the(Magnetometer)
    devices, response = services.devices, TorquerResponse(BARS, magnetometer)

    def demand_for(torque: Vector, estimate: Estimate) -> Demand:
        return Demand(dipole_body=dipole_for(torque, estimate.field_motion))

    vehicle.models.append(
        lambda: magnetometer.note_dipole(
            commanded_dipole(tables[TorquerTable], devices.applied, _NONE_LOST)
        )
    )
    vehicle.sensors.append(lambda samples: response.update(tables[MagnetometerTable]))
    vehicle.actuators.append(
        lambda demand: torquers.command(tables[TorquerTable], demand.dipole_body, magnetometer)
    )
    if "wheels" not in vehicle.part_names:
        vehicle.torque = TorqueSource((Need.FIELD, Need.TORQUERS), demand_for)
    services.fdc.watch({TORQUER_RESPONSE: lambda: response.missing(devices.dropped)})
    services.fdc.on_roll_back.append(response.forget)
    devices.on_restore.append(lambda name: response.forget())


PART = Part(
    _install,
    (TorquerTable,),
    monitors=(ACTUATOR_SILENT, TORQUER_RESPONSE),
    requires=("health",),
    devices=lambda tables: BARS,
)
