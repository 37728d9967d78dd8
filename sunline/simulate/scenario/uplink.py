"""A scenario's commands and patches, as the commands that an operator would send."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from fsw.flight_software import FlightSoftware
from fsw.services.commands import Arm
from fsw.services.modes import SetMode
from fsw.services.table_service import patch_commands
from sunline.describe.errors import InputError, blaming
from sunline.describe.orbit_files import EPHEMERIS
from sunline.describe.patches import read_patch
from sunline.describe.spacecraft import SHIPPED_TABLES
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import CommandEntry, PatchEntry
from sunline.simulate.scenario.orbit import with_ephemeris_error
from sunline.simulate.scenario.truth import whole_truth
from tlm_cmd.declarations import Command
from tlm_cmd.fields import FieldError, unknown_name


class Transmission(NamedTuple):
    """One entry of the scenario. It counts as rejected if any of its commands is."""

    at_s: float
    label: str
    commands: list[Command]
    expect_rejected: bool = False
    optional: bool = False


def first_tick_at(time_s: float, period_s: float) -> int:
    return math.ceil(time_s / period_s - 1e-6)


def transmissions(simulation: Simulation) -> list[Transmission]:
    """In time order. At one instant patches go first, and each kind keeps the file's order."""
    scenario, software = simulation.scenario, simulation.spacecraft.software
    planned = _ephemeris(simulation)
    for number, patch in enumerate(scenario.patch, start=1):
        with blaming(f"{simulation.source}: patch[{number}]"):
            values = _file_values(simulation, patch) | patch.values
            sent = _patch(software, patch.at_s, patch.table, values)
            planned.append(
                sent._replace(expect_rejected=patch.expect_rejected, optional=patch.optional)
            )
    for number, entry in enumerate(scenario.command, start=1):
        with blaming(f"{simulation.source}: command[{number}]"):
            planned.append(_command(software, entry))
    return sorted(planned, key=lambda each: each.at_s)


def checked_command(software: FlightSoftware, name: str, arguments: Mapping[str, Any]) -> Command:
    command = software.dictionary.command(name, arguments)
    if isinstance(command, SetMode) and command.mode not in software.modes:
        raise FieldError(f"mode: {unknown_name('mode', command.mode, software.modes)}")
    return command


def _ephemeris(simulation: Simulation) -> list[Transmission]:
    """The ground opens a scenario with its knowledge of the orbit, if there is a table for it."""
    software = simulation.spacecraft.software
    if not simulation.elements or EPHEMERIS not in software.dictionary.tables:
        return []
    known = with_ephemeris_error(
        simulation.elements, *whole_truth(simulation)["environment"]["ephemeris_error_km"]
    )
    values = {"loaded": True, **known._asdict()}
    with blaming(f"{simulation.source}: orbit"):
        software.dictionary.table(EPHEMERIS).parse(values)
        return [_patch(software, 0.0, EPHEMERIS, values)]


def _command(software: FlightSoftware, entry: CommandEntry) -> Transmission:
    command = checked_command(software, entry.name, entry.args)
    arming = [Arm(command=entry.name)] if software.is_hazardous(command) else []
    label = f"{entry.name} {command.mode}" if isinstance(command, SetMode) else entry.name
    return Transmission(
        entry.at_s, label, [*arming, command], entry.expect_rejected, entry.optional
    )


def _patch(
    software: FlightSoftware, at_s: float, table: str, values: Mapping[str, Any]
) -> Transmission:
    kind = software.dictionary.table(table)
    if not values:
        raise FieldError("needs `values` or `file`")
    return Transmission(at_s, f"patch of {table}", patch_commands(kind, kind.parse_some(values)))


def _file_values(simulation: Simulation, patch: PatchEntry) -> dict[str, Any]:
    if patch.file is None:
        return {}
    for folder in (simulation.folder, SHIPPED_TABLES / simulation.spacecraft.family):
        if (folder / patch.file).is_file():
            return read_patch(
                folder / patch.file, simulation.spacecraft.software.dictionary.table(patch.table)
            )
    raise InputError(f"{simulation.source}: file: there is no {patch.file!r} beside it")
