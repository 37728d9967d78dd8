"""The NSP link layer: addressed messages with a CRC-16, in SLIP frames."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import crcmod
from construct import Int8ul, Int16ul, Struct

from hal.serial.driver import Device, Driver
from hal.serial.flat import flat
from hal.serial.line import Line, NoAnswerError, WrongAnswerError

HOST = 0x11
POLL, ECHOED_BIT, SUCCESS, COMMAND_MASK = 0x80, 0x40, 0x20, 0x1F
PING = 0x00
MAX_FRAME_BYTES = 1 << 16

# A message is its head, any data, and its tail. A frame adds an end mark on each side.
HEAD = Struct("destination" / Int8ul, "source" / Int8ul, "control" / Int8ul)
TAIL = Struct("crc" / Int16ul)

_HEAD, _TAIL = flat(HEAD), flat(TAIL)
_LEAST_BYTES = _HEAD.size + _TAIL.size
FRAMING_BYTES = _LEAST_BYTES + 2
_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"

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
        body = _HEAD.pack(*self[:3]) + self.data
        return body + _TAIL.pack(crc16(body))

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
                destination, source, control = _HEAD.unpack_from(raw)
                data = raw[_HEAD.size : -_TAIL.size]
                messages.append(Message(destination, source, control, data))
        return messages


class NspDriver(Driver):
    addressed = True

    def __init__(self, device: Device, period_s: float) -> None:
        super().__init__(device, period_s)
        if device.address is None or device.address == HOST:
            raise ValueError(f"address: needs one, other than the computer's own 0x{HOST:02X}")
        self.address = device.address

    def ask(self, line: Line, control: int, data: bytes = b"", echoed: Sequence[str] = ()) -> bytes:
        """The reply's data, after the bytes that must repeat the request's. `echoed` names each."""
        deframer = Deframer()
        self.health.late_answers += len(deframer.feed(line.waiting()))
        request = Message(self.address, HOST, POLL | control, data)
        wanted, stray = request.reply(data[: len(echoed)]), None
        line.send(request.framed())
        try:
            while True:
                for heard in deframer.feed(_receive(line, stray, wanted, echoed)):
                    same = (*heard[:2], heard.control | SUCCESS) == wanted[:3]
                    if same and not heard.control & SUCCESS:
                        raise WrongAnswerError(
                            "the device refuses; is it of this kind and model, and working?"
                        )
                    if same and heard.data.startswith(wanted.data):
                        return heard.data[len(echoed) :]
                    # A two-wire bus carries our own requests back to us.
                    if heard.source != HOST or heard.destination == HOST:
                        stray = heard
                        self.health.late_answers += heard.destination == HOST
        finally:
            self.health.bad_frames += deframer.bad_frames


def _receive(line: Line, stray: Message | None, wanted: Message, echoed: Sequence[str]) -> bytes:
    """At the deadline, the last stray reply says more than the silence after it."""
    try:
        return line.receive()
    except NoAnswerError as error:
        if stray is None:
            raise
        raise WrongAnswerError(_mismatch(stray, wanted, echoed)) from error


def _mismatch(heard: Message, wanted: Message, echoed: Sequence[str]) -> str:
    names = [*(field.name for field in HEAD.subcons), *echoed]
    fields = zip(names, (*heard[:3], *heard.data), (*wanted[:3], *wanted.data), strict=False)
    wrong = [
        f"{name} 0x{came:02X} where 0x{due:02X} was expected"
        for name, came, due in fields
        if came != due
    ]
    if len(heard.data) < len(echoed):
        wrong.append(f"{len(heard.data)} bytes of data where {len(echoed)} or more were expected")
    return "a sound reply came, with " + ", and ".join(wrong)
