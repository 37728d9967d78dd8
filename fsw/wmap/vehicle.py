"""WMAP's tasks in the main process."""

from collections.abc import Sequence

from fsw.actuators.thrusters import VALVE, ThrusterTable
from fsw.actuators.wheel_table import WheelTable
from fsw.sensors.coarse_sun import CoarseSunTable
from fsw.sensors.digital_sun import DigitalSunTable
from fsw.sensors.gyros import GyroTable
from fsw.sensors.trackers import TrackerTable
from fsw.services.context import Services
from fsw.wmap.backups.algorithms import Backups
from fsw.wmap.fdc.devices import DeviceMonitors
from fsw.wmap.fdc.flight import flight_measures
from fsw.wmap.fdc.gyros import GyroMonitors
from fsw.wmap.fdc.optics import OpticsMonitors
from fsw.wmap.fdc.responses import FdcTable, Responses
from fsw.wmap.fdc.thrusters import THRUSTER_RESPONSE, ThrusterMonitor
from fsw.wmap.fdc.wheels import WHEEL_RESPONSE, WheelMonitors
from fsw.wmap.modes.delta_h import DeltaH
from fsw.wmap.modes.delta_v import BurnPlan, DeltaV
from fsw.wmap.modes.inertial import Inertial, ThrusterInertial
from fsw.wmap.modes.names import SAFEHOLD_MODES
from fsw.wmap.modes.observing import Observing
from fsw.wmap.modes.slews import Slews
from fsw.wmap.modes.standby import Standby
from fsw.wmap.modes.sun_acquisition import SunAcquisition
from fsw.wmap.modes.transitions import transitions
from fsw.wmap.patch_symptoms import patch_symptoms, sun_is_lost
from fsw.wmap.state import Demand, State
from fsw.wmap.telemetry import offer_telemetry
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
