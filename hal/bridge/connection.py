"""One end of a bridge connection: message framing and the opening handshake."""

import contextlib
import enum
import math
import socket
import struct
from collections.abc import Callable
from typing import TypeVar

from hal.bridge.frames import FrameError
from hal.interface import HalError

VERSION = 1
DEFAULT_PORT = 10024
MAX_MESSAGE_BYTES = 1 << 22
HELLO_TIMEOUT_S = 5.0

_MAGIC = b"SLBR"
_HEADER = struct.Struct(">4sHHI")
_HELLO = struct.Struct(">d")

Frame = TypeVar("Frame")


class Message(enum.IntEnum):
    HELLO = 1
    SENSORS = 2
    ACTUATORS = 3
    END = 4
    ERROR = 5


class PeerLostError(HalError):
    """The other end went away without saying so."""


class Connection:
    """`peer` names the other end in error messages."""

    def __init__(self, stream: socket.socket, peer: str) -> None:
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = stream
        self._reader = stream.makefile("rb")
        self._peer = peer

    def shake_hands(self, period_s: float, timeout_s: float | None) -> None:
        """Agree on the version and the cycle. `timeout_s` then bounds every later wait."""
        self._socket.settimeout(HELLO_TIMEOUT_S)
        self.send(Message.HELLO, _HELLO.pack(period_s))
        theirs = self.receive(Message.HELLO, _decode_hello)
        if theirs is None:
            raise PeerLostError(f"{self._peer} left before the run began")
        if not math.isclose(theirs, period_s, rel_tol=1e-9):
            raise self._refuse(f"has a cycle of {theirs:g} s, and this end has {period_s:g} s")
        self._socket.settimeout(timeout_s)

    def send(self, kind: Message, body: bytes = b"") -> None:
        try:
            self._socket.sendall(_HEADER.pack(_MAGIC, VERSION, kind, len(body)) + body)
        except OSError as error:
            raise self._lost() from error

    def receive(self, expected: Message, decode: Callable[[bytes], Frame]) -> Frame | None:
        """The next message, decoded, or None if the peer has ended the run."""
        magic, version, kind, size = _HEADER.unpack(self._read(_HEADER.size))
        if magic != _MAGIC:
            raise self._refuse("does not speak the Sunline bridge protocol")
        if version != VERSION:
            raise self._refuse(f"speaks bridge version {version}, and this end speaks {VERSION}")
        if size > MAX_MESSAGE_BYTES:
            raise self._refuse(f"sent {size} bytes at once; the limit is {MAX_MESSAGE_BYTES}")
        body = self._read(size)
        if kind == Message.END:
            return None
        if kind == Message.ERROR:
            raise HalError(f"{self._peer} gave up: {body[:500].decode(errors='replace')!r}")
        if kind != expected:
            raise self._refuse(f"sent message type {kind} where {expected.name} was due")
        try:
            return decode(body)
        except FrameError as error:
            raise self._refuse(f"sent a bad {expected.name} message: {error}") from error

    def close(self) -> None:
        with contextlib.suppress(HalError):
            self.send(Message.END)
        self._reader.close()
        self._socket.close()

    def _read(self, size: int) -> bytes:
        try:
            data = self._reader.read(size)
        except TimeoutError as error:
            waited_s = self._socket.gettimeout()
            raise PeerLostError(f"{self._peer} sent nothing for {waited_s:g} s") from error
        except OSError as error:
            raise self._lost() from error
        if len(data) < size:
            raise self._lost()
        return data

    def _lost(self) -> PeerLostError:
        return PeerLostError(f"{self._peer} closed the bridge in mid-run; it may have died")

    def _refuse(self, complaint: str) -> HalError:
        text = f"{self._peer} {complaint}"
        with contextlib.suppress(HalError):
            self.send(Message.ERROR, text.encode())
        return HalError(text)


def _decode_hello(body: bytes) -> float:
    if len(body) != _HELLO.size:
        raise FrameError(f"it has {len(body)} bytes, not {_HELLO.size}")
    return float(_HELLO.unpack(body)[0])
