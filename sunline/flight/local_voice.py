"""Lets a part of the Safehold process send packets and events, dated as the cores' are."""

from fsw.executive.executive import Cycle
from fsw.services.clock import Clock
from fsw.services.downlink import Downlink
from sunline.flight.assembly import Assembly
from tlm_cmd.declarations import Event, Telemetry


class LocalVoice:
    def __init__(self, assembly: Assembly, apid: int) -> None:
        self._clock = Clock(assembly.boot.period_s)
        self._downlink = Downlink(self._clock, apid)
        self._listeners = assembly.local_downlink

    def send(self, cycle: Cycle, record: Telemetry) -> None:
        self._follow(cycle)
        self._downlink.send(record)
        self._flush()

    def event(self, cycle: Cycle, event: Event, **details: object) -> None:
        self._follow(cycle)
        self._downlink.event(event, **details)
        self._flush()

    def _follow(self, cycle: Cycle) -> None:
        if cycle.reply.answer is not None:
            self._clock.offset_s = cycle.reply.answer.clock_offset_s
        self._clock.advance(cycle.frame)

    def _flush(self) -> None:
        for packet in self._downlink.take():
            for listener in self._listeners:
                listener(packet)
