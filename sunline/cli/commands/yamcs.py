"""`sunline yamcs`."""

import itertools
import sys
from pathlib import Path
from typing import Annotated

import typer

from sunline.describe.addresses import parse_address
from sunline.describe.craft import SPACECRAFT_VARIABLE, find_craft
from sunline.describe.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(yamcs)


def yamcs(
    spacecraft: Annotated[
        str,
        typer.Argument(
            envvar=SPACECRAFT_VARIABLE, help="A shipped name, or a spacecraft's folder."
        ),
    ],
    to: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The flight software's ground link.")
    ] = "127.0.0.1:10025",
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The web pages' port; 0 for any free one.")
    ] = 8090,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--dir", metavar="DIR", help="For configuration and archive.  [default: runs/yamcs]"
        ),
    ] = None,
) -> None:
    """Start Yamcs on loopback, set up for a spacecraft."""
    from sunline.operate.yamcs import configuration, server

    craft, link = find_craft(spacecraft), parse_address(to, "--to")
    if not link[1]:
        raise InputError("--to: needs the port that the flight software listens on, not 0")
    command, port = server.java_command(), server.free_port(port)
    folder = (folder or Path("runs", "yamcs")).resolve()
    configuration.write_configuration(folder, craft, port, link)
    print(f"Starting Yamcs in {folder}", flush=True)
    try:
        with server.running(command, folder, port, craft.family) as station:
            print(f"Yamcs: {station.url} (Ctrl-C stops it)", flush=True)
            for flowing, _ in itertools.groupby(station.watch_link()):
                state = "Telemetry is arriving" if flowing else "Waiting for telemetry"
                print(f"{state} from {link[0]}:{link[1]}", flush=True)
    except server.YamcsError as error:
        print(f"sunline: {error}", file=sys.stderr)
        raise typer.Exit(1) from error
    except KeyboardInterrupt:
        print("Yamcs has stopped")
