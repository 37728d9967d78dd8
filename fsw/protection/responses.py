"""What WMAP does when a monitor trips."""

from fsw.devices import health as devices
from fsw.devices.thrusters import VALVE
from fsw.devices.wheels import monitors as wheels
from fsw.estimation import gyro_monitors as gyros
from fsw.estimation import optics_monitors as optics
from fsw.estimation import thruster_monitor as thrusters
from fsw.missions.wmap.state import State
from fsw.modes.names import (
    DELTA_H,
    DELTA_V,
    SAFEHOLD_CSS,
    SAFEHOLD_IRU,
    SAFEHOLD_MODES,
    SUN_ACQUISITION,
)
from fsw.protection import monitors as flight
from fsw.services.fdc import Response, fdc_table
from hal.records import device_kind
from tlm_cmd.declarations import Event, Severity

# Mildest first. A table holds the position, so the order is fixed.
ACTIONS = ("drop", "end_burn", "sun_acquisition", "shut_valve", "safehold")

FdcTable = fdc_table(
    "fdc",
    [
        *devices.MONITORS,
        *gyros.MONITORS,
        *optics.MONITORS,
        *wheels.MONITORS,
        thrusters.THRUSTER_RESPONSE,
        *flight.MONITORS,
        wheels.WHEEL_RESPONSE,
    ],
    ACTIONS,
)

DEVICE_KEPT = Event(
    170, "device_kept", Severity.MEDIUM, "Kept {device} in spite of {reason}: {why}"
)


class Responses:
    """Each takes the suspect device and the reason."""

    def __init__(
        self,
        state: State,
        wheel_monitors: wheels.WheelMonitors,
        thruster_monitor: thrusters.ThrusterMonitor,
    ) -> None:
        self._state = state
        self._modes = state.modes
        self._devices = state.services.devices
        self._wheel_monitors = wheel_monitors
        self._thruster_monitor = thruster_monitor

    def by_action(self) -> dict[str, Response]:
        each = (self._drop, self._end_burn, self._sun_acquisition, self._shut_valve, self._safehold)
        return dict(zip(ACTIONS, each, strict=True))

    def _drop(self, suspect: str, reason: str) -> None:
        """Dropping a gyro unit switches the rate source; dropping a wheel powers it off."""
        kind = device_kind(suspect)
        if why := self._reason_to_keep(suspect):
            self._keep(suspect or "every device", reason, why)
            # A mode that counts on the wheel must learn of its loss. Any other makes do with it.
            silent = suspect in self._devices.silent
            if kind == "tara":
                self._state.rates.await_gyros(reason)
            if kind == "rwa" and not silent:
                self._wheel_monitors.keep(suspect)
            if kind == "rwa" and (silent or self._state.mode.needs_attitude):
                self._state.idle_wheels[suspect] = silent
        else:
            self._devices.drop(suspect, reason)
        if kind in ("rem", "tara"):
            self._end_burn(suspect, reason)

    def _end_burn(self, suspect: str, reason: str) -> None:
        if self._modes.current.name == DELTA_V:
            self._modes.request(DELTA_H, reason)

    def _sun_acquisition(self, suspect: str, reason: str) -> None:
        # Only a command leaves Safehold.
        modes = self._modes
        if modes.current.name not in SAFEHOLD_MODES and not modes.request(SUN_ACQUISITION, reason):
            self._safehold(suspect, reason)

    def _shut_valve(self, suspect: str, reason: str) -> None:
        if thrusters.THRUSTER_RESPONSE.name in reason and self._thruster_monitor.patch_explains:
            self._keep(VALVE, reason, "the patch on trial is the first suspect")
        else:
            self._devices.drop(VALVE, reason)
        self._sun_acquisition(suspect, reason)

    def _safehold(self, suspect: str, reason: str) -> None:
        if self._modes.current.name not in SAFEHOLD_MODES:
            denied = self._state.rates.screen.denied
            self._modes.request(SAFEHOLD_CSS if denied else SAFEHOLD_IRU, reason)

    def _keep(self, device: str, reason: str, why: str) -> None:
        self._state.services.downlink.event(DEVICE_KEPT, device=device, reason=reason, why=why)

    def _reason_to_keep(self, suspect: str) -> str | None:
        """Why dropping the suspect would leave the spacecraft no better off."""
        if not suspect:
            return "no one device accounts for it, so check the tables"
        devices, kind = self._devices, device_kind(suspect)
        others = [
            name
            for name in devices.names
            if device_kind(name) == kind and name != suspect and name not in devices.dropped
        ]
        if kind == "ast" and not others:
            return "it is the last tracker, and the filter gates it"
        if suspect in devices.silent and devices.silent & set(others):
            return "others are silent too, so their link is the likelier cause"
        last_wheels = kind == "rwa" and sum(self._state.wheels.live) <= 2
        if last_wheels and not self._wheel_monitors.is_running_away(suspect):
            return "the last two wheels lose power only for running away"
        return None
