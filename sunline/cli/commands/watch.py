"""`sunline watch`."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from sunline.cli import display
from sunline.cli import ground_options as options
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.operate.client import DEFAULT_BAUD, DEFAULT_TIMEOUT_S, open_session
from sunline.operate.console import Screen, event_line
from sunline.operate.follower import Follower
from sunline.operate.session import Session
from sunline.operate.trends import Trends
from tlm_cmd.dictionary import Decoded

_REDRAW_S = 0.25
# The executive's packet comes once a second, and cannot be asked for.
_ONCE_SETTLES_S = 1.2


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
    with contextlib.closing(session), contextlib.closing(Follower(session)) as follower:
        screens = _screens(session, follower, Trends(console.options.ascii_only))
        if once:
            _print_once(console, screens, follower)
            return
        with contextlib.suppress(KeyboardInterrupt):
            if console.is_terminal:
                _draw(console, screens)
            else:
                _print(console, screens, session)


def _screens(session: Session, follower: Follower, trends: Trends) -> Iterator[Screen]:
    while True:
        now_s, events = time.monotonic(), session.all_events()
        screen = Screen(session.name, session.latest(), events, now_s, follower, trends)
        trends.note(now_s, screen.sizes())
        yield screen
        time.sleep(_REDRAW_S)


def _draw(console: Console, screens: Iterator[Screen]) -> None:
    with Live(console=console, screen=True, auto_refresh=False) as live:
        for screen in screens:
            live.update(screen.drawn(console, console.height), refresh=True)


def _print(console: Console, screens: Iterator[Screen], session: Session) -> None:
    printed: set[Decoded] = set()
    for count, screen in enumerate(screens):
        events = session.all_events()
        for event in events:
            if event not in printed:
                console.print(event_line(event), soft_wrap=True)
        printed = set(events)
        if count % round(1 / _REDRAW_S) == 0:
            console.print(screen.headline(), screen.figures())
        sys.stdout.flush()


def _print_once(console: Console, screens: Iterator[Screen], follower: Follower) -> None:
    deadline_s = time.monotonic() + DEFAULT_TIMEOUT_S
    for screen in screens:
        if time.monotonic() > deadline_s:
            console.print(screen.drawn(console))
            raise typer.Exit(0 if screen.is_live else 1)
        if follower.has_all:
            deadline_s = min(deadline_s, time.monotonic() + _ONCE_SETTLES_S)
