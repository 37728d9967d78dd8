"""`sunline yamcs`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from sunline.cli import ground_options as options
from sunline.describe.addresses import parse_address
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SPACECRAFT_VARIABLE, find_spacecraft
from sunline.describe.typed_values import printable
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.operate.client import DEFAULT_BAUD, DEFAULT_TIMEOUT_S, open_session
from sunline.operate.transports import is_serial_port


def register(app: typer.Typer) -> None:
    app.command()(yamcs)


def yamcs(
    spacecraft: Annotated[
        str,
        typer.Argument(
            envvar=SPACECRAFT_VARIABLE, help="A shipped name, or a spacecraft's folder."
        ),
    ],
    to: options.To = DEFAULT_ADDRESS,
    key: options.Key = None,
    baud: options.Baud = DEFAULT_BAUD,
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
    from sunline.operate.yamcs import server, station

    chosen = find_spacecraft(spacecraft)
    if not is_serial_port(to) and not parse_address(to, "--to")[1]:
        raise InputError("--to: needs the port that the flight software listens on, not 0")
    command, port = server.java_command(), server.free_port(port)
    folder = (folder or Path("runs", "yamcs")).resolve()
    with options.ending_on_failure():
        session = open_session(to, key, baud, DEFAULT_TIMEOUT_S)
    try:
        with contextlib.closing(session):
            station.serve(chosen, session, command, folder, port, _say)
    except server.YamcsError as error:
        print(f"sunline: {error}", file=sys.stderr)
        raise typer.Exit(1) from error
    except KeyboardInterrupt:
        print("Yamcs has stopped")


def _say(news: str) -> None:
    print(printable(news), flush=True)
