"""`sunline watch`."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from fsw.executive_packets import ListEvents
from fsw.services.downlink import SendPacket
from fsw.services.status import Status
from sunline.cli import display
from sunline.cli import ground_options as options
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.operate.client import DEFAULT_BAUD, DEFAULT_TIMEOUT_S, open_session, recognise
from sunline.operate.console import Screen, event_line
from sunline.operate.errors import GroundError
from sunline.operate.session import Session

_REDRAW_S = 0.25
_ASK_AGAIN_S = 1.0
_ONCE_SETTLES_S = 2.0
_SHOWN = ("status", "attitude", "devices", "monitors")


def register(app: typer.Typer) -> None:
    app.command()(watch)


def watch(
    once: Annotated[
        bool, typer.Option("--once", help="Print one screen and stop; status 1 if nothing came.")
    ] = False,
    to: options.To = DEFAULT_ADDRESS,
    key: options.Key = None,
    baud: options.Baud = DEFAULT_BAUD,
) -> None:
    """Show live telemetry and events until Ctrl-C. Into a pipe, it prints a screen a second."""
    console = display.console()
    with options.ending_on_failure():
        session = open_session(options.checked_address(to), key, baud, DEFAULT_TIMEOUT_S)
    with contextlib.closing(session):
        if once:
            _print_once(console, session)
            return
        with contextlib.suppress(KeyboardInterrupt):
            (_draw if console.is_terminal else _print)(console, session)


def _screens(session: Session) -> Iterator[Screen]:
    """It waits for flight software that has not started, and follows it through restarts."""
    asked_s, flying = -_ASK_AGAIN_S, ""
    while True:
        latest, now_s = session.latest(), time.monotonic()
        status = latest["status"].packet.record if "status" in latest else None
        if isinstance(status, Status) and status.spacecraft != flying:
            flying = status.spacecraft
            # One that this release does not know still sends the shared packets.
            with contextlib.suppress(GroundError):
                recognise(session, status)
        if now_s - asked_s >= _ASK_AGAIN_S:
            asked_s = now_s
            if not session.all_events():
                session.post(ListEvents())
            for name in _SHOWN:
                if name not in latest:
                    session.post(SendPacket(packet=name))
        yield Screen(session.name, latest, session.all_events(), now_s)
        time.sleep(_REDRAW_S)


def _draw(console: Console, session: Session) -> None:
    with Live(console=console, screen=True, auto_refresh=False) as live:
        for screen in _screens(session):
            free_lines = console.height - len(console.render_lines(screen.drawn(0)))
            live.update(screen.drawn(free_lines), refresh=True)


def _print(console: Console, session: Session) -> None:
    last = None
    for count, screen in enumerate(_screens(session)):
        events = session.all_events()
        for event in events[events.index(last) + 1 if last and last in events else 0 :]:
            console.print(event_line(last := event), soft_wrap=True)
        if count % round(1 / _REDRAW_S) == 0:
            console.print(screen.headline(), screen.figures())
        sys.stdout.flush()


def _print_once(console: Console, session: Session) -> None:
    deadline_s = time.monotonic() + session.timeout_s
    for screen in _screens(session):
        if time.monotonic() > deadline_s:
            console.print(screen.drawn(len(session.all_events())))
            raise typer.Exit(0 if screen.is_live else 1)
        if session.latest().keys() >= set(_SHOWN):
            deadline_s = min(deadline_s, time.monotonic() + _ONCE_SETTLES_S)
