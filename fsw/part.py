"""A part of a spacecraft: a kind of device, an onboard model, an estimator or a mode."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from fsw.services.clock import Clock
from fsw.services.monitors import Monitor
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from hal.records import Commands, Samples
from tlm_cmd.declarations import Table
from tlm_cmd.dictionary import Declaration


class SafeholdLaw(Protocol):
    """Control in the Safehold process. A new one is built at each takeover."""

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        """The mode actually flown, which may be a fallback from `mode`, and its commands."""


class SafeholdProcess(NamedTuple):
    """The law, and the only tables that it reads."""

    law: Callable[[Tables, Clock], SafeholdLaw]
    tables: tuple[type[Table], ...]


@dataclass(frozen=True)
class Part:
    """All that a part brings. Only `install` runs in flight, once, in the main process."""

    install: Callable[[Vehicle], None]
    # Its tables, commands, packets and events.
    declarations: Sequence[Declaration] = ()
    # More of those, each only for a spacecraft that also has the part that it is listed under.
    declarations_with: Mapping[str, Sequence[Declaration]] = field(default_factory=dict)
    # Its rows in the `fdc` table.
    monitors: Sequence[Monitor] = ()
    # Other parts, by their names in the catalogue.
    requires: Sequence[str] = ()
    devices: Callable[[Tables], Sequence[str]] = lambda tables: ()
    modes: Sequence[str] = ()
    # Whether its first mode can start from any state, with no attitude and no thruster.
    can_boot: bool = False
    # Whether its modes fire thrusters, so that entering one must be armed.
    hazardous: bool = False
    # Given by the one part whose modes the Safehold process flies. It takes over in the first.
    safehold: SafeholdProcess | None = None
    # Rules across tables: those that refuse a set of them, and those that only warn of it.
    check: Callable[[Tables], None] = lambda tables: None
    warnings: Callable[[Tables], list[str]] = lambda tables: []
