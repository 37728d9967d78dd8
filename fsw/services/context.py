"""The shared services, bundled for a spacecraft's tasks and modes."""

from dataclasses import dataclass

from fsw.services.clock import Clock
from fsw.services.commands import CommandRouter
from fsw.services.devices import Devices
from fsw.services.downlink import Downlink, Housekeeping
from fsw.services.fdc import Fdc
from fsw.services.modes import ModeManager
from fsw.services.rate_groups import RateGroups
from fsw.services.table_service import TableService
from fsw.services.tables import Tables
from fsw.services.trial import Trial


@dataclass(frozen=True)
class Services:
    clock: Clock
    tables: Tables
    table_service: TableService
    commands: CommandRouter
    downlink: Downlink
    housekeeping: Housekeeping
    devices: Devices
    fdc: Fdc
    trial: Trial
    modes: ModeManager
    groups: RateGroups
