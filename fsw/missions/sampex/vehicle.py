"""SAMPEX's tasks in the main process."""

from fsw.demand import Demand
from fsw.devices.torquers import BARS, bar_commands
from fsw.environment.ephemeris import Ephemeris
from fsw.missions.sampex import commands, fdc, modes, safehold, state, telemetry
from fsw.missions.sampex.design_rules import check_tables, design_warnings
from fsw.missions.sampex.modes import SAFEHOLD, OrbitRateRotation
from fsw.missions.sampex.patch_symptoms import patch_symptoms, sun_is_lost
from fsw.missions.sampex.sensors import DSS, EYES, TAM
from fsw.missions.sampex.wheel import WHEEL, WheelTable
from fsw.part import Part
from fsw.services.modes import Standby
from fsw.vehicle import Vehicle
from hal.records import Commands
from tlm_cmd.dictionary import declared_in


def _install(vehicle: Vehicle) -> None:
    services = vehicle.services
    sampex = state.State(services, vehicle.the(Ephemeris))
    monitors = fdc.Monitors(sampex)
    rotation = OrbitRateRotation(sampex, monitors.sun_is_near)

    def actuate(demand: Demand) -> Commands:
        if vehicle.modes.current.name == SAFEHOLD:
            return {}
        sent = bar_commands(demand.dipole_body)
        torque = demand.wheel_torques[0] if demand.wheel_torques else 0.0
        sent[WHEEL] = sampex.wheel.command(
            vehicle.tables.of(WheelTable), torque, vehicle.clock.period_s
        )
        return sent

    vehicle.sensors.append(sampex.process_sensors)
    vehicle.estimator = sampex.estimate
    vehicle.actuators.append(actuate)
    vehicle.modes.add(Standby(SAFEHOLD))
    vehicle.modes.add(rotation)
    services.fdc.watch(monitors.measures())
    services.fdc.respond_with(monitors.responses())
    services.trial.symptoms += patch_symptoms(sampex)
    services.trial.sun_is_lost = lambda: sun_is_lost(sampex)
    commands.handle_commands(services)
    telemetry.offer_telemetry(sampex, rotation)


PART = Part(
    _install,
    declared_in(state, modes, safehold, commands, telemetry, fdc),
    monitors=fdc.MONITORS,
    needs=("ephemeris",),
    devices=lambda tables: [TAM, DSS, *EYES, WHEEL, *BARS],
    check=check_tables,
    warnings=design_warnings,
)
