"""The ground link over a serial port. A port that vanishes is opened again when it returns."""

import contextlib
import termios
import threading
import time
from collections import deque
from collections.abc import Sequence

import serial

from sunline.flight.ground_link.gate import Arrival, Gate
from tlm_cmd import kiss
from tlm_cmd.declarations import HOUSEKEEPING_SERVICE
from tlm_cmd.packets import SERVICE_OFFSET

MAX_REPLIES, MAX_HOUSEKEEPING = 256, 32
PORT_ERRORS = (OSError, termios.error)

_BITS_PER_BYTE = 10
_POLL_S = 0.1
_REOPEN_S = 0.5
_WRITE_TIMEOUT_S = 1.0


class RadioPort:
    """When the line is too slow, verdicts and events go first and old housekeeping is dropped."""

    def __init__(self, device: str, baud: int, gate: Gate) -> None:
        self._gate = gate
        self._port = serial.Serial(
            device, baud, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
        self._byte_time_s = _BITS_PER_BYTE / baud
        self._replies: deque[bytes] = deque(maxlen=MAX_REPLIES)
        self._housekeeping: deque[bytes] = deque(maxlen=MAX_HOUSEKEEPING)
        self._writing = threading.Lock()
        self._wake, self._closing = threading.Event(), threading.Event()
        self.dropped = 0
        self._threads = [
            threading.Thread(target=work, name="radio link", daemon=True)
            for work in (self._listen, self._talk)
        ]
        for thread in self._threads:
            thread.start()

    def send(self, packets: Sequence[bytes]) -> None:
        for packet in packets:
            routine = packet[SERVICE_OFFSET] == HOUSEKEEPING_SERVICE
            queue = self._housekeeping if routine else self._replies
            self.dropped += len(queue) == queue.maxlen
            queue.append(packet)
        self._wake.set()

    def close(self) -> None:
        self._closing.set()
        self._wake.set()
        for thread in self._threads:
            thread.join()
        with contextlib.suppress(*PORT_ERRORS):
            self._port.close()

    def _listen(self) -> None:
        deframer = kiss.Deframer()
        while not self._closing.is_set():
            try:
                if not self._port.is_open:
                    with self._writing:
                        self._port.open()
                data = self._port.read(self._port.in_waiting or 1)
            except PORT_ERRORS:
                with self._writing, contextlib.suppress(*PORT_ERRORS):
                    self._port.close()
                self._closing.wait(_REOPEN_S)
                continue
            arrivals = [Arrival(self, packet) for packet in deframer.feed(data)]
            for admitted in self._gate.admit(arrivals, lambda _, packet: self.send([packet])):
                self._gate.enqueue(*admitted)

    def _talk(self) -> None:
        while not self._closing.is_set():
            self._wake.clear()
            if not (queue := self._replies or self._housekeeping):
                self._wake.wait(_POLL_S)
                continue
            data = kiss.frame(queue.popleft())
            sent_by_s = time.monotonic() + len(data) * self._byte_time_s
            try:
                with self._writing:
                    self._port.write(data)
            except PORT_ERRORS:
                self.dropped += 1
            # Keeping to the line's rate leaves the backlog here, where a verdict can overtake it.
            self._closing.wait(sent_by_s - time.monotonic())
