"""SAMPEX's tasks in the main process."""

from collections.abc import Sequence

from fsw.devices.torquers import BARS, bar_commands
from fsw.missions.sampex.commands import handle_commands
from fsw.missions.sampex.fdc import FdcTable, Monitors
from fsw.missions.sampex.modes import SAFEHOLD, OrbitRateRotation, Standby, transitions
from fsw.missions.sampex.patch_symptoms import patch_symptoms, sun_is_lost
from fsw.missions.sampex.sensors import DSS, EYES, TAM
from fsw.missions.sampex.state import Demand, State
from fsw.missions.sampex.telemetry import offer_telemetry
from fsw.missions.sampex.wheel import WHEEL, WheelTable
from fsw.services.context import Services
from hal.records import Commands, Samples


class Sampex:
    def __init__(self, services: Services) -> None:
        self.state = state = State(services)
        self.modes = state.modes
        monitors, rotation = Monitors(state), OrbitRateRotation(state)
        self.modes.add([Standby(), rotation], transitions(state, monitors.sun_is_near))
        services.fdc.watch(FdcTable, monitors.measures())
        services.fdc.respond_with(monitors.responses())
        services.trial.symptoms += patch_symptoms(state)
        services.trial.sun_is_lost = lambda: sun_is_lost(state)
        handle_commands(services)
        offer_telemetry(state, rotation)

    def device_names(self) -> Sequence[str]:
        return [TAM, DSS, *EYES, WHEEL, *BARS]

    def process_sensors(self, samples: Samples) -> None:
        self.state.process_sensors(samples)

    def estimate(self) -> None:
        self.state.estimate()

    def actuate(self, demand: Demand) -> Commands:
        if self.modes.current.name == SAFEHOLD:
            return {}
        state = self.state
        commands = bar_commands(demand.dipole_body)
        commands[WHEEL] = state.wheel.command(
            state.tables.of(WheelTable), demand.wheel_torque_nm, state.clock.period_s
        )
        return commands
