"""Drivers for devices that speak Sunline's own payloads."""

import os
import struct
from typing import ClassVar

from hal.records import Sample, Values
from hal.serial import payloads
from hal.serial.driver import Device
from hal.serial.line import Line, WrongAnswerError
from hal.serial.nsp import NspDriver
from hal.serial.payloads import COMMAND, HEADER, SAMPLE, Layout

# An actuator rides through one lost command, and goes idle before a third is due.
HOLD_CYCLES = 2.5
LEAST_HOLD_S = 0.25

_ECHOED = tuple(field.name for field in HEADER.subcons)


class PayloadDriver(NspDriver):
    layout: ClassVar[Layout]
    times_out = True

    def __init_subclass__(cls) -> None:
        cls.wire_bytes = cls.layout.read_bytes

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        # Not from zero, or an answer owed to an earlier run could pass for the first of this one.
        self._sequence = os.getpid()
        self._hold_s = max(HOLD_CYCLES * period_s, LEAST_HOLD_S)

    def read(self, line: Line) -> Sample:
        data = self.exchange(line, SAMPLE)
        try:
            return self.layout.unpack_sample(data)
        except struct.error as error:
            self.health.bad_frames += 1
            raise WrongAnswerError(
                f"a sound reply came, with {len(data)} bytes after its header "
                f"where {self.layout.sample_size_text} were expected"
            ) from error

    def command(self, line: Line, values: Values) -> None:
        self.exchange(line, COMMAND, self.layout.pack_command(self._hold_s, values))

    def exchange(self, line: Line, command: int, data: bytes = b"") -> bytes:
        self._sequence += 1
        return self.ask(line, command, self.layout.header(self._sequence) + data, _ECHOED)


class Gyro(PayloadDriver):
    kinds, layout = ("tara",), payloads.TARA


class Tracker(PayloadDriver):
    kinds, layout = ("ast",), payloads.AST


class DigitalSunSensor(PayloadDriver):
    kinds, layout = ("dss",), payloads.DSS


class GraySunSensor(PayloadDriver):
    kinds, layout = ("dss",), payloads.GRAY_DSS


class CoarseSunEye(PayloadDriver):
    kinds, layout = ("css",), payloads.CSS


class Magnetometer(PayloadDriver):
    kinds, layout = ("tam",), payloads.TAM


class Accelerometer(PayloadDriver):
    kinds, layout = ("acc",), payloads.ACC


class Wheel(PayloadDriver):
    kinds, layout = ("rwa",), payloads.RWA
    _powered = 1.0

    def write(self, line: Line, values: Values | None) -> None:
        torque_nm, self._powered = values or (0.0, self._powered)
        self.command(line, (torque_nm, self._powered))


class TorquerBar(PayloadDriver):
    kinds, layout = ("mtb",), payloads.MTB

    def write(self, line: Line, values: Values | None) -> None:
        self.command(line, values or (0.0,))


class Thruster(PayloadDriver):
    """A pulse ends by itself, so a cycle without one costs no bytes."""

    kinds, layout = ("rem",), payloads.REM

    def write(self, line: Line, values: Values | None) -> None:
        if values:
            self.command(line, values)

    def stop(self, line: Line) -> None:
        self.command(line, (0.0,))


class Valve(PayloadDriver):
    """It shuts when commands stop, so the last one is repeated in each cycle."""

    kinds, layout = ("valve",), payloads.VALVE
    _wanted: Values = (0.0,)

    def write(self, line: Line, values: Values | None) -> None:
        self._wanted = values or self._wanted
        self.command(line, self._wanted)

    def stop(self, line: Line) -> None:
        self.write(line, (0.0,))
