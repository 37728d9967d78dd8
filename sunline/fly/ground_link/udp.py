"""The ground link over UDP. Whoever sends a sound command is sent the telemetry."""

import contextlib
import queue
import select
import socket
import threading
import time
from collections.abc import Hashable, Sequence
from typing import Any

from fsw.services.commands import FIRST_RETRYING_SOURCE
from sunline.describe.errors import InputError
from sunline.fly.ground_link.gate import Arrival, Gate

DEFAULT_ADDRESS = "127.0.0.1:10025"
MAX_DATAGRAM_BYTES = 8192
BUFFER_BYTES = 1 << 20

# Our own tools keep pinging, and are forgotten when they stop. Others, such as Yamcs, speak once
# and then only listen, so they stay until newer ones of their kind push them out.
LEASE_S = 10.0
MAX_TOOLS, MAX_LISTENERS = 24, 8

_BATCH = 256
_POLL_S = 0.1
# The listener rests this many times as long as it has worked, so that no flood can keep the
# interpreter from the cycle. What it then has no time to read, the system drops.
_REST_PER_WORK = 3
_MAX_UNSENT_CYCLES = 256


def resolve(host: str, port: int, source: str) -> tuple[int, Any]:
    """Its family and address. Both ends prefer IPv4, so that `localhost` is the same to each."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{source}: {error.args[-1]}") from error
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address


class UdpPort:
    def __init__(self, family: int, address: Any, gate: Gate) -> None:
        self._gate = gate
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(address)
        except OSError:
            self._socket.close()
            raise
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        # Replaced and never changed, so that the sending thread reads them without a lock.
        self._tools: dict[Hashable, float] = {}
        self._listeners: dict[Hashable, float] = {}
        self._closing = False
        self.address: tuple[str, int] = self._socket.getsockname()[:2]
        self.dropped = 0
        self._unsent: queue.Queue[Sequence[bytes] | None] = queue.Queue(_MAX_UNSENT_CYCLES)
        self._threads = [
            threading.Thread(target=work, name="udp link", daemon=True)
            for work in (self._listen, self._talk)
        ]
        for thread in self._threads:
            thread.start()

    def send(self, packets: Sequence[bytes]) -> None:
        if packets and (self._tools or self._listeners):
            try:
                self._unsent.put_nowait(packets)
            except queue.Full:
                self.dropped += len(packets)

    def close(self) -> None:
        self._closing = True
        self._unsent.put(None)
        for thread in self._threads:
            thread.join()
        self._socket.close()

    def _talk(self) -> None:
        while (packets := self._unsent.get()) is not None:
            since_s = time.monotonic() - LEASE_S
            tools = [peer for peer, heard_s in self._tools.items() if heard_s > since_s]
            for peer in {*tools, *self._listeners}:
                for packet in packets:
                    self._send_to(peer, packet)

    def _send_to(self, peer: Any, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, peer)
        except OSError:
            self.dropped += 1

    def _listen(self) -> None:
        while not self._closing:
            select.select([self._socket], [], [], _POLL_S)
            began_s = time.thread_time()
            for arrival, source in self._gate.admit(self._read_batch(), self._send_to):
                if source is not None and source >= FIRST_RETRYING_SOURCE:
                    self._tools = _with_newest(self._tools, arrival.sender, MAX_TOOLS)
                elif source is not None:
                    self._listeners = _with_newest(self._listeners, arrival.sender, MAX_LISTENERS)
                self._gate.enqueue(arrival, source)
            time.sleep(_REST_PER_WORK * (time.thread_time() - began_s))

    def _read_batch(self) -> list[Arrival]:
        arrivals: list[Arrival] = []
        with contextlib.suppress(OSError):
            while len(arrivals) < _BATCH:
                data, peer = self._socket.recvfrom(MAX_DATAGRAM_BYTES)
                arrivals.append(Arrival(peer, data))
        return arrivals


def _with_newest(peers: dict[Hashable, float], peer: Hashable, most: int) -> dict[Hashable, float]:
    others = [item for item in peers.items() if item[0] != peer]
    return dict([*others, (peer, time.monotonic())][-most:])
