"""One open serial port, on which every wait ends at a deadline."""

import contextlib
import errno
import select
import socket
import time
from typing import NamedTuple

import serial

from hal import host

_READ_BYTES = 4096
_POLL_S = 0.001
_COM_WRITE_TIMEOUT_S = 1.0
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
# pyserial lets termios.error through when a port vanishes, and it is not an OSError.
PORT_FAULTS: tuple[type[Exception], ...] = (OSError, *host.TERMINAL_FAULTS, ValueError)
_NO_DESCRIPTOR: tuple[type[Exception], ...] = (*PORT_FAULTS, AttributeError)
_CAUSES = {
    errno.ENOENT: "no such port; is it plugged in? `python -m serial.tools.list_ports` lists them",
    errno.EACCES: "permission denied; join its group (usually `sudo usermod -aG dialout $USER`) "
    "and log in again",
    errno.EAGAIN: "another program has it open",
    errno.EBUSY: "another program has it open",
    errno.EISDIR: "it is a folder, not a serial port",
}
# On Windows pyserial gives the cause only in its text, and a port in use denies access.
_WINDOWS_ERRORS = {"FileNotFoundError(": errno.ENOENT, "PermissionError(": errno.EBUSY}


class PortError(Exception):
    """The port cannot be opened, or has gone. The text is written for the operator."""


class NoAnswerError(Exception):
    """The device gave no usable answer in time."""


class WrongAnswerError(NoAnswerError):
    """What came was sound, so the wiring is good. The text says what was expected instead."""


class PortSettings(NamedTuple):
    """`name` is a device file, a COM port or a pyserial URL.

    With `echo`, the port hears what it sends.
    A port that is not `exclusive` can be opened while another process of ours holds it.
    `boot_s` is how long a board that restarts when its port opens takes to do so.
    """

    name: str
    baud: int = 115200
    parity: str = "none"
    stop_bits: int = 1
    echo: bool = False
    exclusive: bool = True
    boot_s: float = 0.0

    def wire_time_s(self, byte_count: float) -> float:
        return byte_count * (9 + (self.parity != "none") + self.stop_bits) / self.baud


def open_port(
    settings: PortSettings, timeout_s: float = 0, write_timeout_s: float | None = None
) -> serial.Serial:
    try:
        port = serial.serial_for_url(
            settings.name,
            baudrate=host.settable_baud(settings.name, settings.baud),
            parity=_PARITIES[settings.parity],
            stopbits=settings.stop_bits,
            timeout=timeout_s,
            write_timeout=write_timeout_s,
            exclusive=settings.exclusive or None,
        )
        if settings.name.lower().startswith("socket://"):
            _send_at_once(port)
    # pyserial's URL handlers meet a bad option with KeyError, re.error and more.
    except Exception as error:
        named = (number for text, number in _WINDOWS_ERRORS.items() if text in str(error))
        cause = _CAUSES.get(getattr(error, "errno", 0) or next(named, 0), str(error))
        if cause.startswith("Could not configure port"):
            cause = "it is not a serial port"
        elif not isinstance(error, PORT_FAULTS):
            cause = f"pyserial cannot use this name or these settings ({type(error).__name__})"
        raise PortError(cause) from error
    return port


def _send_at_once(port: serial.Serial) -> None:
    """pyserial leaves Nagle's algorithm on, so an unanswered request would hold up the next."""
    with socket.fromfd(port.fileno(), socket.AF_INET, socket.SOCK_STREAM) as stream:
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class Line:
    """What a driver talks through. The caller sets `deadline`, on the monotonic clock."""

    def __init__(self, settings: PortSettings) -> None:
        self.settings = settings
        self.deadline = 0.0
        self.bytes_sent = self.bytes_received = 0
        self._unread = b""
        self._looked_at = 0.0
        # A write to a COM port cannot be waited for, so one that stalls must give up by itself.
        is_com = host.windows_port(settings.name)
        self._port = open_port(settings, 0, _COM_WRITE_TIMEOUT_S if is_com else None)
        time.sleep(settings.boot_s)
        # Changing a pyserial timeout reconfigures the port, so waits are made on its descriptor.
        # COM ports and some URL handlers have none, and are polled.
        try:
            self._descriptors = [self._port.fileno()]
            self._port.write_timeout = 0
        except _NO_DESCRIPTOR:
            self._descriptors = []

    def send(self, data: bytes) -> None:
        """Raises NoAnswerError if the port has not taken it all by the deadline."""
        rest = data
        try:
            while rest:
                if (left_s := self.deadline - time.monotonic()) <= 0:
                    raise NoAnswerError("the port takes no more bytes")
                if not self._descriptors or select.select([], self._descriptors, [], left_s)[1]:
                    rest = rest[self._port.write(rest) :]
        except PORT_FAULTS as error:
            raise PortError(str(error)) from error
        self.bytes_sent += len(data)
        if self.settings.echo:
            heard = b""
            while data not in heard:
                heard = heard[-len(data) :] + self.receive()
            self._unread = heard.partition(data)[2]

    def receive(self) -> bytes:
        """The next bytes to arrive. Raises NoAnswerError at the deadline, however many come."""
        if self._unread:
            return self.waiting()
        # One look is taken after the deadline, in case it was this thread that ran late.
        while self._looked_at < self.deadline:
            self._looked_at = time.monotonic()
            left_s = max(self.deadline - self._looked_at, 0.0)
            try:
                if self._descriptors:
                    select.select(self._descriptors, [], [], left_s)
                else:
                    time.sleep(_POLL_S)
            except PORT_FAULTS as error:
                raise PortError(str(error)) from error
            if data := self.waiting():
                return data
        raise NoAnswerError("no answer in time")

    def waiting(self) -> bytes:
        """What has already arrived, up to a few kilobytes."""
        data, self._unread = self._unread, b""
        if not data:
            try:
                data = self._port.read(_READ_BYTES)
                # An rfc2217:// port with no timeout gives one byte for each read.
                while not self._descriptors and self._port.in_waiting and len(data) < _READ_BYTES:
                    data += self._port.read(_READ_BYTES)
            except PORT_FAULTS as error:
                raise PortError(str(error)) from error
            self.bytes_received += len(data)
        return data

    def cancel_output(self) -> None:
        """So that a device that wakes up is not given old commands."""
        if self._descriptors:
            with contextlib.suppress(*PORT_FAULTS):
                self._port.reset_output_buffer()

    def close(self) -> None:
        with contextlib.suppress(*PORT_FAULTS):
            self._port.close()
