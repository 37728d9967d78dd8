"""Tells the ground which mode is left, once the spacecraft has settled after losing a device."""

from fsw.part import Part
from fsw.services.context import Services
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Event, Severity

FLYING_WITHOUT = Event(231, "flying_without", Severity.MEDIUM, "Without {devices}, flying {mode}")

# Longer than the monitors take to drop a device, and then to end a mode that needed it.
_SETTLING_S = 15.0


class Losses:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._lost: frozenset[str] = frozenset()
        self._mode = ""
        self._steady_s = 0.0
        self._told = False

    def update(self) -> None:
        services, devices = self._services, self._services.devices
        lost, mode = devices.dropped | devices.silent, services.modes.current.name
        if lost != self._lost or mode != self._mode:
            self._lost, self._mode, self._steady_s, self._told = lost, mode, 0.0, False
        if lost and not self._told:
            self._steady_s += services.clock.step_s
            self._told = self._steady_s > _SETTLING_S
            if self._told:
                services.downlink.event(FLYING_WITHOUT, devices=", ".join(sorted(lost)), mode=mode)


def _install(vehicle: Vehicle) -> None:
    vehicle.models.append(Losses(vehicle.services).update)


PART = Part(_install, (FLYING_WITHOUT,))
