"""WMAP's tasks in the main process."""

from collections.abc import Sequence

from fsw.devices.coarse_sun import CoarseSunTable
from fsw.devices.digital_sun import DigitalSunTable
from fsw.devices.gyros import GyroTable
from fsw.devices.health import DeviceMonitors
from fsw.devices.thrusters import VALVE, ThrusterTable
from fsw.devices.trackers import TrackerTable
from fsw.devices.wheels.monitors import WHEEL_RESPONSE, WheelMonitors
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.gyro_monitors import GyroMonitors
from fsw.estimation.optics_monitors import OpticsMonitors
from fsw.estimation.thruster_monitor import THRUSTER_RESPONSE, ThrusterMonitor
from fsw.missions.wmap.backups.algorithms import Backups
from fsw.missions.wmap.observing import Observing
from fsw.missions.wmap.patch_symptoms import patch_symptoms, sun_is_lost
from fsw.missions.wmap.state import Demand, State
from fsw.missions.wmap.telemetry import offer_telemetry
from fsw.modes.delta_h import DeltaH
from fsw.modes.delta_v import BurnPlan, DeltaV
from fsw.modes.inertial import Inertial, ThrusterInertial
from fsw.modes.names import SAFEHOLD_MODES
from fsw.modes.slews import Slews
from fsw.modes.standby import Standby
from fsw.modes.sun_acquisition import SunAcquisition
from fsw.modes.transitions import transitions
from fsw.protection.monitors import flight_measures
from fsw.protection.responses import FdcTable, Responses
from fsw.services.context import Services
from hal.records import Commands, Samples


class Wmap:
    def __init__(self, services: Services) -> None:
        self.state = state = State(services)
        self.modes = state.modes
        self._device_monitors = DeviceMonitors(state)
        self._wheel_monitors = WheelMonitors(state)
        thruster_monitor = ThrusterMonitor(state)
        services.fdc.watch(
            FdcTable,
            self._device_monitors.measures()
            | GyroMonitors(state).measures()
            | OpticsMonitors(state).measures()
            | self._wheel_monitors.measures()
            | {THRUSTER_RESPONSE: thruster_monitor.measure}
            | flight_measures(state)
            | {WHEEL_RESPONSE: self._wheel_monitors.response},
        )
        services.fdc.respond_with(
            Responses(state, self._wheel_monitors, thruster_monitor).by_action()
        )
        services.trial.symptoms += patch_symptoms(state)
        services.trial.sun_is_lost = lambda: sun_is_lost(state)
        _add_modes(state)
        offer_telemetry(state)

    def device_names(self) -> Sequence[str]:
        tables = self.state.tables
        thrusters = tables.of(ThrusterTable).names
        return [
            *tables.of(GyroTable).channels,
            *tables.of(TrackerTable).mounts,
            *(["dss"] if tables.of(DigitalSunTable).q_head_from_body else []),
            *tables.of(CoarseSunTable).eyes,
            *tables.of(WheelTable).names,
            *((*thrusters, VALVE) if thrusters else ()),
        ]

    def process_sensors(self, samples: Samples) -> None:
        state = self.state
        for name, until_heard in list(state.idle_wheels.items()):
            if until_heard and name not in state.services.devices.silent:
                del state.idle_wheels[name]
        state.sensors.process(samples)
        self._device_monitors.update()
        self._wheel_monitors.update()

    def estimate(self) -> None:
        self.state.estimate()

    def actuate(self, demand: Demand) -> Commands:
        state = self.state
        dropped, period_s = state.services.devices.dropped, state.clock.period_s
        # A wheel that FDC has just dropped loses power in this cycle.
        state.wheels.configure(state.tables[WheelTable], dropped, frozenset(state.idle_wheels))
        commands = state.wheels.command(demand.wheel_torques, period_s)
        commands.update(state.thruster_commands(demand.on_times_s))
        return commands


def _add_modes(state: State) -> None:
    burns = BurnPlan(state)
    delta_v = DeltaV(state, burns)
    backups = Backups(state)
    Slews(state)
    state.modes.add(
        [
            SunAcquisition(state),
            Inertial(state, burns),
            ThrusterInertial(state, burns),
            Observing(state, backups.unload),
            delta_v,
            DeltaH(state, delta_v),
            backups.two_wheel,
            backups.one_wheel,
            *(Standby(state, name) for name in SAFEHOLD_MODES),
        ],
        transitions(state, burns, backups),
    )
