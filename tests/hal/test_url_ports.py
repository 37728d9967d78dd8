"""Ports that are pyserial URLs, against servers on loopback."""

import contextlib
import socket
import threading
import time
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from hal.serial.line import Line, NoAnswerError, PortError, PortSettings
from tests.hal.rigs import PATIENCE_S, eventually

# 0xFF is Telnet's escape, and must come through as itself.
EVERY_BYTE = bytes(range(256)) * 4

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


@contextlib.contextmanager
def echoing(scheme, **settings):
    """A line to a terminal server that sends back what it is sent, and that server's end."""
    far = SimpleNamespace(port=serial.serial_for_url("loop://"), stream=None)

    def serve():
        with server.accept()[0] as far.stream, contextlib.suppress(OSError):
            writer = SimpleNamespace(write=far.stream.sendall)
            telnet = PortManager(far.port, writer) if scheme == "rfc2217" else None
            while data := far.stream.recv(4096):
                if telnet:
                    data = b"".join(telnet.escape(b"".join(telnet.filter(data))))
                far.stream.sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        url = f"{scheme}://127.0.0.1:{server.getsockname()[1]}"
        with contextlib.closing(Line(PortSettings(url, **settings))) as line:
            line.deadline = time.monotonic() + PATIENCE_S
            yield line, far
        thread.join(PATIENCE_S)


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_network_port_carries_every_byte_times_out_and_is_missed_when_it_goes(scheme):
    with echoing(scheme) as (line, far):
        line.send(EVERY_BYTE)
        heard = b""
        while len(heard) < len(EVERY_BYTE):
            heard += line.receive()
        assert heard == EVERY_BYTE
        line.deadline = time.monotonic() + 0.02
        with pytest.raises(NoAnswerError):
            line.receive()
        far.stream.shutdown(socket.SHUT_RDWR)
        line.deadline = time.monotonic() + PATIENCE_S
        with pytest.raises(PortError):
            line.receive()


def test_rfc2217_sets_the_far_port_and_gives_all_that_is_waiting_in_one_look():
    with echoing("rfc2217", baud=57600, parity="even") as (line, far):
        assert (far.port.baudrate, far.port.parity) == (57600, serial.PARITY_EVEN)
        line.send(EVERY_BYTE)
        eventually(lambda: line._port.in_waiting == len(EVERY_BYTE))
        assert (line.waiting(), line.waiting()) == (EVERY_BYTE, b"")


def test_an_unanswered_request_does_not_hold_up_the_next_on_a_socket():
    with echoing("socket") as (line, _):
        assert line._port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("name", ["loop://?colour", "loop://?logging=loud", "hwgrep://[", "x://"])
def test_a_bad_url_is_a_port_that_cannot_be_opened(name):
    with pytest.raises(PortError):
        Line(PortSettings(name))
