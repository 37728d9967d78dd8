"""`sunline decode`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunline.analyse.telemetry.csv_export import write_folder, write_one
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.describe.errors import InputError
from tlm_cmd.fields import unknown_name


def register(app: typer.Typer) -> None:
    app.command()(decode)


def decode(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", help="A telemetry file, or a run's folder.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the CSV files go.  [default: FILE's name + _csv]"),
    ] = None,
    packet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print this packet's CSV, and write no file.")
    ] = None,
    spacecraft: Annotated[
        str | None, typer.Option(metavar="NAME", help="For telemetry with no status packet.")
    ] = None,
) -> None:
    """Turn telemetry into CSV, a file for each kind of packet."""
    if out and packet:
        raise InputError("give --out DIR or --packet NAME, and not both")
    log = TelemetryLog(source, spacecraft)
    if packet:
        kinds = log.spacecraft.software.dictionary.telemetry
        if (name := packet.strip().lower()) not in kinds:
            raise InputError(f"--packet: {unknown_name('packet', packet, kinds)}")
        write_one(log, kinds[name], sys.stdout)
    else:
        out = out or log.path.with_name(f"{log.path.stem}_csv")
        counts = write_folder(log, out)
        for name, count in sorted(counts.items()):
            print(f"{count:9}  {name}.csv")
        print(f"Decoded {counts.total()} {log.spacecraft.name} packets into {out.resolve()}")
    for note in log.notes():
        print(f"sunline: warning: {note}", file=sys.stderr)
