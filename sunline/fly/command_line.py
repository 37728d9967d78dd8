"""The start of `sunline fly`, whose own process becomes the Safehold process.

Imports are nearly all of a start, so the processes make them side by side:

| Safehold                                | Main                                |
|-----------------------------------------|-------------------------------------|
| Starts the main process                 |                                     |
| Imports the common flight code          | Imports the same, and the estimator |
| Has the command line and tables read    |                                     |
| Sends the design, and imports its parts | Imports those parts                 |
| Opens the devices, links and logs       |                                     |
| Sends the tables                        | Boots from them                     |
"""

import gc
import importlib
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING

from fsw.executive.channel import Channel
from fsw.executive.child import Child
from hal import host
from sunline.fly.launcher import ENVIRONMENT, main_command

if TYPE_CHECKING:
    from sunline.fly.assembly import Launch

# What both the reader of the command line and Safehold will need, and so is imported only once.
_SHARED_MODULES = ("store_attachment", "ground_link.attachment", "logs")


class ReadyToFly(BaseException):
    """Ends the command line's work, as SystemExit does for other commands."""

    def __init__(self, launch: "Launch") -> None:
        self.launch = launch


def fly_from_command_line(read: Callable[[], "Launch"]) -> int:
    """The exit status. `read` exits if the command line asks for help, or is bad input."""
    os.environ.update(ENVIRONMENT)
    gc.disable()
    with closing(Child(main_command([]))) as main:
        from sunline.fly.safehold import fly

        for name in _SHARED_MODULES:
            importlib.import_module(f"sunline.fly.{name}")
        launch = _read_in_a_fork(read) if host.can_fork() else read()
        # A main process that has died is restarted, as it would be in flight.
        with suppress(OSError):
            Channel(main.socket).send(launch.main_arguments())
        return fly(launch, main)


def _read_in_a_fork(read: Callable[[], "Launch"]) -> "Launch":
    """The libraries that read a command line and a rig file take 15 MB, and go with the fork."""
    import multiprocessing

    def send_launch() -> None:
        # Ctrl-C is the parent's to answer.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        Channel(theirs).send(read())

    ours, theirs = socket.socketpair()
    reader = multiprocessing.get_context("fork").Process(target=send_launch)
    with ours:
        with theirs:
            reader.start()
        try:
            launch: Launch = Channel(ours).receive()
        except ConnectionError:
            reader.join()
            sys.exit(reader.exitcode)
        except BaseException:
            reader.kill()
            raise
        finally:
            reader.join()
    return launch
