"""The part `wheels`: SAMPEX's one wheel in the main process, with its monitors and its packet."""

from fsw.demand import Demand
from fsw.devices.health import Health
from fsw.devices.torquers import TorquerTable, commanded_dipole
from fsw.missions.sampex.silence import DEVICE_SILENT
from fsw.missions.sampex.telemetry import ActuatorStatus
from fsw.missions.sampex.wheel import WHEEL, MomentumWheel, MomentumWheelTable
from fsw.part import Part
from fsw.services.modes import Need
from fsw.services.monitors import REPORT_ONLY, Finding, Monitor, Rule
from fsw.vehicle import Vehicle
from hal.records import Commands, Samples

WHEEL_TORQUE = Monitor(
    "wheel_torque", "Nm", "Momentum gained with no command, beyond the gate, over one cycle"
)
WHEEL_RESPONSE = Monitor(
    "wheel_response",
    "",
    "1 while the tachometer is not believed, or does not follow the commands",
    rule=Rule(0, 5, REPORT_ONLY),
)


def _install(vehicle: Vehicle) -> None:
    services, tables, clock = vehicle.services, vehicle.tables, vehicle.clock
    devices, wheel = services.devices, vehicle.the(MomentumWheel)

    def motor_nm() -> float:
        return devices.applied.get(WHEEL, (0.0,))[0]

    def read(samples: Samples) -> None:
        # A dropped wheel still holds momentum, so its tachometer is read all the same.
        table, dropped = tables[MomentumWheelTable], WHEEL in devices.dropped
        wheel.read(table, devices.answers, dropped, motor_nm(), clock.step_s)

    def actuate(demand: Demand) -> Commands:
        torque_nm = demand.wheel_torques[0] if demand.wheel_torques else None
        return {WHEEL: wheel.command(tables[MomentumWheelTable], torque_nm, clock.period_s)}

    def runaway() -> Finding:
        return {WHEEL: wheel.retry.runaway_nm} if wheel.in_use and wheel.believed else None

    def response() -> Finding:
        if not wheel.in_use or WHEEL in devices.silent:
            return None
        return {WHEEL: float(wheel.retry.suspect or not wheel.believed)}

    def status() -> ActuatorStatus:
        table = tables.of(MomentumWheelTable)
        return ActuatorStatus(
            wheel_speed_rad_s=wheel.momentum / table.inertia_kg_m2,
            wheel_in_use=wheel.in_use,
            wheel_pulse_s=motor_nm() / table.motor_torque_nm * clock.period_s,
            dipole_a_m2=commanded_dipole(
                tables.of(TorquerTable), devices.applied, devices.dropped | devices.silent
            ),
        )

    vehicle.sensors.append(read)
    vehicle.actuators.append(actuate)
    vehicle.modes.actuator_ready[Need.WHEELS] = lambda: wheel.driven
    vehicle.the(Health).watch_silence(DEVICE_SILENT, "rwa")
    services.fdc.watch({WHEEL_TORQUE: runaway, WHEEL_RESPONSE: response})
    devices.reasons_to_keep["rwa"] = lambda name: (
        None if wheel.retry.runaway_nm else "it is the only wheel, and is not running away"
    )
    services.housekeeping.offer(ActuatorStatus, status)


PART = Part(
    _install,
    (MomentumWheelTable, ActuatorStatus),
    monitors=(DEVICE_SILENT, WHEEL_TORQUE, WHEEL_RESPONSE),
    requires=("health",),
    devices=lambda tables: [WHEEL],
)
