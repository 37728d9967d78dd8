"""Telemetry and events, as packets, collected for the end of the cycle."""

from collections.abc import Callable

from fsw.services.clock import Clock
from fsw.services.rate_groups import whole_cycles
from fsw.services.status import Status
from hal.plain_data import plain_data
from tlm_cmd.declarations import Command, Event, EventReport, Table, Telemetry
from tlm_cmd.fields import FieldError, text, unknown_name
from tlm_cmd.packets import telemetry_bytes

# A leaky bucket for each kind of event: it holds this many, and drains by one in each interval.
EVENT_BURST = 16
EVENT_INTERVAL_S = 2.0
# For a packet that a command has switched on, and whose period in the table is 0.
SWITCHED_ON_PERIOD_S = 10.0


class SendPacket(Command, name="send_packet", service=3, subtype=128):
    """Send one housekeeping packet in this cycle, whatever the `telemetry` table says."""

    packet: str = text("Its name")


class Downlink:
    def __init__(self, clock: Clock, apid: int) -> None:
        self._clock = clock
        self._apid = apid
        self._packets: list[bytes] = []
        self._sequence = 0
        self._counters: dict[int, int] = {}
        self._bucket_empty_at_s: dict[int, float] = {}
        self._held_back: dict[int, int] = {}
        self.events_throttled = 0

    def send(self, record: Telemetry, destination: int = 0, subtype: int | None = None) -> None:
        service, subtype = record.service, subtype or record.subtype
        kind = service << 8 | subtype
        counter = self._counters.get(kind, 0)
        self._counters[kind] = counter + 1
        time_s, data = self._clock.time_s, _packet_data(record)
        self._packets.append(
            telemetry_bytes(
                self._apid, self._sequence, service, subtype, counter, destination, time_s, data
            )
        )
        self._sequence += 1

    def event(self, event: Event, **details: object) -> None:
        now_s = self._clock.elapsed_s
        empty_at_s = max(self._bucket_empty_at_s.get(event.number, now_s), now_s)
        if empty_at_s - now_s >= EVENT_BURST * EVENT_INTERVAL_S:
            self.events_throttled += 1
            self._held_back[event.number] = self._held_back.get(event.number, 0) + 1
            return
        self._bucket_empty_at_s[event.number] = empty_at_s + EVENT_INTERVAL_S
        message = event.template.format(**details)
        if held_back := self._held_back.pop(event.number, 0):
            message += f" ({held_back} like this were held back)"
        self.send(EventReport(number=event.number, message=message), subtype=event.severity)

    def take(self) -> list[bytes]:
        packets, self._packets = self._packets, []
        return packets


def _packet_data(record: Telemetry) -> bytes:
    return record.prefix + record.pack()


@plain_data
class _Periodic:
    name: str
    source: Callable[[], Telemetry]
    cycles_apart: int
    turn: int


class Housekeeping:
    """Sends each periodic packet in the first cycle, and then as the `telemetry` table says.

    Slow packets take turns, so that no one cycle has to build them all. If `only` is set before
    the first cycle, no other periodic packet is built. So a source must change nothing.
    """

    def __init__(self, clock: Clock, downlink: Downlink) -> None:
        self._clock = clock
        self._downlink = downlink
        self._sources: dict[str, Callable[[], Telemetry]] = {}
        self._names: dict[int, str] = {}
        self._switched: dict[str, bool] = {}
        self._asked_for: dict[str, Callable[[], Telemetry]] = {}
        self._periods: Table | None = None
        self._schedule: list[_Periodic] = []
        self.only: frozenset[str] | None = None
        self.identity: Telemetry | None = None

    def offer(self, packet: type[Telemetry], source: Callable[[], Telemetry]) -> None:
        self._sources[packet.packet_name] = source
        self._names[packet.structure or 0] = packet.packet_name

    def name_of(self, structure: int) -> str:
        if structure not in self._names:
            known = ", ".join(map(str, sorted(self._names)))
            raise FieldError(f"the main process has no structure {structure}; use one of: {known}")
        return self._names[structure]

    def switch(self, name: str, on: bool) -> None:
        self._switched[name] = on
        self._periods = None

    def ask_for(self, command: SendPacket) -> None:
        if command.packet not in self._sources:
            raise FieldError(unknown_name("packet", command.packet, self._sources))
        self._asked_for[command.packet] = self._sources[command.packet]

    def send_due(self, periods: Table) -> None:
        if periods is not self._periods:
            self._periods, self._schedule = periods, self._scheduled(periods)
        cycle, due = self._clock.cycles - 1, []
        for each in self._schedule:
            if not (cycle - each.turn) % each.cycles_apart or not cycle:
                due.append(each.source)
        if self._asked_for:
            due += [source for source in self._asked_for.values() if source not in due]
            self._asked_for = {}
        for source in due:
            packet = source()
            if self.identity is not None and isinstance(packet, Status):
                self._downlink.send(self.identity)
            self._downlink.send(packet)

    def _scheduled(self, periods: Table) -> list[_Periodic]:
        schedule: list[_Periodic] = []
        for key, period_s in periods.values().items():
            name = key.removesuffix("_period_s")
            if name in self._switched:
                period_s = (period_s or SWITCHED_ON_PERIOD_S) if self._switched[name] else 0.0
            if period_s and name in self._sources:
                apart = whole_cycles(period_s, self._clock)
                schedule.append(_Periodic(name, self._sources[name], apart, len(schedule)))
        return [each for each in schedule if self.only is None or each.name in self.only]
