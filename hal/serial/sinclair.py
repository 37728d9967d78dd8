"""Sinclair (Rocket Lab) reaction wheels. Written from public drivers, and untried on hardware.

Sources: Rivercraft911/rxnReflect (RW4-12), ut-issl/c2a-aobc (RW-0.003), hsfl/cosmos-core (legacy).
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from construct import Float32l, Int8ul, Int32ul, Struct

from hal.records import Sample, Values
from hal.serial.driver import DEFAULT_BAUD, Device
from hal.serial.flat import flat
from hal.serial.line import Line, NoAnswerError, WrongAnswerError
from hal.serial.nsp import ECHOED_BIT, HOST, Message, NspDriver

INIT, READ_FILE, WRITE_FILE = 0x01, 0x07, 0x08
MODE_FILE, IDLE_MODE = 0x00, 0x00
START = flat(Struct("address" / Int32ul))
SET_MODE = flat(Struct("file" / Int8ul, "mode" / Int8ul, "value" / Float32l))
FLOAT = flat(Struct("value" / Float32l))


class Model(NamedTuple):
    """`start_address` takes the wheel from its bootloader to its application, in `start_s`."""

    torque_mode: int
    speed_file: int
    start_address: int
    start_s: float = 0.0
    baud: int = DEFAULT_BAUD


MODELS = {
    "rw4-12": Model(0x12, 0x15, 0x20050000),
    "rw-0.003": Model(0x12, 0x15, 0x00001000),
    "legacy": Model(0x16, 0x05, 0x00001000, start_s=0.01, baud=57600),
}


class SinclairWheel(NspDriver):
    """There is no default model: one model's torque mode may be something else on another."""

    kinds = ("rwa",)
    wire_bytes = 20
    option_defaults: ClassVar[Mapping[str, Any]] = {"model": "", "torque_sign": 1}

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        if device.options["model"] not in MODELS:
            raise ValueError(f"options.model: needs one of {', '.join(MODELS)}")
        if device.options["torque_sign"] not in (1, -1):
            raise ValueError("options.torque_sign: needs 1 or -1")
        self._model = MODELS[device.options["model"]]
        self._powered = 1.0
        self._echoed_bits = {READ_FILE: ECHOED_BIT, WRITE_FILE: ECHOED_BIT}
        # When a wheel that was told to start can be spoken to. None once it has been.
        self._started_at: float | None = None

    @classmethod
    def usual_baud(cls, options: Mapping[str, Any]) -> int:
        model = MODELS.get(str(options.get("model")).strip().lower())
        return model.baud if model else DEFAULT_BAUD

    def start(self, line: Line) -> None:
        """A start that outlasts one timeout is not begun again, or it would never end."""
        if self._started_at is None:
            address = START.pack(self._model.start_address)
            line.send(frame := Message(self.address, HOST, INIT, address).framed())
            if self._model.start_s:
                sent_at = time.monotonic() + self.device.port.wire_time_s(len(frame))
                self._started_at = sent_at + self._model.start_s

    def read(self, line: Line) -> Sample:
        data = self._ask_afresh(line, READ_FILE, bytes([self._model.speed_file]), ["file"])
        if len(data) != FLOAT.size:
            self.health.bad_frames += 1
            raise WrongAnswerError(
                f"the speed came as {len(data)} bytes where {FLOAT.size} were expected; "
                "is the model right?"
            )
        return Sample((FLOAT.unpack(data)[0], self._powered))

    def write(self, line: Line, values: Values | None) -> None:
        torque_nm, self._powered = values or (0.0, self._powered)
        if self._powered:
            torque_nm *= self.device.options["torque_sign"]
            self._set_mode(line, self._model.torque_mode, torque_nm)
        else:
            self.stop(line)

    def stop(self, line: Line) -> None:
        self._set_mode(line, IDLE_MODE, 0.0)

    def _set_mode(self, line: Line, mode: int, value: float) -> None:
        self._ask_afresh(line, WRITE_FILE, SET_MODE.pack(MODE_FILE, mode, value))

    def _ask_afresh(
        self, line: Line, command: int, data: bytes, echoed: Sequence[str] = ()
    ) -> bytes:
        """The one bit that a wheel echoes is all that tells this answer from the last."""
        if self._started_at is not None:
            if self._started_at > line.deadline:
                raise NoAnswerError("the wheel is still starting")
            time.sleep(max(self._started_at - time.monotonic(), 0.0))
            self._started_at = None
        self._echoed_bits[command] ^= ECHOED_BIT
        return self.ask(line, command | self._echoed_bits[command], data, echoed)
