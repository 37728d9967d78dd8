"""How the executive reaches the main core, and the link that calls it in the same process."""

import enum
from typing import NamedTuple, Protocol

from fsw.executive.timing import TaskTimer
from fsw.flight_software import FlightSoftware
from fsw.handover import Answer, Boot, Request
from fsw.main_core import MainCore


class Delivery(enum.IntEnum):
    """What became of a request. A replay needs to know, since a late core has still stepped."""

    ANSWERED = 0
    LATE = 1
    UNDELIVERED = 2


class Reply(NamedTuple):
    delivery: Delivery
    answer: Answer | None = None
    task_times_s: tuple[float, ...] = ()


NO_REPLY = Reply(Delivery.UNDELIVERED)


class MainLink(Protocol):
    def start(self, boot: Boot) -> None:
        """Start a main core, ending any earlier one. It may not be ready for a while."""

    def exchange(self, request: Request) -> Reply: ...

    def close(self) -> None: ...


class InProcessMain:
    """`packets_read` names the periodic packets to build, if the others would go unread."""

    def __init__(
        self,
        software: FlightSoftware,
        timed: bool = False,
        packets_read: frozenset[str] | None = None,
    ) -> None:
        self._software = software
        self._packets_read = packets_read
        self._timer = TaskTimer() if timed else None
        self.core: MainCore | None = None

    def start(self, boot: Boot) -> None:
        self.core = MainCore(self._software, boot)
        self.core.services.housekeeping.only = self._packets_read

    def exchange(self, request: Request) -> Reply:
        if self.core is None:
            return NO_REPLY
        if self._timer is None:
            return Reply(Delivery.ANSWERED, self.core.step(request))
        self._timer.begin()
        answer = self.core.step(request, self._timer.lap)
        return Reply(Delivery.ANSWERED, answer, self._timer.times_s())

    def close(self) -> None:
        self.core = None
