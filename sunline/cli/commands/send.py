"""`sunline send`."""

import datetime
import math
from pathlib import Path
from typing import Annotated

import typer

from fsw.services.schedule_packets import ListSchedule, StartSequence
from sunline.cli import ground_options as options
from sunline.describe.errors import InputError, blaming
from sunline.describe.typed_values import (
    parse_assignments,
    parse_when,
    printable,
    show_date,
    show_value,
)
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.operate.client import DEFAULT_BAUD, DEFAULT_TIMEOUT_S, Client, When
from sunline.operate.errors import CommandRejectedError, GroundError
from sunline.operate.sequence_file import read_sequence
from sunline.simulate.scenario.uplink import checked_command
from tlm_cmd.declarations import Command
from tlm_cmd.fields import FieldError, unknown_name
from tlm_cmd.packets import decode_command
from tlm_cmd.record import Record


def register(app: typer.Typer) -> None:
    app.command()(send)


def send(
    command: Annotated[
        str | None, typer.Argument(metavar="COMMAND", help="Such as ping or set_mode.")
    ] = None,
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE", help="Its arguments.")
    ] = None,
    arm: Annotated[
        bool, typer.Option("--arm", help="Arm it first, as thruster commands must be.")
    ] = False,
    at: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="Store it for a date (UTC), or a delay: +90, +15m."),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="Store and start the sequence in this file."),
    ] = None,
    to: options.To = DEFAULT_ADDRESS,
    key: options.Key = None,
    baud: options.Baud = DEFAULT_BAUD,
    timeout: options.Timeout = DEFAULT_TIMEOUT_S,
) -> None:
    """Send a command and wait for its verdict."""
    if (command is None) == (file is None):
        raise InputError(
            "give either a COMMAND, such as ping or set_mode, or --file FILE; "
            "docs/reference lists the commands"
        )
    with blaming("--at"):
        when = None if at is None else parse_when(at)
    with options.connected(to, key, baud, timeout) as client:
        try:
            if file is not None:
                _send_sequence(client, file, arm, when)
            else:
                _send_one(client, _typed(client, command or "", arguments or []), arm, when)
        except CommandRejectedError as error:
            if "armed" in error.reason and not arm:
                raise GroundError(f"{error}; add --arm") from error
            raise


def _typed(client: Client, name: str, arguments: list[str]) -> Command:
    kinds = client.software.dictionary.commands
    kind = kinds.get(name.strip().lower())
    if kind is None:
        raise InputError(unknown_name("command", name, kinds))
    with blaming(kind.command_name):
        return checked_command(client.software, name, parse_assignments(kind, arguments))


def _send_one(client: Client, command: Command, arm: bool, when: When | None) -> None:
    if isinstance(command, ListSchedule) and when is None:
        _print_schedule(client)
        return
    with blaming("--at"):
        replies = client.send_command(command, arm, when)
    print(f"{command.command_name}: {'done' if when is None else f'stored for {_show(when)}'}")
    for reply in replies:
        if reply.fields:
            print(f"  {reply.packet_name}: {_assignments(reply)}")


def _send_sequence(client: Client, path: Path, arm: bool, start: When | None) -> None:
    steps = read_sequence(path, client.software)
    if isinstance(start, datetime.timedelta):
        steps = [(t + start if isinstance(t, datetime.timedelta) else t, c) for t, c in steps]
    width = StartSequence.fields["sequence"].width
    name = path.stem.lower().encode(errors="replace")[:width].decode(errors="ignore").strip()
    with blaming(path):
        client.run_sequence(
            name, steps, arm, start if isinstance(start, datetime.datetime) else None
        )
    starts = "started" if start is None else f"stored for {_show(start)}"
    print(f"Sequence {name}, of {len(steps)} commands: {starts}")


def _print_schedule(client: Client) -> None:
    stored = client.schedule()
    for entry in sorted(stored, key=lambda e: math.inf if math.isnan(e.due_s) else e.due_s):
        try:
            inner = client.software.dictionary.read_command(decode_command(entry.packet))
            arguments = _assignments(inner)
        except FieldError:
            arguments = ""
        due = "held" if math.isnan(entry.due_s) else show_date(entry.due_s)
        within = f"  (sequence {entry.sequence})" if entry.sequence else ""
        print(printable(f"{entry.number:>4}  {due:<24}  {entry.command} {arguments}{within}"))
    if not stored:
        print("No commands are stored.")


def _assignments(record: Record) -> str:
    shown = {k: f"{v:08x}" if k == "crc" else show_value(v) for k, v in record.values().items()}
    return printable(" ".join(f"{key}={value}" for key, value in shown.items()))


def _show(when: When) -> str:
    if isinstance(when, datetime.timedelta):
        return f"{when.total_seconds():g} s from now"
    return show_date(when.timestamp())
