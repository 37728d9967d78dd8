"""The simulator's end of the umbilical."""

from collections import deque

from hal.bridge.frames import decode_actuators, encode_sensors
from hal.records import ActuatorFrame, Commands, Sample, SensorFrame
from hal.serial.driver import Device
from hal.serial.umbilical import MAX_PACKET_BYTES_A_CYCLE, MAX_WAITING_PACKETS, TICK, take_packets
from sim_bridge.emulators.nsp_devices import PayloadEmulator

# A closing message further than this from our own tick is from flight software newly started.
_MAX_TICKS_APART = 3


class UmbilicalEmulator(PayloadEmulator):
    """`wanted_tick` is the one that the flight software will read next, once it has been heard."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.sample = Sample(())
        self.wanted_tick: int | None = None
        self.heard_at_s = 0.0
        self.told_of_end = False
        self._frame: SensorFrame | None = SensorFrame(0, 0.0, {})
        self._tick_offset = 0
        self._news = False
        self._uplink: deque[bytes] = deque(maxlen=MAX_WAITING_PACKETS)
        self._uplink_bytes = min(
            0.5 * device.timeout_s / device.port.wire_time_s(1), MAX_PACKET_BYTES_A_CYCLE
        )
        self._batch: list[bytes] = []
        self._batch_number = 0
        self._downlink: list[bytes] = []
        self._commands: Commands = {}

    def present(self, sample: Sample | None) -> None:
        """It is no part of the spacecraft, and never fails."""

    def offer(self, frame: SensorFrame | None) -> None:
        """None ends the scenario."""
        self._frame = frame
        self._uplink += frame.uplink if frame else ()

    def take_news(self) -> bool:
        """Whether a closing message has come since this was last asked."""
        news, self._news = self._news, False
        return news

    def take(self) -> ActuatorFrame:
        frame = ActuatorFrame(self._commands, self._downlink)
        self._commands, self._downlink = {}, []
        return frame

    def _sample_data(self, sample: Sample, request: bytes) -> bytes:
        if self._frame is None:
            self.told_of_end = True
            return b""
        if request == bytes([self._batch_number]):
            self._batch = []
        if self._uplink and not self._batch:
            self._batch = take_packets(self._uplink, self._uplink_bytes)
            # Zero is kept for flight software that has had none yet.
            self._batch_number = self._batch_number % 0xFF + 1
        frame = self._frame._replace(uplink=self._batch)
        return bytes([self._batch_number]) + encode_sensors(frame)

    def _obey(self, data: bytes, now_s: float) -> bool:
        (their_tick,), frame = TICK.unpack_from(data), decode_actuators(data[TICK.size :])
        our_tick = self._frame.tick if self._frame else 0
        apart = abs(their_tick + self._tick_offset - our_tick)
        if self.wanted_tick is None or apart > _MAX_TICKS_APART:
            self._tick_offset = our_tick - their_tick
        self.wanted_tick, self.heard_at_s = their_tick + self._tick_offset + 1, now_s
        self._commands = frame.commands
        self._downlink += frame.downlink
        self._news = True
        return True
