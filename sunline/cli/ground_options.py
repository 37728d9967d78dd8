"""The options that the ground commands share, and their one way of failing."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from sunline.describe.addresses import parse_address
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SPACECRAFT_VARIABLE
from sunline.describe.typed_values import printable
from sunline.operate.client import Client, connect
from sunline.operate.errors import GroundError
from sunline.operate.transports import is_serial_port

MIN_TIMEOUT_S, MAX_TIMEOUT_S = 0.1, 3600

# Names that an extension may have added. The link says only which family is flying.
_MAYBE_THEIR_OWN = re.compile("unknown (mode|table) ")

To = Annotated[
    str,
    typer.Option(
        metavar="HOST:PORT", envvar="SUNLINE_TO", help="The ground link, or a serial port's path."
    ),
]
Key = Annotated[
    Path | None,
    typer.Option(metavar="FILE", envvar="SUNLINE_KEY", help="Sign commands with this key."),
]
Baud = Annotated[int, typer.Option(min=300, metavar="N", help="A serial port's baud rate.")]
Timeout = Annotated[float, typer.Option(metavar="S", help="How long to wait for each answer.")]


def checked_address(to: str) -> str:
    if not is_serial_port(to):
        parse_address(to, "--to")
    return to


@contextmanager
def ending_on_failure() -> Iterator[None]:
    """A refusal, or silence, ends the command with one message and status 1."""
    try:
        yield
    except GroundError as error:
        print(f"sunline: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1) from error


@contextmanager
def connected(
    to: str, key: Path | None, baud: int, timeout_s: float, spacecraft: str | None = None
) -> Iterator[Client]:
    if not MIN_TIMEOUT_S <= timeout_s <= MAX_TIMEOUT_S:
        raise InputError(f"--timeout: {timeout_s:g} is outside {MIN_TIMEOUT_S} to {MAX_TIMEOUT_S}")
    try:
        with (
            ending_on_failure(),
            connect(
                checked_address(to), key=key, baud=baud, timeout_s=timeout_s, spacecraft=spacecraft
            ) as client,
        ):
            yield client
    except InputError as error:
        if spacecraft or os.getenv(SPACECRAFT_VARIABLE) or not _MAYBE_THEIR_OWN.search(str(error)):
            raise
        raise InputError(
            f"{error} (for one of your own, set {SPACECRAFT_VARIABLE} to the spacecraft's folder)"
        ) from error
    except KeyboardInterrupt:
        print("sunline: interrupted; what was sent has run whole, or not at all", file=sys.stderr)
        raise
