"""What a spacecraft gives the shared cores: its declarations, its tasks and its Safehold law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from fsw import executive_packets, handover
from fsw.services import (
    clock,
    commands,
    devices,
    downlink,
    fdc,
    link,
    modes,
    schedule,
    status,
    table_packets,
    trial,
)
from fsw.services.clock import Clock
from fsw.services.context import Services
from fsw.services.downlink import telemetry_table
from fsw.services.modes import ModeManager, SetMode
from fsw.services.tables import Tables
from hal.records import Commands, Samples
from tlm_cmd.declarations import Command, Table
from tlm_cmd.dictionary import Declaration, Dictionary, declared_in

SHARED_DECLARATIONS = declared_in(
    *(clock, commands, schedule, table_packets, downlink, link, modes, devices, fdc, status),
    *(handover, executive_packets, trial),
)


class Vehicle(Protocol):
    """A spacecraft's tasks in the main process. Building it registers its commands and packets."""

    modes: ModeManager[Any]

    def device_names(self) -> Sequence[str]:
        """The devices that the present tables describe."""

    def process_sensors(self, samples: Samples) -> None: ...

    def estimate(self) -> None: ...

    def actuate(self, demand: Any) -> Commands:
        """Turn the mode's demand into device commands."""


class SafeholdLaw(Protocol):
    """Control in the Safehold process. A new one is built at each takeover."""

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        """The mode actually flown, which may be a fallback from `mode`, and its commands."""


@dataclass(frozen=True)
class Spacecraft:
    """Safehold takes over in the first of `safehold_modes`, and reads only `safehold_tables`."""

    name: str
    declarations: Sequence[Declaration]
    vehicle: Callable[[Services], Vehicle]
    modes: tuple[str, ...]
    boot_mode: str
    safehold_modes: tuple[str, ...]
    safehold_law: Callable[[Tables, Clock], SafeholdLaw]
    safehold_tables: tuple[type[Table], ...]
    check_tables: Callable[[Tables], None]
    design_warnings: Callable[[Tables], list[str]] = lambda tables: []
    thruster_modes: tuple[str, ...] = ()

    @cached_property
    def dictionary(self) -> Dictionary:
        declarations = [*SHARED_DECLARATIONS, *self.declarations]
        periodic = [
            packet
            for packet in Dictionary(declarations).telemetry.values()
            if packet.structure is not None and packet.structure < handover.FIRST_UNSCHEDULED
        ]
        return Dictionary([*declarations, telemetry_table(periodic)])

    def is_hazardous(self, command: Command) -> bool:
        if isinstance(command, SetMode):
            return command.mode in self.thruster_modes
        return command.hazardous
