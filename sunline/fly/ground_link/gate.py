"""Screens what arrives, off the cycle's thread, and shares each cycle among the senders."""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from fsw.services.commands import request_id
from fsw.services.link import LINK_APID, LinkRefusal
from sunline.fly.ground_link.replay_guard import ReplayGuard
from tlm_cmd.packets import (
    MAX_PACKET_BYTES,
    PacketError,
    TelemetryPacket,
    decode_command,
    encode_telemetry,
    packet_length,
)
from tlm_cmd.signing import TRAILER_BYTES, Direction, SignatureError, sign, verify

MAX_SENDERS = 64
MAX_QUEUED_EACH = 128
# More than a cycle's sound commands can fill, and less than the main process's channel holds.
MAX_BYTES_A_CYCLE = 1 << 17
# Few, so that the link cannot be used to flood a third party.
REFUSALS_PER_CYCLE = 8

_MALFORMED = "malformed"


class Arrival(NamedTuple):
    sender: Hashable
    data: bytes


class Lock(NamedTuple):
    key: bytes
    guard: ReplayGuard


Reply = Callable[[Hashable, bytes], None]


class Gate:
    """Malformed packets queue as one sender, so that a flood of them crowds out no command."""

    def __init__(self, per_cycle: int, lock: Lock | None) -> None:
        self._per_cycle = per_cycle
        self._lock = lock
        self._queues: dict[Hashable, deque[bytes]] = {}
        # The cycle takes only the first of these, which is never held across a disk write.
        self._queueing, self._screening = threading.Lock(), threading.Lock()
        self._refusals_left = REFUSALS_PER_CYCLE
        self.time_s = 0.0
        self.dropped = self.refused = 0
        self.last_refusal = ""

    def admit(self, arrivals: Sequence[Arrival], reply: Reply) -> list[tuple[Arrival, int | None]]:
        """What may go on board, each with its source, or with None if it is malformed."""
        if self._lock is not None:
            with self._screening:
                arrivals = self._authentic(arrivals, self._lock, reply)
        admitted: list[tuple[Arrival, int | None]] = []
        for arrival in arrivals:
            try:
                admitted.append((arrival, decode_command(arrival.data).source))
            except PacketError:
                admitted.append((arrival, None))
                if len(arrival.data) == packet_length(arrival.data) + TRAILER_BYTES:
                    self._answer(arrival, "it is signed, and this link has no key", reply)
        return admitted

    def enqueue(self, arrival: Arrival, source: int | None) -> None:
        sender = _MALFORMED if source is None else arrival.sender
        with self._queueing:
            queue = self._queues.get(sender)
            if queue is None and len(self._queues) < MAX_SENDERS:
                queue = self._queues[sender] = deque()
            if queue is None or len(queue) >= MAX_QUEUED_EACH:
                self.dropped += 1
            else:
                queue.append(arrival.data[: MAX_PACKET_BYTES + 1])

    def receive(self) -> Sequence[bytes]:
        """This cycle's packets, one from each sender in turn."""
        self._refusals_left = REFUSALS_PER_CYCLE
        packets: list[bytes] = []
        room = MAX_BYTES_A_CYCLE
        with self._queueing:
            while self._queues and len(packets) < self._per_cycle and room > 0:
                sender = next(iter(self._queues))
                queue = self._queues.pop(sender)
                packets.append(queue.popleft())
                room -= len(packets[-1])
                if queue:
                    self._queues[sender] = queue
        return packets

    def _authentic(self, arrivals: Sequence[Arrival], lock: Lock, reply: Reply) -> list[Arrival]:
        passed = []
        for arrival in arrivals:
            try:
                packet, counter = verify(arrival.data, lock.key)
            except SignatureError as error:
                self._refuse(arrival, str(error), reply)
                continue
            if lock.guard.is_fresh(counter):
                passed.append(Arrival(arrival.sender, packet))
            else:
                self._refuse(arrival, "its counter is old or used", reply, tell_counter=True)
        try:
            lock.guard.commit()
        except OSError:
            for arrival in passed:
                self._refuse(arrival, "the counter cannot be stored", reply)
            return []
        return passed

    def _refuse(
        self, arrival: Arrival, reason: str, reply: Reply, tell_counter: bool = False
    ) -> None:
        self.last_refusal = reason
        self.refused += 1
        self._answer(arrival, reason, reply, tell_counter)

    def _answer(
        self, arrival: Arrival, reason: str, reply: Reply, tell_counter: bool = False
    ) -> None:
        if self._refusals_left <= 0:
            return
        try:
            source = decode_command(arrival.data[: packet_length(arrival.data)]).source
        except PacketError:
            return
        self._refusals_left -= 1
        refusal = LinkRefusal(request=request_id(arrival.data), reason=reason)
        kind = (refusal.service, refusal.subtype)
        packet = encode_telemetry(
            TelemetryPacket(LINK_APID, 0, *kind, 0, source, self.time_s, refusal.pack())
        )
        if tell_counter and self._lock is not None:
            # A tool whose clock is behind learns from this where to count from.
            packet = sign(packet, self._lock.key, self._lock.guard.highest, Direction.DOWN)
        reply(arrival.sender, packet)
