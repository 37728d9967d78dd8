"""`sunline replay`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Column, Table
from rich.text import Text

from fsw.executive.recording import RecordedStart, RecordingError, read_recording
from sunline.analyse.replay import player
from sunline.analyse.replay.differences import differences
from sunline.analyse.replay.tables import read_changes, starting_boot
from sunline.cli.display import console
from sunline.describe.craft import Craft, craft_flying
from sunline.describe.errors import InputError
from sunline.describe.registry import FAMILIES
from sunline.fly.logs import INPUTS

_FIELDS_SHOWN = 20


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The outputs of `run`, or of `fly --out`.")
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change a value. May be repeated."),
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Take values from this table file, or folder of them."),
    ] = None,
    spacecraft: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="The spacecraft's folder, if it has an extension."),
    ] = None,
) -> None:
    """Rerun a recording, and show the first output that differs."""
    path = folder / INPUTS
    if not path.is_file():
        raise InputError(f"{folder}: has no {INPUTS}; `run` and `fly --out` write one")
    try:
        with closing(read_recording(path)) as records:
            start = next(records, None)
            if not isinstance(start, RecordedStart):
                raise InputError(f"{path}: lacks its first record, which holds the tables")
            if start.spacecraft not in FAMILIES:
                raise InputError(f"{path}: is of {start.spacecraft!r:.40}, unknown to this release")
            craft = craft_flying(start.spacecraft, spacecraft)
            boot = starting_boot(craft, start.boot, read_changes(craft, tables, settings or ()))
            result = player.replay(craft.spacecraft, boot, records)
    except RecordingError as error:
        raise InputError(str(error)) from error
    if not (result.cycles or result.dropped):
        raise InputError(f"{path}: holds no cycles")
    _print_result(craft, boot.period_s, result)
    raise typer.Exit(1 if result.first or result.dropped else 0)


def _print_result(craft: Craft, period_s: float, result: player.Replay) -> None:
    first, first_command, dropped = result.first, result.first_command, result.dropped
    if first:
        _print_divergence("The first output", craft, period_s, first)
        if first_command is None:
            print(f"Every actuator command is the same, in {result.cycles} cycles.")
        elif first_command is not first:
            _print_divergence("The first actuator command", craft, period_s, first_command)
    else:
        print(f"Every output is the same, byte for byte, in {result.cycles} cycles.")
    if dropped:
        print(
            f"The log dropped {len(dropped)} of its records, from cycle {dropped.start}: "
            "the disk was slow or full. Nothing after that can be replayed."
        )
    elif not (result.closed or first_command):
        print("The log was not closed: the flight goes on, was killed, or outgrew its log or disk.")


def _print_divergence(what: str, craft: Craft, period_s: float, at: player.Divergence) -> None:
    found = differences(craft.spacecraft.dictionary, at.recorded, at.replayed)
    print(f"{what} to differ is in cycle {at.number}, at {at.tick * period_s:g} s:", flush=True)
    columns = [Column(name, overflow="fold") for name in ("Output", "Recorded", "Replayed")]
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for difference in found[:_FIELDS_SHOWN]:
        table.add_row(*map(Text, difference))
    if len(found) > _FIELDS_SHOWN:
        table.add_row(f"and {len(found) - _FIELDS_SHOWN} more")
    console().print(table)
