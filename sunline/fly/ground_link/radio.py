"""The ground link over a serial port."""

import threading
import time
from collections import deque
from collections.abc import Sequence

from hal.serial.line import PortSettings
from sunline.fly.ground_link.gate import Arrival, Gate
from sunline.fly.ground_link.kiss_port import KissPort
from tlm_cmd.declarations import HOUSEKEEPING_SERVICE
from tlm_cmd.packets import SERVICE_OFFSET

MAX_REPLIES, MAX_HOUSEKEEPING = 256, 32

_POLL_S = 0.1
_WRITE_TIMEOUT_S = 1.0


class RadioPort:
    """When the line is too slow, verdicts and events go first and old housekeeping is dropped."""

    def __init__(self, settings: PortSettings, gate: Gate) -> None:
        self._gate = gate
        self._port = KissPort(settings, _WRITE_TIMEOUT_S)
        self._replies: deque[bytes] = deque(maxlen=MAX_REPLIES)
        self._housekeeping: deque[bytes] = deque(maxlen=MAX_HOUSEKEEPING)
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
        self._port.close()

    def _listen(self) -> None:
        while not self._closing.is_set():
            arrivals = [Arrival(self, packet) for packet in self._port.receive()]
            for admitted in self._gate.admit(arrivals, lambda _, packet: self.send([packet])):
                self._gate.enqueue(*admitted)

    def _talk(self) -> None:
        # Housekeeping goes in unbroken runs, since `status` is read with the packet before it.
        run: deque[bytes] = deque()
        while not self._closing.is_set():
            self._wake.clear()
            if not run and not self._replies:
                run.extend(self._housekeeping.popleft() for _ in range(len(self._housekeeping)))
            if not (queue := self._replies or run):
                self._wake.wait(_POLL_S)
                continue
            began_s = time.monotonic()
            wire_time_s = self._port.send(queue.popleft())
            self.dropped += not wire_time_s
            # Keeping to the line's rate leaves the backlog here, where a verdict can overtake it.
            self._closing.wait(began_s + wire_time_s - time.monotonic())
