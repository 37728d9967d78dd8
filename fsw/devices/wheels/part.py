"""The part `wheels`."""

from fsw.axes import AxesTable
from fsw.demand import Demand
from fsw.devices.health import ACTUATOR_SILENT, Health
from fsw.devices.wheels.design_rules import disturbance_warnings
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.monitors import MONITORS, WheelMonitors
from fsw.devices.wheels.table import MAX_WHEELS, WheelTable
from fsw.part import Part
from fsw.services.modes import Need
from fsw.vehicle import TorqueSource, Vehicle
from hal.records import Commands, Samples
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import flag, reading


class WheelStatus(Telemetry, name="wheels", structure=11):
    """The reaction wheels."""

    speed_rad_s: tuple[float, ...] = reading(
        "Tachometer, after its scale", "rad/s", up_to=MAX_WHEELS
    )
    torque_nm: tuple[float, ...] = reading("Commanded in the last cycle", "Nm", up_to=MAX_WHEELS)
    in_use: tuple[bool, ...] = flag("Neither dropped nor marked failed", up_to=MAX_WHEELS)
    tach_scale: tuple[float, ...] = reading("The table's, for each tachometer", up_to=MAX_WHEELS)


def _install(vehicle: Vehicle) -> None:
    services, tables, clock = vehicle.services, vehicle.tables, vehicle.clock
    devices, wheels = services.devices, vehicle.the(Wheels)
    monitors = WheelMonitors(services, wheels)

    def read(samples: Samples) -> None:
        # A dropped wheel still holds momentum, so its tachometer is read all the same.
        wheels.read(tables[WheelTable], devices.answers, devices.dropped, clock.step_s)
        monitors.update()

    def actuate(demand: Demand) -> Commands:
        # A wheel that FDC has just dropped loses power in this cycle.
        set_aside, sun_axis = frozenset(devices.set_aside), tables[AxesTable].sun
        wheels.configure(tables[WheelTable], devices.dropped, set_aside, sun_axis)
        return wheels.command(demand.wheel_torques, clock.period_s)

    vehicle.sensors.append(read)
    vehicle.actuators.append(actuate)
    vehicle.torque = TorqueSource(
        (Need.WHEELS,),
        lambda torque, estimate: Demand(wheels.torques_for(torque)),
        lambda: tuple(wheels.momenta),
    )
    vehicle.modes.actuator_ready[Need.WHEELS] = lambda: wheels.full_control
    vehicle.the(Health).watch_silence(ACTUATOR_SILENT, "rwa")
    services.fdc.watch(monitors.measures())
    services.housekeeping.offer(WheelStatus, lambda: _status(wheels, devices.applied))


def _status(wheels: Wheels, applied: Commands) -> WheelStatus:
    table = wheels.table
    return WheelStatus(
        speed_rad_s=tuple([momentum / table.inertia_kg_m2 for momentum in wheels.momenta]),
        torque_nm=tuple([applied.get(name, (0.0,))[0] for name in table.names]),
        in_use=wheels.live,
        tach_scale=table.tach_scale,
    )


PART = Part(
    _install,
    (WheelTable, WheelStatus),
    monitors=(ACTUATOR_SILENT, *MONITORS),
    requires=("health",),
    devices=lambda tables: tables.of(WheelTable).names,
    warnings=disturbance_warnings,
)
