"""The two ways that a ground tool's packets travel: UDP, and a serial port."""

import contextlib
import select
import socket
import time
from typing import Protocol

import serial

from sunline.errors import InputError
from sunline.flight.ground_link.radio import PORT_ERRORS
from sunline.ground.errors import LinkError
from tlm_cmd import kiss

POLL_S = 0.05

_MAX_DATAGRAM_BYTES = 8192
_BUFFER_BYTES = 1 << 20
_WRITE_TIMEOUT_S = 10.0


class Transport(Protocol):
    name: str

    def send(self, packet: bytes) -> None:
        """It may be lost without a word."""

    def receive(self) -> list[bytes]:
        """What has come, after waiting at most POLL_S."""

    def close(self) -> None: ...


class UdpTransport:
    def __init__(self, host: str, port: int) -> None:
        self.name = f"{host}:{port}"
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        except (OSError, UnicodeError) as error:
            raise InputError(f"{self.name}: {error.args[-1]}") from error
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.connect(address)
        except OSError as error:
            self._socket.close()
            raise LinkError(f"{self.name}: {error.strerror}") from error
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self._socket.setblocking(False)

    def send(self, packet: bytes) -> None:
        # A closed port shows as an error on a later call, and the flight software may yet start.
        with contextlib.suppress(OSError):
            self._socket.send(packet)

    def receive(self) -> list[bytes]:
        select.select([self._socket], [], [], POLL_S)
        try:
            return [self._socket.recv(_MAX_DATAGRAM_BYTES)]
        except OSError:
            return []

    def close(self) -> None:
        self._socket.close()


class SerialTransport:
    def __init__(self, device: str, baud: int) -> None:
        self.name = device
        self._deframer = kiss.Deframer()
        try:
            self._port = serial.Serial(
                device, baud, timeout=POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except (*PORT_ERRORS, ValueError, OverflowError) as error:
            raise InputError(f"{device}: {error.args[-1]}") from error

    def send(self, packet: bytes) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._port.write(kiss.frame(packet))

    def receive(self) -> list[bytes]:
        try:
            return self._deframer.feed(self._port.read(self._port.in_waiting or 1))
        except PORT_ERRORS:
            time.sleep(POLL_S)
            return []

    def close(self) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            self._port.close()
