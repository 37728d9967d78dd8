"""The NSP link layer: addressed messages with a CRC-16, in SLIP frames."""

from collections.abc import Callable
from typing import NamedTuple

import crcmod

from hal.serial.driver import Device, Driver
from hal.serial.line import Line, NoAnswerError

HOST = 0x11
POLL, ECHOED_BIT, SUCCESS, COMMAND_MASK = 0x80, 0x40, 0x20, 0x1F
PING = 0x00
MAX_FRAME_BYTES = 1 << 16

_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_LEAST_BYTES = 5

# CRC-16/MCRF4XX.
crc16: Callable[[bytes], int] = crcmod.mkCrcFun(0x11021, initCrc=0xFFFF, rev=True, xorOut=0)


class Message(NamedTuple):
    destination: int
    source: int
    control: int
    data: bytes = b""

    @property
    def command(self) -> int:
        return self.control & COMMAND_MASK

    def reply(self, data: bytes, success: bool = True) -> "Message":
        control = POLL | self.control & (ECHOED_BIT | COMMAND_MASK) | SUCCESS * success
        return Message(self.source, self.destination, control, data)

    def packed(self) -> bytes:
        body = bytes(self[:3]) + self.data
        return body + crc16(body).to_bytes(2, "little")

    def framed(self) -> bytes:
        """The leading end mark parts it from any noise on the line."""
        escaped = self.packed().replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
        return _END + escaped + _END


class Deframer:
    """Takes bytes in pieces of any size."""

    def __init__(self) -> None:
        self._partial = b""
        self.bad_frames = 0

    def feed(self, data: bytes) -> list[Message]:
        *frames, self._partial = (self._partial + data).split(_END)
        if len(self._partial) > MAX_FRAME_BYTES:
            self._partial = b""
            self.bad_frames += 1
        messages = []
        for frame in filter(None, frames):
            raw = frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            if len(raw) < _LEAST_BYTES or crc16(raw):
                self.bad_frames += 1
            else:
                messages.append(Message(raw[0], raw[1], raw[2], raw[3:-2]))
        return messages


class NspDriver(Driver):
    addressed = True

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        if device.address is None or device.address == HOST:
            raise ValueError(f"address: needs one, other than the computer's own 0x{HOST:02X}")
        self.address = device.address

    def ask(self, line: Line, control: int, data: bytes = b"", echoed: int = 0) -> bytes:
        """The reply's data, after the first `echoed` bytes, which must repeat the request's."""
        deframer = Deframer()
        self.health.late_answers += len(deframer.feed(line.waiting()))
        request = Message(self.address, HOST, POLL | control, data)
        wanted = request.reply(data[:echoed])
        line.send(request.framed())
        try:
            while True:
                for heard in deframer.feed(line.receive()):
                    same = (*heard[:2], heard.control | SUCCESS) == wanted[:3]
                    if same and not heard.control & SUCCESS:
                        raise NoAnswerError("the device refuses; is it of this kind and model?")
                    if same and heard.data.startswith(wanted.data):
                        return heard.data[echoed:]
                    # What is not for the computer is its own request, heard on a two-wire bus.
                    self.health.late_answers += heard.destination == HOST
        finally:
            self.health.bad_frames += deframer.bad_frames
