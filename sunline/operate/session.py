"""Commands made reliable over a link that loses, repeats and reorders packets."""

import itertools
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fsw.executive_packets import EarlierEvent, ListEvents
from fsw.flight_software import SHARED_DECLARATIONS
from fsw.services.commands import (
    FIRST_RETRYING_SOURCE,
    CommandDone,
    CommandRejected,
    Ping,
    request_id,
)
from fsw.services.downlink import SendPacket
from fsw.services.link import LinkRefusal
from fsw.services.table_packets import DumpTable, ReportTable
from sunline.operate.errors import CommandRejectedError, LinkError
from sunline.operate.identification import Flying, Identification
from sunline.operate.transports import Transport
from tlm_cmd.declarations import Command, EventReport
from tlm_cmd.dictionary import Decoded, Dictionary, command_bytes
from tlm_cmd.packets import ACK_COMPLETION, PacketError, decode_telemetry, packet_length
from tlm_cmd.signing import Direction, SignatureError, sign, verify

KEEP_ALIVE_S = 2.0
# A live main process answers the session's pings, whatever the telemetry table says.
STALE_AFTER_S = 5.0
EVENTS_KEPT = 1000
IN_FLIGHT = 32

_VERDICTS = (CommandDone, CommandRejected, LinkRefusal)
# What a tool asks for its own needs. The spacecraft counts these apart from operators' commands.
_ENQUIRIES = (Ping, SendPacket, ListEvents, DumpTable, ReportTable)


class Heard(NamedTuple):
    """`at_s` is on this computer's monotonic clock."""

    packet: Decoded
    at_s: float


class Session:
    """A thread reads the link, and pings so that telemetry keeps coming.

    A packet is sent until its verdict comes. The spacecraft runs it once, however many arrive.
    `on_packet` is given each packet as it came, in that thread, and must not block.
    """

    def __init__(self, transport: Transport, key: bytes | None, timeout_s: float) -> None:
        self._transport = transport
        self._key = key
        self._sequence = itertools.count(secrets.randbelow(1 << 14))
        self._counter = self._counter_offset = 0
        self._sending = threading.Lock()
        self._changed = threading.Condition()
        self._taps: dict[int, tuple[Callable[[Decoded], bool], list[Decoded]]] = {}
        self._latest: dict[str, Heard] = {}
        self._events: deque[Decoded] = deque(maxlen=EVENTS_KEPT)
        self._earlier_events: deque[Decoded] = deque(maxlen=EVENTS_KEPT)
        self._identification = Identification()
        self._closing = False
        self.name = transport.name
        self.source = FIRST_RETRYING_SOURCE + secrets.randbelow((1 << 16) - FIRST_RETRYING_SOURCE)
        self.dictionary = Dictionary(SHARED_DECLARATIONS)
        self.timeout_s = timeout_s
        self.retry_s = 0.5
        self.on_packet: Callable[[bytes], None] = lambda raw: None
        self._thread = threading.Thread(target=self._listen, name="ground session", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()
        self._transport.close()

    def all_events(self) -> list[Decoded]:
        """Those heard as they happened, with those that `event_list` has brought in between."""
        with self._changed:
            heard, earlier = list(self._events), list(self._earlier_events)
        places = {event: place for place, event in enumerate(heard)}
        order: dict[Decoded, float] = dict(places)
        place = -1
        for event in earlier:
            place = places.get(event, place)
            order.setdefault(event, place + 0.5)
        return sorted(order, key=order.__getitem__)

    def flying(self) -> Flying | None:
        return self._identification.flying

    def latest(self) -> dict[str, Heard]:
        with self._changed:
            return dict(self._latest)

    def forget_packets(self) -> None:
        """For when another spacecraft has taken the address."""
        with self._changed:
            self._latest.clear()

    def heard_since(self, since_s: float, packet: str | None = None) -> bool:
        """Whether that packet has come since then, or else any but a refusal."""
        latest = self.latest()
        names = [packet] if packet else latest.keys() - {"link_refusal"}
        return any(latest[name].at_s > since_s for name in names if name in latest)

    def events(self) -> list[Decoded]:
        with self._changed:
            return list(self._events)

    def encode(self, command: Command, by_operator: bool = False) -> bytes:
        is_own = isinstance(command, _ENQUIRIES) and not by_operator
        flags = 0 if is_own else ACK_COMPLETION
        return command_bytes(command, next(self._sequence), self.source, flags)

    def post(self, command: Command) -> None:
        """Send it once, and do not wait."""
        self.transmit(self.encode(command))

    def run(self, *commands: Command, by_operator: bool = False) -> float:
        """Have all of them carried out, in any order. Returns the date of the last verdict."""
        time_s = 0.0
        for start in range(0, len(commands), IN_FLIGHT):
            batch = commands[start : start + IN_FLIGHT]
            for command, verdict in zip(batch, self._verdicts(batch, by_operator), strict=True):
                if isinstance(verdict.record, CommandRejected):
                    raise CommandRejectedError(command.command_name, verdict.record.reason)
                time_s = verdict.time_s
        return time_s

    def ask(self, command: Command, wanted: Callable[[Decoded], bool]) -> list[Decoded]:
        """Run a command, and return the wanted packets that came meanwhile. Some may be lost."""
        with self.tap(wanted) as replies:
            self.run(command)
        return replies

    def attempts(self, what: str) -> Iterator[None]:
        """For a loop that asks again until its answer is whole."""
        deadline_s = time.monotonic() + self.timeout_s
        yield
        while time.monotonic() < deadline_s:
            yield
        raise LinkError(f"{self.name}: {what} within {self.timeout_s:g} s")

    @contextmanager
    def tap(self, wanted: Callable[[Decoded], bool]) -> Iterator[list[Decoded]]:
        """A list that gathers the wanted packets as they come."""
        gathered: list[Decoded] = []
        with self._changed:
            self._taps[id(gathered)] = (wanted, gathered)
        try:
            yield gathered
        finally:
            with self._changed:
                del self._taps[id(gathered)]

    def wait_for(self, condition: Callable[[], object], timeout_s: float) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._closing or condition(), timeout_s)
            if self._closing:
                raise LinkError(f"{self.name}: the link has been closed")
            return bool(condition())

    def _verdicts(self, commands: Sequence[Command], by_operator: bool) -> list[Decoded]:
        encoded = [self.encode(command, by_operator) for command in commands]
        packets = {request_id(raw): raw for raw in encoded}
        verdicts: dict[int, Decoded] = {}

        def note(packet: Decoded) -> bool:
            record = packet.record
            ours = packet.destination == self.source
            if ours and isinstance(record, _VERDICTS) and record.request in packets:
                verdicts.setdefault(record.request, packet)
            return False

        with self.tap(note):
            deadline_s = time.monotonic() + self.timeout_s
            while unanswered := [raw for each, raw in packets.items() if each not in verdicts]:
                if time.monotonic() > deadline_s:
                    raise LinkError(
                        f"{self.name}: no verdict on {commands[0].command_name} within "
                        f"{self.timeout_s:g} s; it may or may not have run"
                    )
                answered = len(verdicts)
                # On a slow line, an early retry would only queue behind what it repeats.
                wait_s = self.retry_s + sum(map(self.transmit, unanswered))
                self.wait_for(lambda: len(verdicts) == len(packets), wait_s)
                if len(verdicts) > answered:
                    deadline_s = time.monotonic() + self.timeout_s
        for verdict in verdicts.values():
            if isinstance(verdict.record, LinkRefusal):
                raise LinkError(f"{self.name} refused the command: {verdict.record.reason}")
        return [verdicts[request] for request in packets]

    def transmit(self, raw: bytes) -> float:
        """Sign a packet and send it once. Returns the seconds that it will take on the line."""
        with self._sending:
            if self._key is not None:
                self._counter = max(self._counter + 1, _microseconds() + self._counter_offset)
                raw = sign(raw, self._key, self._counter)
            return self._transport.send(raw)

    def _listen(self) -> None:
        pinged_s = time.monotonic()
        while not self._closing:
            for raw in self._transport.receive():
                self._hear(raw)
            if time.monotonic() - pinged_s > KEEP_ALIVE_S:
                pinged_s = time.monotonic()
                self.post(Ping())

    def _hear(self, raw: bytes) -> None:
        if self._key is not None and len(raw) > packet_length(raw):
            self._catch_up(raw, self._key)
            return
        self.on_packet(raw)
        try:
            header = decode_telemetry(raw)
        except PacketError:
            return
        packet = self._read(raw)
        with self._changed:
            self._identification.note(header, packet.record if packet else None)
            if packet is not None:
                self._note(packet)
            self._changed.notify_all()

    def _read(self, raw: bytes) -> Decoded | None:
        try:
            return self.dictionary.read_telemetry(raw)
        except PacketError:
            return None

    def _note(self, packet: Decoded) -> None:
        self._latest[packet.record.packet_name] = Heard(packet, time.monotonic())
        if isinstance(packet.record, EarlierEvent):
            _note_event(self._read(packet.record.packet), self._earlier_events)
        _note_event(packet, self._events)
        for wanted, gathered in self._taps.values():
            if wanted(packet):
                gathered.append(packet)

    def _catch_up(self, raw: bytes, key: bytes) -> None:
        """The link found our counter old, and has signed the highest that it has seen."""
        try:
            _, highest = verify(raw, key, Direction.DOWN)
        except SignatureError:
            return
        self._counter_offset = max(self._counter_offset, highest + 1 - _microseconds())


def _note_event(packet: Decoded | None, events: deque[Decoded]) -> None:
    if packet is not None and isinstance(packet.record, EventReport) and packet not in events:
        events.append(packet)


def _microseconds() -> int:
    return time.time_ns() // 1000
