"""Emulators of the devices that answer when asked: Sunline's own, and Sinclair wheels."""

import math
import struct
from collections import deque
from statistics import fmean

from hal.records import Sample, Values
from hal.serial import payloads, sinclair
from hal.serial.driver import Device
from hal.serial.nsp import PING, Message
from hal.serial.nsp_devices import PayloadDriver
from hal.serial.payloads import HEADER_BYTES

_MAX_UNREAD_SAMPLES = 8


class NspEmulator:
    """`sample` is the truth model's, and None while the device is dead."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.sample: Sample | None = None

    def present(self, sample: Sample | None) -> None:
        self.sample = sample

    def hear(self, request: Message, now_s: float) -> Message | None:
        if self.sample is None:
            return None
        try:
            data = self._respond(request, self.sample, now_s)
        except (struct.error, ValueError):
            data = None
        return request.reply(data or b"", success=data is not None)

    def take_command(self, now_s: float) -> Values | None:
        """What an actuator does in the coming cycle."""
        return None

    def _respond(self, request: Message, sample: Sample, now_s: float) -> bytes | None:
        """The reply's data, or None to refuse."""
        raise NotImplementedError


class PayloadEmulator(NspEmulator):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        assert issubclass(device.driver, PayloadDriver)
        self._layout = device.driver.layout
        self._command: Values | None = None
        self._expires_at_s = math.inf

    def take_command(self, now_s: float) -> Values | None:
        command = self._command
        if command is not None and now_s > self._expires_at_s:
            # The first value is the torque, dipole, on-time or valve position.
            command = (0.0, *command[1:])
        if self._layout is payloads.REM:
            self._command = None
        return command

    def _respond(self, request: Message, sample: Sample, now_s: float) -> bytes | None:
        header, data = request.data[:HEADER_BYTES], request.data[HEADER_BYTES:]
        if request.command == PING:
            return f"Sunline emulator {self.device.name}".encode()
        if len(header) < HEADER_BYTES or header != self._layout.header(header[-1]):
            return None
        if request.command == payloads.SAMPLE:
            return header + self._sample_data(sample, data)
        if request.command == payloads.COMMAND and self._obey(data, now_s):
            return header
        return None

    def _sample_data(self, sample: Sample, request: bytes) -> bytes:
        if request:
            raise ValueError("a request for a sample ends with its header")
        return self._layout.pack_sample(sample)

    def _obey(self, data: bytes, now_s: float) -> bool:
        hold_s, values = self._layout.unpack_command(data)
        if not values or not math.isfinite(sum(values)):
            return False
        self._command, self._expires_at_s = values, now_s + hold_s
        return True


class GyroEmulator(PayloadEmulator):
    """It reports the mean since it was last read, so a skipped cycle loses no angle."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._unread: deque[Values] = deque(maxlen=_MAX_UNREAD_SAMPLES)

    def present(self, sample: Sample | None) -> None:
        super().present(sample)
        if sample is None:
            self._unread.clear()
        else:
            self._unread.append(sample.values)

    def _sample_data(self, sample: Sample, request: bytes) -> bytes:
        mean = tuple(map(fmean, zip(*self._unread, strict=True))) or sample.values
        self._unread.clear()
        return super()._sample_data(sample._replace(values=mean), request)


class SinclairEmulator(NspEmulator):
    """It wakes in its bootloader, and holds a torque for ever, as the real one is thought to."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._model = sinclair.MODELS[device.options["model"]]
        self._running = False
        self._command: Values | None = None

    def take_command(self, now_s: float) -> Values | None:
        return self._command

    def _respond(self, request: Message, sample: Sample, now_s: float) -> bytes | None:
        model, data = self._model, request.data
        if request.command == PING:
            return f"Sunline emulator {self.device.options['model']}".encode()
        if request.command == sinclair.INIT and not self._running:
            self._running = data == sinclair.START.pack(model.start_address)
            return data if self._running else None
        if not self._running:
            return None
        if request.command == sinclair.READ_FILE and data == bytes([model.speed_file]):
            return data + sinclair.FLOAT.pack(sample.values[0])
        if request.command == sinclair.WRITE_FILE and self._set_mode(data):
            return data
        return None

    def _set_mode(self, data: bytes) -> bool:
        file, mode, value = sinclair.SET_MODE.unpack(data)
        known = mode in (sinclair.IDLE_MODE, self._model.torque_mode)
        if file != sinclair.MODE_FILE or not known or not math.isfinite(value):
            return False
        torque_nm = value * self.device.options["torque_sign"]
        self._command = (0.0, 0.0) if mode == sinclair.IDLE_MODE else (torque_nm, 1.0)
        return True
