"""Starting a main process. It imports no flight code, so that Safehold can call it first of all."""

import contextlib
import os
import socket
import subprocess
from collections.abc import Sequence


class Child:
    """The descriptor of its end of `socket` is appended to `command`."""

    def __init__(self, command: Sequence[str]) -> None:
        self.socket, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [*command, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                # Out of Ctrl-C's reach, since Safehold decides how the flight ends.
                process_group=0,
            )
        self.pid = self._process.pid

    def rank_below_us(self) -> None:
        """It takes our cores. At our real-time priority, one in a loop would starve Safehold."""
        if not hasattr(os, "sched_setaffinity"):
            return
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(self.pid, os.sched_getaffinity(0))
            if priority := os.sched_getparam(0).sched_priority:
                lower = os.sched_param(max(priority - 1, 1))
                os.sched_setscheduler(self.pid, os.sched_getscheduler(0), lower)

    def close(self) -> None:
        """It holds nothing that needs saving, and SIGKILL ends a stopped one too."""
        self._process.kill()
        self._process.wait()
        self.socket.close()
