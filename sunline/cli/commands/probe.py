"""`sunline probe`."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from sunline.cli.display import console
from sunline.describe.manifest import MANIFEST
from sunline.describe.spacecraft import SPACECRAFT_VARIABLE, find_spacecraft
from sunline.fly.rig.exercising import Move, Verdict, exercise, plan_move
from sunline.fly.rig.loading import FOLDER_RIG, load_rig
from sunline.fly.rig.probing import Finding, probe_rig

_MARKS = {True: Text("ok  ", "green"), False: Text("FAIL", "bold red"), None: Text("--  ")}


def register(app: typer.Typer) -> None:
    app.command()(probe)


def probe(
    rig: Annotated[
        Path, typer.Argument(metavar="RIG", help="A rig file, or a folder with a rig.toml.")
    ],
    move: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=LEVEL]",
            help="Drive this actuator for a second, to test its command and its hold. "
            "LEVEL is in Nm or A m^2; by default, a quarter of the tables' limit.",
        ),
    ] = None,
) -> None:
    """Check each device of a rig. Nothing moves unless --move names it."""
    path = rig / FOLDER_RIG if rig.is_dir() else rig
    in_folder = path.with_name(MANIFEST).is_file()
    folder = str(path.parent.absolute()) if in_folder else os.environ.get(SPACECRAFT_VARIABLE)
    spacecraft = find_spacecraft(folder) if folder else None
    devices = load_rig(path, spacecraft).devices
    moves = [plan_move(request, devices, spacecraft) for request in move or ()]
    findings = probe_rig(devices, spacecraft)
    screen = console()
    for port in dict.fromkeys(finding.device.port for finding in findings):
        on_port = [finding for finding in findings if finding.device.port == port]
        size = sum(finding.byte_count for finding in on_port)
        load = f": a read takes {size} bytes, {port.wire_time_s(size) * 1000:.1f} ms on the wire"
        screen.print(f"{port.name} at {port.baud} baud{load if size else ''}", soft_wrap=True)
        screen.print(_table(on_port))
    ready = {finding.device.name for finding in findings if not finding.trouble}
    for planned in moves:
        if not _passes(planned, ready):
            ready.discard(planned.actuator.name)
    screen.print(f"{len(ready)} of {len(findings)} devices are ready")
    raise typer.Exit(0 if len(ready) == len(findings) else 1)


def _passes(move: Move, ready: Collection[str]) -> bool:
    name = move.actuator.name
    if name not in ready:
        verdicts = [Verdict("command", False, "it is not ready, so it was not moved")]
    else:
        can_see = move.witness is not None and move.witness.name in ready
        verdicts = exercise(move if can_see else move._replace(witness=None))
    for subject, passed, detail in verdicts:
        line = Text.assemble(" ", _MARKS[passed], f"   {name} {subject}: {detail}")
        console().print(line, soft_wrap=True)
    return all(verdict.passed is not False for verdict in verdicts)


def _table(findings: list[Finding]) -> Table:
    table = Table(box=box.SIMPLE, show_header=False, show_edge=False)
    for width in (4, 9, 4, 9, None):
        table.add_column(min_width=width, overflow="fold")
    for device, trouble, sample, latency_s, *_ in findings:
        reading = ""
        if sample:
            reading = " ".join(f"{value:.6g}" for value in sample.values)
            reading += "" if sample.valid else " (marked invalid)"
        table.add_row(
            _MARKS[not trouble],
            Text(device.name),
            "" if device.address is None else f"0x{device.address:02X}",
            f"{latency_s * 1000:.1f} ms" if latency_s else "streams" if sample else "",
            Text("; it reads ".join(filter(None, (trouble, reading)))),
        )
    return table
