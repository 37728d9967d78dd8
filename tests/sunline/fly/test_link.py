"""The ground link of a running flight, over UDP and a serial port."""

import datetime
import os
import random
import select
import socket
import threading
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from fsw.services.commands import CommandDone, Ping, commands_per_cycle
from fsw.services.status import Attitude
from sunline.fly.ground_link import udp
from sunline.fly.ground_link.gate import Arrival, Gate
from sunline.operate.client import connect
from sunline.operate.transports import UdpTransport
from tests.harness import (
    KEY,
    PATIENCE_S,
    BadLink,
    Flight,
    counters,
    hear,
    malformed,
    profile,
    until,
)
from tlm_cmd.dictionary import command_bytes
from tlm_cmd.images import encode_image


@pytest.mark.parametrize("rounds", [1, pytest.param(25, marks=pytest.mark.verify)])
def test_tbl_3_a_bad_link_never_leaves_a_table_wrong(tmp_path, measure, rounds):
    """Every activation's CRC is read from its event, over a good link, and must be one we meant."""
    rng, meant, wrong = random.Random(rounds), [], 0
    with (
        Flight(state=tmp_path) as flight,
        flight.connect() as good,
        flight.connect(BadLink(flight.port, rounds), retry_s=0.02) as bad,
    ):
        for _ in range(rounds):
            scan = {"sun_angle_deg": rng.uniform(10, 24), "spin_rate_deg_s": rng.uniform(1, 3)}
            wanted = [good.table("scan").replace(scan)]
            wanted += [good.table("quaternions").replace(profile(rng)) for _ in range(2)]
            for change, table in (
                (lambda: bad.patch("scan", **scan), wanted[0]),  # noqa: B023
                (lambda: bad.patch("quaternions", **wanted[1].values()), wanted[1]),  # noqa: B023
                (lambda: bad.transfer.load(encode_image(wanted[2])), wanted[2]),  # noqa: B023
                (lambda: bad.roll_back("quaternions"), wanted[1]),
            ):
                assert change().stored
                wrong += good.table(table.table_name) != table
                meant.append(encode_image(table)[-4:].hex())
        seen = [event.message[-8:] for event in good.events() if "is now CRC" in event.message]
    # A busy machine may drop an event, so those seen need only be in the order meant.
    still_to_come = iter(meant)
    assert seen
    assert all(crc in still_to_come for crc in seen)
    measure("TBL-3", "Tables wrong, with 20 % lost, repeated and reordered", wrong, at_most=0)


def test_nothing_is_sent_again_while_a_slow_line_may_still_be_carrying_it():
    sent = []

    class SlowLine(UdpTransport):
        def send(self, packet):
            sent.append(packet)
            return super().send(packet) + PATIENCE_S

    with Flight() as flight, flight.connect(SlowLine("127.0.0.1", flight.port), 1e-4) as client:
        client.session.run(*[Ping()] * 40)
    assert len(set(sent)) == len(sent) > 40


def test_two_tools_patch_one_table_at_once_and_lose_nothing():
    def patch_often(client, key):
        for value in (2.0, 2.1, 2.2):
            client.patch("scan", **{key: value})

    with Flight() as flight, flight.connect() as one, flight.connect() as other:
        with ThreadPoolExecutor() as pool:
            list(pool.map(patch_often, (one, other), ("sun_angle_deg", "spin_rate_deg_s")))
        scan = one.table("scan")
    assert (scan.sun_angle_deg, scan.spin_rate_deg_s) == (2.2, 2.2)


def test_the_schedule_is_listed_whole_and_stored_once_over_a_bad_link():
    with Flight() as flight, flight.connect(BadLink(flight.port, 2), retry_s=0.02) as client:
        steps = [(datetime.timedelta(days=1, seconds=at), Ping()) for at in range(20)]
        client.run_sequence("pings", steps)
        client.send("ping", at=datetime.timedelta(days=2))
        assert sorted(each.sequence for each in client.schedule()) == ["", *["pings"] * 20]


def test_a_listener_that_speaks_once_keeps_its_telemetry_while_tools_come_and_go(monkeypatch):
    monkeypatch.setattr(udp, "LEASE_S", 0.5)
    with Flight() as flight, flight.socket() as listener, ExitStack() as tools:
        listener.send(command_bytes(Ping()))
        hear(listener, CommandDone)
        for source in range(300, 300 + 2 * udp.MAX_TOOLS):
            tool = tools.enter_context(flight.socket())
            tool.send(command_bytes(Ping(), source=source))
        time.sleep(1)
        while select.select([listener], [], [], 0)[0]:
            listener.recv(8192)
        for _ in range(20):
            assert hear(listener, Attitude).mode == "sun_acquisition"


def test_bad_datagrams_are_counted_and_the_good_one_runs():
    ping = command_bytes(Ping())
    with Flight() as flight, flight.socket() as peer, flight.connect() as client:
        for bad in [ping[:4] + b"\xff\xff" + ping[6:], bytes(60000), *map(bytes, range(7))]:
            peer.send(bad)
        peer.send(ping)
        hear(peer, CommandDone)
        until(lambda: client.next("status").malformed_packets == 9)


def test_a_flood_from_one_sender_crowds_out_no_other_and_is_counted():
    gate, ping = Gate(commands_per_cycle(0.05), None), command_bytes(Ping())
    wanted = command_bytes(Ping(), 1)
    flood = [Arrival("flooder", ping), Arrival("operator", b"junk")] * 1000
    for admitted in gate.admit([*flood, Arrival("operator", wanted)], reply=None):
        gate.enqueue(*admitted)
    packets = gate.receive()
    assert wanted in packets
    assert len(packets) == commands_per_cycle(0.05)
    while more := gate.receive():
        packets += more
    assert len(packets) + gate.dropped == 2001


def test_the_largest_junk_comes_on_board_in_portions_that_the_main_process_can_be_sent():
    gate = Gate(commands_per_cycle(1), None)
    for admitted in gate.admit([Arrival("flooder", bytes(8000))] * 128, reply=None):
        gate.enqueue(*admitted)
    assert [len(gate.receive()) for _ in range(5)] == [32, 32, 32, 32, 0]


@pytest.mark.verify
@pytest.mark.real_time
def test_cmd_1_a_flood_costs_no_cycle(tmp_path, measure):
    """Both flight processes in real time at 10 Hz, with 1,000 sound commands a second besides."""
    (tmp_path / "tables").mkdir()
    (tmp_path / "spacecraft.toml").write_text('family = "wmap"')
    (tmp_path / "tables" / "cycle.toml").write_text("rate_hz = 10")
    rng = random.Random(4)
    junk = [malformed(rng) for _ in range(100_000)]
    with (
        Flight(tmp_path, real_time=True) as flight,
        flight.connect(retry_s=0.2) as client,
        flight.socket() as peer,
    ):
        tables, skipped = client.transfer.survey(), client.next("status").skipped_cycles
        before, started_s = client.next("executive"), time.monotonic()
        for step in range(2000):
            for packet in junk[50 * step :][:50]:
                peer.send(packet)
            for number in range(10):
                peer.send(command_bytes(Ping(), 10 * step + number))
            time.sleep(max(started_s + step / 100 - time.monotonic(), 0))
        # Then all of the bad ones again, as fast as they will go.
        for packet in junk:
            peer.send(packet)
        client.send("ping")
        after, status = client.next("executive"), client.next("status")
        assert client.transfer.survey() == tables
        assert client.next("attitude").mode == "sun_acquisition"
        assert status.malformed_packets > 1000
        assert status.commands_done > 1000
        assert counters(client)["uplink_drops"] > 1000
        assert "safehold" not in client.session.latest()
    lost = max(after.overruns - before.overruns, status.skipped_cycles - skipped)
    measure("CMD-1", "Cycles lost at 10 Hz to 5,000 bad and 1,000 good packets a second", lost, 0)


@contextmanager
def cable(folder, relaying=True):
    """Two pseudo-terminals back to back, named `radio` and `station`."""
    ends = [os.openpty() for _ in range(2)]
    for name, (_, device) in zip(("radio", "station"), ends, strict=True):
        tty.setraw(device)
        (folder / name).unlink(missing_ok=True)
        (folder / name).symlink_to(os.ttyname(device))
    one, other = (master for master, _ in ends)
    stop = threading.Event()

    def relay():
        for master in (one, other):
            os.set_blocking(master, False)
        while relaying and not stop.is_set():
            for source in select.select([one, other], [], [], 0.05)[0]:
                data = os.read(source, 4096)
                if select.select([], [sink := one + other - source], [], 0)[1]:
                    os.write(sink, data)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        for descriptor in (each for end in ends for each in end):
            os.close(descriptor)


def test_the_serial_link_carries_a_signed_patch_and_comes_back_after_vanishing(tmp_path):
    (key_file := tmp_path / "key").write_bytes(KEY)
    with ExitStack() as stack:
        plugged = stack.enter_context(ExitStack())
        plugged.enter_context(cable(tmp_path))
        flight = Flight(state=tmp_path, key=key_file, radio=str(tmp_path / "radio"))
        stack.enter_context(flight)
        station = connect(str(tmp_path / "station"), key=key_file, timeout_s=PATIENCE_S)
        client = stack.enter_context(station)
        for angle_deg in (20, 21):
            assert client.patch("scan", sun_angle_deg=angle_deg).stored
            plugged.close()
            plugged.enter_context(cable(tmp_path))


def test_readers_that_stop_reading_cost_no_cycle_and_drops_are_counted(tmp_path):
    with (
        cable(tmp_path, relaying=False),
        Flight(radio=str(tmp_path / "radio"), pause_s=0.001) as flight,
        flight.socket() as deaf,
        flight.connect() as client,
    ):
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.send(command_bytes(Ping()))
        until(lambda: counters(client)["downlink_drops"] > 100)
        cycles = client.next("status").cycles
        until(lambda: client.next("status").cycles > cycles + 100)
