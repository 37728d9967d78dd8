"""The ground tools on a serial port: sharing it, and reaching it through a terminal server."""

import contextlib
import socket
import threading
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from sunline.describe.errors import InputError
from sunline.operate.client import connect
from tests.harness import PATIENCE_S, Flight
from tests.sunline.fly.test_link import cable

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "sunline" / "ports"


def test_tools_share_a_port_and_one_takes_it_over_when_the_first_ends(tmp_path, cache):
    port = str(tmp_path / "station")
    with cable(tmp_path), Flight(radio=str(tmp_path / "radio"), pause_s=0.05):
        with contextlib.ExitStack() as first:
            holder = first.enter_context(connect(port, timeout_s=PATIENCE_S))
            with connect(port, timeout_s=PATIENCE_S) as guest:
                (card,) = cache.iterdir()
                assert card.stat().st_mode & 0o077 == 0
                guest.patch("scan", sun_angle_deg=20)
                assert holder.table("scan").sun_angle_deg == 20
                first.close()
                assert guest.table("scan").sun_angle_deg == 20
        assert not list(cache.iterdir())


def test_a_port_that_another_program_holds_is_refused(tmp_path):
    with (
        cable(tmp_path),
        serial.Serial(port := str(tmp_path / "station"), exclusive=True),
        pytest.raises(InputError, match="another program has it open"),
    ):
        connect(port)


@contextlib.contextmanager
def terminal_servers():
    """Two RFC 2217 ports with a cable between them."""
    far = {}

    def serve(end, server):
        with contextlib.suppress(OSError), server.accept()[0] as stream:
            writer = SimpleNamespace(write=stream.sendall)
            far[end] = stream, PortManager(serial.serial_for_url("loop://"), writer)
            while data := stream.recv(4096):
                data = b"".join(far[end][1].filter(data))
                if other := far.get(1 - end):
                    with contextlib.suppress(OSError):
                        other[0].sendall(data.replace(b"\xff", b"\xff\xff"))

    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
        for end, server in enumerate(servers):
            threading.Thread(target=serve, args=(end, server), daemon=True).start()
        yield [f"rfc2217://127.0.0.1:{server.getsockname()[1]}" for server in servers]


def test_both_ends_of_the_radio_may_be_behind_a_terminal_server():
    with (
        terminal_servers() as (radio, station),
        Flight(radio=radio, pause_s=0.1),
        connect(station, timeout_s=PATIENCE_S) as client,
    ):
        assert client.patch("scan", sun_angle_deg=20).new.sun_angle_deg == 20
