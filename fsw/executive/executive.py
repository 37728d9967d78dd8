"""The cyclic executive: read the devices, ask the main core, let Safehold decide, write."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from fsw.executive.garbage import collect_in_slack, take_over_collection
from fsw.executive.main_link import MainLink, Reply
from fsw.executive.pacer import Pacer
from fsw.flight_software import FlightSoftware
from fsw.handover import Boot
from fsw.safehold_core import SafeholdCore
from hal.interface import Hal
from hal.records import ActuatorFrame, SensorFrame

# Commands that were worked out from readings this many cycles old are not sent.
_STALE_CYCLES = 2


class Cycle(NamedTuple):
    """All that happened in one cycle. `frame` includes the ground link's packets.

    `boot` is what a restart would now start from.
    """

    frame: SensorFrame
    reply: Reply
    actuators: ActuatorFrame
    boot: Boot


class Uplink(Protocol):
    def receive(self) -> Sequence[bytes]:
        """The command packets that have arrived since the last call. Never blocks."""


class Observer(Protocol):
    """A log, a store or a ground link. It is told of each cycle, and must never block."""

    def observe(self, cycle: Cycle) -> None: ...


class Executive:
    """Without a pacer it runs in lockstep, as fast as the HAL gives it frames."""

    def __init__(
        self,
        software: FlightSoftware,
        boot: Boot,
        hal: Hal,
        main: MainLink,
        *,
        pacer: Pacer | None = None,
        uplinks: Sequence[Uplink] = (),
        observers: Sequence[Observer] = (),
    ) -> None:
        self._boot = boot
        self._safehold = SafeholdCore(software, boot)
        self._hal = hal
        self._main = main
        self._pacer = pacer
        self._uplinks = uplinks
        self._observers = observers
        self._stopping = False

    def run(self) -> None:
        """Fly until the HAL or `stop` ends it. The actuators are left idle whatever happens."""
        try:
            self._main.start(self._boot)
            for tick in self._paced_ticks(self._pacer) if self._pacer else itertools.count():
                if self._stopping or not self._cycle(tick):
                    break
        finally:
            try:
                self._hal.close()
            finally:
                self._main.close()

    def stop(self) -> None:
        """End before the next cycle. Safe to call from a signal handler."""
        self._stopping = True

    def _paced_ticks(self, pacer: Pacer) -> Iterator[int]:
        take_over_collection()
        while not self._stopping:
            yield pacer.wait()
            collect_in_slack()

    def _cycle(self, tick: int) -> bool:
        frame = self._hal.read(tick)
        if frame is None:
            return False
        pacer = self._pacer
        stale_at_s = pacer.since_deadline_s() + _STALE_CYCLES * pacer.period_s if pacer else 0.0
        for uplink in self._uplinks:
            if packets := uplink.receive():
                frame = frame._replace(uplink=[*frame.uplink, *packets])
        reply = self._main.exchange(self._safehold.request(frame))
        actuators, restart_main = self._safehold.step(frame, reply.answer)
        stale = pacer is not None and pacer.since_deadline_s() > stale_at_s
        self._hal.write(ActuatorFrame({}, actuators.downlink) if stale else actuators)
        if restart_main:
            self._main.start(self._safehold.boot)
        if self._observers:
            cycle = Cycle(frame, reply, actuators, self._safehold.boot)
            for observer in self._observers:
                observer.observe(cycle)
        return True
