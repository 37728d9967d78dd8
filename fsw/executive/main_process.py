"""The main core in a process of its own, where it can die or hang without harming Safehold."""

import contextlib
from collections.abc import Sequence
from typing import NoReturn

from fsw.executive.channel import Channel
from fsw.executive.child import Child
from fsw.executive.garbage import collect_in_slack, take_over_collection
from fsw.executive.main_link import NO_REPLY, Delivery, InProcessMain, Reply
from fsw.flight_software import FlightSoftware
from fsw.handover import Boot, Request

START_TIMEOUT_S = 30.0
# A main process that stops in mid-message is given up on after this, or the answer's timeout.
_LEAST_STALL_S = 0.5


class MainProcess:
    """`command` starts a program that calls `serve`; the channel's descriptor is appended to it.

    In lockstep, time stands still while a main process starts, so that runs repeat exactly.
    In real time only the first start is waited for. That one takes `started`, if it is given.
    """

    def __init__(
        self,
        command: Sequence[str],
        answer_timeout_s: float,
        lockstep: bool,
        started: Child | None = None,
    ) -> None:
        self._command = command
        self._answer_timeout_s = answer_timeout_s
        self._wait_for_start = True
        self._lockstep = lockstep
        self._started = started
        self._process: Child | None = None
        self._channel: Channel | None = None
        self._awaiting = False

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    def start(self, boot: Boot) -> None:
        self.close()
        self._process, self._started = self._started or Child(self._command), None
        self._process.rank_below_us()
        stall_s = max(self._answer_timeout_s, _LEAST_STALL_S)
        self._channel = channel = Channel(self._process.socket, stall_s)
        with contextlib.suppress(OSError):
            channel.send(boot)
        self._awaiting = True
        if self._wait_for_start:
            channel.wait(START_TIMEOUT_S)
        self._wait_for_start = self._lockstep

    def exchange(self, request: Request) -> Reply:
        channel = self._channel
        if channel is None:
            return NO_REPLY
        try:
            if self._awaiting:
                # Its "ready", or a late answer, must be read and discarded first.
                if not channel.wait(0):
                    return NO_REPLY
                channel.receive()
            channel.send(request)
            self._awaiting = not channel.wait(self._answer_timeout_s)
            reply: Reply = Reply(Delivery.LATE) if self._awaiting else channel.receive()
        except OSError:
            channel.close()
            self._channel = None
            return NO_REPLY
        return reply

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
        if self._channel is not None:
            self._channel.close()
        self._process = self._channel = None


def serve(software: FlightSoftware, channel: Channel) -> NoReturn:
    """The life of a main process. It raises OSError when Safehold's end of the channel closes."""
    main = InProcessMain(software, timed=True)
    main.start(channel.receive())
    take_over_collection()
    channel.send("ready")
    while True:
        channel.send(main.exchange(channel.receive()))
        collect_in_slack()
