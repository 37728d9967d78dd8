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
from sunline.analyse.replay.logged_downlink import LoggedDownlink
from sunline.analyse.replay.rounding import Rounding
from sunline.analyse.replay.tables import read_changes, starting_boot
from sunline.cli.display import console
from sunline.describe.errors import InputError
from sunline.describe.registry import MISSIONS, mission_design
from sunline.describe.spacecraft import spacecraft_flying
from sunline.fly.logs import INPUTS, TELEMETRY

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
            if start.spacecraft not in MISSIONS:
                raise InputError(f"{path}: is of {start.spacecraft!r:.40}, unknown to this release")
            design = start.design or mission_design(start.spacecraft)
            chosen = spacecraft_flying(design, spacecraft, start.boot.defaults.values())
            boot = starting_boot(chosen, start.boot, read_changes(chosen, tables, settings or ()))
            result = player.replay(
                chosen.software, boot, records, LoggedDownlink(folder / TELEMETRY)
            )
    except RecordingError as error:
        raise InputError(str(error)) from error
    if not (result.cycles or result.dropped):
        raise InputError(f"{path}: holds no cycles")
    _print_result(boot.period_s, result)
    raise typer.Exit(1 if result.first or result.dropped else 0)


def _print_result(period_s: float, result: player.Replay) -> None:
    first, first_command, dropped = result.first, result.first_command, result.dropped
    if first:
        _print_divergence("The first output", period_s, first)
        if first_command is None:
            margin = " to within rounding" if result.rounding.cycles else ""
            print(f"Every actuator command is the same{margin}, in {result.cycles} cycles.")
        elif first_command is not first:
            _print_divergence("The first actuator command", period_s, first_command)
    elif result.rounding.cycles:
        _print_rounding(result.rounding, result.cycles)
    else:
        print(f"Every output is the same, byte for byte, in {result.cycles} cycles.")
    if dropped:
        print(
            f"The log dropped {len(dropped)} of its records, from cycle {dropped.start}: "
            "the disk was slow or full. Nothing after that can be replayed."
        )
    elif not (result.closed or first_command):
        print("The log was not closed: the flight goes on, was killed, or outgrew its log or disk.")


def _print_rounding(rounding: Rounding, cycles: int) -> None:
    print(f"The outputs differ only by rounding, in {rounding.cycles} of {cycles} cycles.")
    if largest := rounding.largest:
        output, recorded, replayed = largest
        print(
            f"The most is {abs(replayed - recorded):.2g} in {output}, "
            f"from {recorded!r} to {replayed!r}."
        )


def _print_divergence(what: str, period_s: float, at: player.Divergence) -> None:
    found = at.differences
    print(f"{what} to differ is in cycle {at.number}, at {at.tick * period_s:g} s:", flush=True)
    if not found:
        print(f"It is telemetry, perhaps only by rounding: {TELEMETRY} lacks that cycle's packets.")
        return
    columns = [Column(name, overflow="fold") for name in ("Output", "Recorded", "Replayed")]
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for output, *values in found[:_FIELDS_SHOWN]:
        table.add_row(Text(output), *(Text("(none)" if v is None else repr(v)) for v in values))
    if len(found) > _FIELDS_SHOWN:
        table.add_row(f"and {len(found) - _FIELDS_SHOWN} more")
    console().print(table)
