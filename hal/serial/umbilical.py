"""The serial link to a real-time simulator: the date, a scenario's commands, and the downlink.

It carries the bridge's frames, so that a board needs no network to be flown by a laptop.
"""

from collections import deque

from construct import Int32ul, Struct

from hal.bridge.frames import decode_sensors, encode_actuators
from hal.records import ActuatorFrame, Commands, Sample, SensorFrame
from hal.serial import payloads
from hal.serial.driver import Device
from hal.serial.flat import flat
from hal.serial.line import Line
from hal.serial.nsp import MAX_FRAME_BYTES, PING
from hal.serial.nsp_devices import PayloadDriver

NAME = "umbilical"
TICK = flat(Struct("tick" / Int32ul))
MAX_WAITING_PACKETS = 512
# Escaping can double a message.
MAX_PACKET_BYTES_A_CYCLE = MAX_FRAME_BYTES // 4
_SHARE_OF_CYCLE = 0.3


def take_packets(waiting: deque[bytes], budget_bytes: float) -> list[bytes]:
    """As many as fit, and at least one."""
    taken: list[bytes] = []
    while waiting and (not taken or len(waiting[0]) <= budget_bytes):
        taken.append(waiting.popleft())
        budget_bytes -= len(taken[-1])
    return taken


class Umbilical(PayloadDriver):
    kinds, layout = (NAME,), payloads.UMBILICAL

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        budget_bytes = _SHARE_OF_CYCLE * period_s / device.port.wire_time_s(1)
        self._budget_bytes = min(budget_bytes, MAX_PACKET_BYTES_A_CYCLE)
        self._batch = b"\0"
        self.downlink: deque[bytes] = deque(maxlen=MAX_WAITING_PACKETS)
        self.uplink: deque[bytes] = deque(maxlen=MAX_WAITING_PACKETS)
        self.frame: SensorFrame | None = None
        self.scenario_over = False

    def read(self, line: Line) -> Sample:
        """A batch of uplink comes again and again until a request names it."""
        data = self.exchange(line, payloads.SAMPLE, self._batch)
        self.scenario_over = not data
        if data:
            self.frame = decode_sensors(data[1:])
            self.uplink += self.frame.uplink if data[:1] != self._batch else ()
            self._batch = data[:1]
        return Sample(())

    def probe(self, line: Line) -> Sample:
        self.ask(line, PING)
        return Sample(())

    def close_cycle(self, line: Line, tick: int, commands: Commands) -> None:
        """Packets that the line has no time for wait for a later cycle."""
        frame = ActuatorFrame(commands, take_packets(self.downlink, self._budget_bytes))
        self.exchange(
            line, payloads.COMMAND, TICK.pack(tick & 0xFFFFFFFF) + encode_actuators(frame)
        )
