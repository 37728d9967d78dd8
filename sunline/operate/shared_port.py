"""One serial port for several tools: whichever has it open relays for the others, on loopback.

The holder leaves its UDP port and a secret in a file that only this user can read, so that sharing
gives no other user the radio. When the holder ends, another tool takes the port over.
"""

import contextlib
import hashlib
import os
import secrets
import select
import socket
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from hal import host
from hal.serial.line import PortError, PortSettings
from sunline.describe.addresses import LOOPBACK
from sunline.fly.fast.cache import cache_root
from sunline.fly.ground_link.kiss_port import KissPort
from sunline.fly.ground_link.udp import BUFFER_BYTES, MAX_DATAGRAM_BYTES

MAX_GUESTS = 24

_SECRET_BYTES = 16
_POLL_S = 0.05
# A guest sends the secret alone this often, and the holder sends it back.
_HELLO_S = 0.2
_GONE_AFTER_S = 1.0
_WRITE_TIMEOUT_S = 10.0
# Another tool may have just opened the port, and not yet left its file.
_OPEN_ATTEMPTS = 3


class SharedPort:
    """Building one raises PortError if the port can be neither opened nor shared."""

    def __init__(self, settings: PortSettings) -> None:
        self.name = settings.name
        self._settings = settings
        device = host.real_port(self.name)
        self._card = cache_root() / "ports" / hashlib.sha256(os.fsencode(device)).hexdigest()[:16]
        for attempts_left in reversed(range(_OPEN_ATTEMPTS)):
            try:
                self._way = self._join_or_open()
                return
            except PortError:
                if not attempts_left:
                    raise
                time.sleep(2 * _POLL_S)

    def send(self, packet: bytes) -> float:
        return self._way.send(packet)

    def receive(self) -> list[bytes]:
        if isinstance(guest := self._way, _Guest) and not guest.is_served:
            with contextlib.suppress(PortError):
                self._way = self._join_or_open()
                guest.close()
        return self._way.receive()

    def close(self) -> None:
        self._way.close()

    def _join_or_open(self) -> "_Guest | _Holder":
        """Joining comes first, since a terminal server may drop its client for a second one."""
        with contextlib.suppress(OSError, ValueError):
            port, secret = self._card.read_text(encoding="ascii").split()
            guest = _Guest(self._settings, int(port) & 0xFFFF, bytes.fromhex(secret))
            if guest.is_answered():
                return guest
            guest.close()
        return _Holder(KissPort(self._settings, _WRITE_TIMEOUT_S), self._card)


class _Holder:
    def __init__(self, port: KissPort, card: Path) -> None:
        self._port = port
        self._card = card
        self._secret = secrets.token_bytes(_SECRET_BYTES)
        self._socket = _loopback_socket()
        # Replaced and never changed, so that `receive` reads it without a lock.
        self._guests: dict[Any, float] = {}
        self._closing = False
        # With nowhere to leave the file, the port works and is not shared.
        with contextlib.suppress(OSError):
            card.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=card.parent, delete=False) as file:
                file.write(f"{self._socket.getsockname()[1]} {self._secret.hex()}")
            Path(file.name).replace(card)
        self._thread = threading.Thread(target=self._serve, name="shared port", daemon=True)
        self._thread.start()

    def send(self, packet: bytes) -> float:
        return self._port.send(packet)

    def receive(self) -> list[bytes]:
        packets = self._port.receive()
        for guest, heard_s in self._guests.items():
            if time.monotonic() - heard_s < _WRITE_TIMEOUT_S:
                for packet in packets:
                    self._tell(guest, packet)
        return packets

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        with contextlib.suppress(OSError):
            self._card.unlink()
        self._socket.close()
        self._port.close()

    def _serve(self) -> None:
        while not self._closing:
            packet, guest = _next_datagram(self._socket, self._secret)
            if packet is None:
                continue
            others = [item for item in self._guests.items() if item[0] != guest]
            self._guests = dict([*others, (guest, time.monotonic())][-MAX_GUESTS:])
            if packet:
                self._port.send(packet)
            else:
                self._tell(guest, b"")

    def _tell(self, guest: Any, packet: bytes) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(self._secret + packet, guest)


class _Guest:
    def __init__(self, settings: PortSettings, port: int, secret: bytes) -> None:
        self._settings = settings
        self._holder = (LOOPBACK, port)
        self._secret = secret
        self._socket = _loopback_socket()
        self._greeted_s = self._heard_s = time.monotonic() - _GONE_AFTER_S

    @property
    def is_served(self) -> bool:
        return time.monotonic() - self._heard_s < _GONE_AFTER_S

    def is_answered(self) -> bool:
        deadline_s = time.monotonic() + _GONE_AFTER_S
        while not self.is_served and time.monotonic() < deadline_s:
            self.receive()
        return self.is_served

    def send(self, packet: bytes) -> float:
        with contextlib.suppress(OSError):
            self._socket.sendto(self._secret + packet, self._holder)
        return self._settings.wire_time_s(len(packet))

    def receive(self) -> list[bytes]:
        if time.monotonic() - self._greeted_s > _HELLO_S:
            self._greeted_s = time.monotonic()
            self.send(b"")
        packet, _ = _next_datagram(self._socket, self._secret)
        if packet is not None:
            self._heard_s = time.monotonic()
        return [packet] if packet else []

    def close(self) -> None:
        self._socket.close()


def _loopback_socket() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((LOOPBACK, 0))
    made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
    made.setblocking(False)
    return made


def _next_datagram(source: socket.socket, secret: bytes) -> tuple[bytes | None, Any]:
    """What follows the secret, and its sender. None if nothing with the secret comes soon."""
    select.select([source], [], [], _POLL_S)
    try:
        data, sender = source.recvfrom(MAX_DATAGRAM_BYTES)
    except OSError:
        return None, None
    is_ours = secrets.compare_digest(data[:_SECRET_BYTES], secret)
    return (data[_SECRET_BYTES:] if is_ours else None), sender
