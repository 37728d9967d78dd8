"""One spacecraft's flight software, put together from its parts."""

from collections.abc import Mapping, Sequence

from fsw import executive_packets, handover
from fsw.axes import AxesTable
from fsw.design import Design, identity_of
from fsw.layouts import Layouts, fdc_table, telemetry_table
from fsw.mass import MassTable
from fsw.part import Part
from fsw.services import (
    clock,
    commands,
    devices,
    downlink,
    fdc,
    housekeeping_requests,
    link,
    modes,
    rate_groups,
    raw_packet,
    schedule_packets,
    status,
    table_packets,
    trial,
)
from fsw.services.context import Services
from fsw.services.modes import SetMode
from fsw.services.status import Identity
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command, Table
from tlm_cmd.dictionary import Declaration, Dictionary, declared_in

SHARED_DECLARATIONS = declared_in(
    *(clock, commands, schedule_packets, table_packets, downlink, link, modes, devices, fdc),
    *(status, handover, executive_packets, trial, rate_groups, housekeeping_requests, raw_packet),
)
EXTENSION = "extension"
# An extension written for the first release may have used these names. Its table then stands, and
# the common one keeps its defaults.
_NEWER_TABLES = ("axes", "patch_trial", "rate_groups", "structural_filter")


class FlightSoftware:
    """What the two cores and the ground need to know. It holds no state and no table's values."""

    def __init__(
        self, design: Design, parts: Mapping[str, Part], layouts: Layouts, is_released: bool = False
    ) -> None:
        self.is_released = is_released
        self.design = design
        self.parts = parts
        self.layouts = layouts
        self.family = layouts.family
        every = list(parts.values())
        self.modes = tuple(mode for part in every for mode in part.modes)
        self.thruster_modes = tuple(mode for part in every if part.hazardous for mode in part.modes)
        self.boot_mode = parts[design.modes[0]].modes[0]
        self.monitors = [
            monitor
            for monitor in dict.fromkeys(monitor for part in every for monitor in part.monitors)
            if all(name in parts for name in monitor.only_with)
            and monitor.name not in layouts.omitted
        ]
        names = [monitor.name for monitor in self.monitors]
        self.monitor_names = [n for n in dict.fromkeys([*layouts.monitors, *names]) if n in names]
        self.dictionary = self._dictionary()
        self.safehold_modes, safehold = next((p.modes, p.safehold) for p in every if p.safehold)
        self.safehold_law = safehold.law
        self.safehold_tables = [k for k in safehold.tables if k in self.dictionary.tables.values()]

    @property
    def identity(self) -> Identity | None:
        """None where the family's name says it all."""
        return None if self.is_released else identity_of(self.design)

    def build(self, services: Services) -> Vehicle:
        vehicle = Vehicle(services, frozenset(self.parts))
        for part in self.parts.values():
            part.install(vehicle)
        return vehicle

    def device_names(self, tables: Tables) -> Sequence[str]:
        return [name for part in self.parts.values() for name in part.devices(tables)]

    def check_tables(self, tables: Tables) -> None:
        for part in self.parts.values():
            part.check(tables)

    def design_warnings(self, tables: Tables) -> list[str]:
        warnings = [warning for part in self.parts.values() for warning in part.warnings(tables)]
        count = sum(
            key.endswith("_persistence_s") and not field.vacant
            for table in tables
            for key, field in table.fields.items()
        )
        if count > fdc.MAX_MONITORS:
            warnings.append(f"all {count} monitors run, but telemetry shows {fdc.MAX_MONITORS}")
        return warnings

    def is_hazardous(self, command: Command) -> bool:
        if isinstance(command, SetMode):
            return command.mode in self.thruster_modes
        return command.hazardous

    def _dictionary(self) -> Dictionary:
        own = [declaration for part in self.parts.values() for declaration in part.declarations]
        for part in self.parts.values():
            own += [d for name in self.parts for d in part.declarations_with.get(name, ())]
        declarations = [*SHARED_DECLARATIONS, MassTable, AxesTable, *own]
        if extension := self.parts.get(EXTENSION):
            declarations = _without_displaced(declarations, extension.declarations)
        periodic = [
            packet
            for packet in Dictionary(declarations).telemetry.values()
            if packet.structure is not None and packet.structure < handover.FIRST_UNSCHEDULED
        ]
        periodic.sort(key=lambda packet: packet.structure or 0)
        rows = [fdc_table(self.layouts, self.monitors), telemetry_table(self.layouts, periodic)]
        return Dictionary([*declarations, *rows])


def _without_displaced(every: list[Declaration], users: Sequence[Declaration]) -> list[Declaration]:
    def name(each: Declaration) -> str:
        return each.table_name if isinstance(each, type) and issubclass(each, Table) else ""

    taken = {name(each) for each in users}.intersection(_NEWER_TABLES)
    return [each for each in every if each in users or name(each) not in taken]
