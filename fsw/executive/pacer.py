"""Cycle starts at absolute deadlines on the monotonic clock."""

import time
from collections.abc import Callable


class Pacer:
    """A late cycle skips the ticks that it missed, rather than running them in a bunch."""

    def __init__(
        self,
        period_s: float,
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.period_s = period_s
        self._now = now
        self._sleep = sleep
        self._origin: float | None = None
        self._tick = 0
        self.overruns = 0
        self.lateness_s = 0.0

    def wait(self) -> int:
        """Sleep until the next deadline, and return its tick."""
        if self._origin is None:
            self._origin = self._now()
            return 0
        expected = self._tick + 1
        due = max(int((self._now() - self._origin) / self.period_s) + 1, expected)
        self._sleep(max(self._origin + due * self.period_s - self._now(), 0.0))
        # A process that was held up in its sleep may wake in a later tick.
        self._tick = max(int((self._now() - self._origin) / self.period_s), due)
        self.overruns += self._tick > expected
        self.lateness_s = self.since_deadline_s()
        return self._tick

    def since_deadline_s(self) -> float:
        """How far into the present cycle it is."""
        return self._now() - (self._origin or 0.0) - self._tick * self.period_s
