"""The two ways that a ground tool's packets travel: UDP, and a serial port."""

import contextlib
import select
import socket
from typing import Protocol

from hal.host import windows_port
from hal.serial.line import PortError, PortSettings
from sunline.describe.addresses import parse_address
from sunline.describe.errors import InputError
from sunline.fly.ground_link.udp import BUFFER_BYTES, MAX_DATAGRAM_BYTES, resolve
from sunline.operate.errors import LinkError
from sunline.operate.shared_port import SharedPort

_POLL_S = 0.05


class Transport(Protocol):
    name: str

    def send(self, packet: bytes) -> float:
        """How many seconds it will take on the line. It may be lost without a word."""

    def receive(self) -> list[bytes]:
        """What has come, after a short wait."""

    def close(self) -> None: ...


class UdpTransport:
    def __init__(self, host: str, port: int) -> None:
        self.name = f"{host}:{port}"
        family, address = resolve(host, port, self.name)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.connect(address)
        except OSError as error:
            self._socket.close()
            raise LinkError(f"{self.name}: {error.strerror}") from error
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        self._socket.setblocking(False)

    def send(self, packet: bytes) -> float:
        # A closed port shows as an error on a later call, and the flight software may yet start.
        with contextlib.suppress(OSError):
            self._socket.send(packet)
        return 0.0

    def receive(self) -> list[bytes]:
        select.select([self._socket], [], [], _POLL_S)
        try:
            return [self._socket.recv(MAX_DATAGRAM_BYTES)]
        except OSError:
            return []

    def close(self) -> None:
        self._socket.close()


def is_serial_port(address: str) -> bool:
    return "/" in address or windows_port(address) is not None


def open_transport(address: str, baud: int) -> Transport:
    if not is_serial_port(address):
        return UdpTransport(*parse_address(address, "address"))
    try:
        return SharedPort(PortSettings(windows_port(address) or address, baud))
    except PortError as error:
        raise InputError(f"{address}: {error}") from error
