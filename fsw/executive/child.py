"""Starting a main process. It imports no flight code, so that Safehold can call it first of all."""

from collections.abc import Sequence

from hal import host


class Child:
    """The descriptor of its end of `socket` is appended to `command`."""

    def __init__(self, command: Sequence[str]) -> None:
        # Out of Ctrl-C's reach, since Safehold decides how the flight ends.
        self._process, self.socket = host.start_linked(command, own_session=False)
        self.pid = self._process.pid
        host.end_with_us(self.pid)

    def rank_below_us(self) -> None:
        """At our real-time priority, one in a loop would starve Safehold."""
        host.rank_below_us(self.pid)

    def close(self) -> None:
        """It holds nothing that needs saving, and a kill ends a frozen one too."""
        self._process.kill()
        self._process.wait()
        self.socket.close()
