"""Who may command: loopback, keys, and counters that outlive a restart."""

import errno
import os
import random
import select
import socket
import time
from contextlib import ExitStack, closing

import pytest

from fsw.services.commands import CommandDone, Ping
from fsw.services.devices import DropDevice
from fsw.services.link import LinkRefusal
from sunline.describe.errors import InputError
from sunline.fly.assembly import Assembly
from sunline.fly.ground_link import replay_guard
from sunline.fly.ground_link.attachment import GroundLinkAttachment
from sunline.fly.ground_link.gate import Arrival, Gate, Lock
from sunline.fly.ground_link.replay_guard import ReplayGuard
from sunline.operate.client import connect
from sunline.operate.errors import LinkError
from sunline.operate.keys import read_key
from tests.harness import KEY, PATIENCE_S, WMAP, BadLink, Flight, counters, hear
from tlm_cmd.dictionary import command_bytes
from tlm_cmd.signing import sign


@pytest.fixture
def key_file(tmp_path):
    (tmp_path / "key").write_bytes(KEY + b"\r\n")
    return tmp_path / "key"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1"])
def test_cmd_3_listening_beyond_loopback_without_a_key_is_refused_before_any_bind(
    monkeypatch, host
):
    monkeypatch.setattr(socket, "socket", lambda *_: pytest.fail("a socket was opened"))
    with pytest.raises(InputError, match="needs --key"):
        GroundLinkAttachment((host, 0))


def test_a_key_needs_a_state_folder_and_enough_characters(key_file):
    with pytest.raises(InputError, match="needs --state"):
        GroundLinkAttachment(("127.0.0.1", 0), KEY)
    key_file.write_text("secret")
    with pytest.raises(InputError, match="at least 32"):
        read_key(key_file)


def test_a_port_in_use_is_bad_input():
    with socket.socket(type=socket.SOCK_DGRAM) as ours, ExitStack() as stack:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="in use"):
            GroundLinkAttachment(ours.getsockname()).install(
                Assembly(WMAP.software, WMAP.boot, stack)
            )


def test_cmd_3_forged_and_replayed_commands_are_refused_across_restarts(
    tmp_path, key_file, measure
):
    drop = command_bytes(DropDevice(device="ast1"))
    genuine = sign(drop, KEY, time.time_ns() // 1000)
    harmful = command_bytes(DropDevice(device="ast2"))
    forgeries = [
        harmful,
        sign(harmful, KEY[::-1], 2**63),
        harmful + genuine[len(drop) :],
        genuine[: len(drop) + 1] + (2**63).to_bytes(8) + genuine[-16:],
    ]
    ran = []
    for restart in range(2):
        with Flight(state=tmp_path, key=key_file) as flight, flight.socket() as peer:
            if not restart:
                peer.send(genuine)
                hear(peer, CommandDone)
            with flight.connect() as client:
                client.send("restore_device", device="ast1")
                for packet in [genuine, *forgeries]:
                    peer.send(packet)
                    reason = hear(peer, LinkRefusal).reason
                    assert ("counter is old" if packet == genuine else "not signed") in reason
                    client.send("ping")
                    ran.append("dropped" in client.next("devices").state)
                assert restart or counters(client)["uplink_refusals"] >= 5
                assert any("link refused" in event.message for event in client.events())
            if restart:
                assert not select.select([peer], [], [], 0)[0], "a forger was sent telemetry"
    measure("CMD-3", "Forged or replayed commands that ran", ran, at_most=0)


def test_a_tool_is_told_of_a_missing_wrong_or_needless_key(tmp_path, key_file):
    (other := tmp_path / "other").write_bytes(KEY[::-1])
    with Flight(state=tmp_path, key=key_file) as locked, Flight() as unlocked:
        for flight, key, cause in (
            (locked, None, "not signed"),
            (locked, other, "not signed"),
            (unlocked, other, "has no key"),
        ):
            with pytest.raises(LinkError, match=cause):
                connect(flight.address, key=key, timeout_s=PATIENCE_S)


def test_a_tool_whose_clock_is_behind_catches_up(tmp_path, key_file):
    with Flight(state=tmp_path, key=key_file) as flight, flight.socket() as peer:
        peer.send(sign(command_bytes(Ping()), KEY, 2 * time.time_ns() // 1000))
        hear(peer, CommandDone)
        with flight.connect(BadLink(flight.port, 3)) as client:
            assert client.patch("scan", sun_angle_deg=20).stored


def test_counters_may_come_out_of_order_but_never_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(replay_guard, "MAX_REMEMBERED", 16)
    rng = random.Random(5)
    counts = sorted([*range(1, 200)] * 3, key=lambda count: count + rng.uniform(0, 5))
    with closing(ReplayGuard(tmp_path, KEY)) as guard:
        assert sorted(filter(guard.is_fresh, counts)) == [*range(1, 200)]
        assert not any(map(guard.is_fresh, counts))


def test_a_damaged_counter_never_lets_a_replay_in(tmp_path, key_file):
    with closing(ReplayGuard(tmp_path, KEY)) as guard:
        guard.is_fresh(1000)
        guard.commit()
    (path,) = tmp_path.glob("counter.*")
    path.write_bytes(bytes(100) + path.read_bytes()[100:])
    with closing(ReplayGuard(tmp_path, KEY)) as guard:
        assert not guard.is_fresh(1000)
    path.write_bytes(b"")
    part = GroundLinkAttachment(("127.0.0.1", 0), KEY, tmp_path)
    with ExitStack() as stack, pytest.raises(InputError, match="make a new key"):
        part.install(Assembly(WMAP.software, WMAP.boot, stack))


def test_a_command_whose_counter_cannot_be_stored_does_not_run(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, "Input/output error")

    with closing(ReplayGuard(tmp_path, KEY)) as guard:
        monkeypatch.setattr(os, "fsync", fail)
        gate, replies = Gate(8, Lock(KEY, guard)), []
        arrival = Arrival("tool", sign(command_bytes(Ping()), KEY, 1))
        assert not gate.admit([arrival], lambda _, packet: replies.append(packet))
    assert b"cannot be stored" in replies[0]
