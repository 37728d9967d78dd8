"""Commands made reliable over a link that loses, repeats and reorders packets."""

import itertools
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fsw.executive_packets import EarlierEvent
from fsw.services.commands import (
    FIRST_RETRYING_SOURCE,
    CommandDone,
    CommandRejected,
    Ping,
    request_id,
)
from fsw.services.link import LinkRefusal
from fsw.spacecraft import SHARED_DECLARATIONS
from sunline.operate.errors import CommandRejectedError, LinkError
from sunline.operate.transports import Transport
from tlm_cmd.declarations import Command, EventReport
from tlm_cmd.dictionary import Decoded, Dictionary, command_bytes
from tlm_cmd.packets import PacketError, packet_length
from tlm_cmd.signing import Direction, SignatureError, sign, verify

KEEP_ALIVE_S = 2.0
EVENTS_KEPT = 1000
IN_FLIGHT = 32

_VERDICTS = (CommandDone, CommandRejected, LinkRefusal)


class Heard(NamedTuple):
    """`at_s` is on this computer's monotonic clock."""

    packet: Decoded
    at_s: float


class Session:
    """A thread reads the link, and pings so that telemetry keeps coming.

    A packet is sent until its verdict comes. The spacecraft runs it once, however many arrive.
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
        self._closing = False
        self.name = transport.name
        self.source = FIRST_RETRYING_SOURCE + secrets.randbelow((1 << 16) - FIRST_RETRYING_SOURCE)
        self.dictionary = Dictionary(SHARED_DECLARATIONS)
        self.timeout_s = timeout_s
        self.retry_s = 0.5
        self._thread = threading.Thread(target=self._listen, name="ground session", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self._transport.close()

    def all_events(self) -> list[Decoded]:
        """Those that `event_list` has brought, and then those heard as they happened."""
        with self._changed:
            return [e for e in self._earlier_events if e not in self._events] + list(self._events)

    def latest(self) -> dict[str, Heard]:
        with self._changed:
            return dict(self._latest)

    def events(self) -> list[Decoded]:
        with self._changed:
            return list(self._events)

    def encode(self, command: Command) -> bytes:
        return command_bytes(command, next(self._sequence), self.source)

    def post(self, command: Command) -> None:
        """Send it once, and do not wait."""
        self._transmit(self.encode(command))

    def run(self, *commands: Command) -> float:
        """Have all of them carried out, in any order. Returns the date of the last verdict."""
        time_s = 0.0
        for start in range(0, len(commands), IN_FLIGHT):
            batch = commands[start : start + IN_FLIGHT]
            for command, verdict in zip(batch, self._verdicts(batch), strict=True):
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
            return bool(self._changed.wait_for(condition, timeout_s))

    def _verdicts(self, commands: Sequence[Command]) -> list[Decoded]:
        packets = {request_id(raw): raw for raw in map(self.encode, commands)}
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
                wait_s = self.retry_s + sum(map(self._transmit, unanswered))
                self.wait_for(lambda: len(verdicts) == len(packets), wait_s)
                if len(verdicts) > answered:
                    deadline_s = time.monotonic() + self.timeout_s
        for verdict in verdicts.values():
            if isinstance(verdict.record, LinkRefusal):
                raise LinkError(f"{self.name} refused the command: {verdict.record.reason}")
        return [verdicts[request] for request in packets]

    def _transmit(self, raw: bytes) -> float:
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
        try:
            packet = self.dictionary.read_telemetry(raw)
            if isinstance(packet.record, EarlierEvent):
                self._note_earlier(self.dictionary.read_telemetry(packet.record.packet))
        except PacketError:
            return
        with self._changed:
            self._latest[packet.record.packet_name] = Heard(packet, time.monotonic())
            if isinstance(packet.record, EventReport) and packet not in self._events:
                self._events.append(packet)
            for wanted, gathered in self._taps.values():
                if wanted(packet):
                    gathered.append(packet)
            self._changed.notify_all()

    def _note_earlier(self, event: Decoded) -> None:
        with self._changed:
            if isinstance(event.record, EventReport) and event not in self._earlier_events:
                self._earlier_events.append(event)

    def _catch_up(self, raw: bytes, key: bytes) -> None:
        """The link found our counter old, and has signed the highest that it has seen."""
        try:
            _, highest = verify(raw, key, Direction.DOWN)
        except SignatureError:
            return
        self._counter_offset = max(self._counter_offset, highest + 1 - _microseconds())


def _microseconds() -> int:
    return time.time_ns() // 1000
