"""A main core to step by hand, and whole flights with a ground link on a port of their own."""

import gc
import itertools
import multiprocessing
import os
import random
import select
import socket
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from fsw.executive.main_link import InProcessMain
from fsw.executive.pacer import Pacer
from fsw.handover import Request
from fsw.main_core import MainCore
from fsw.services.commands import CommandDone, CommandRejected
from fsw.services.modes import SetMode
from hal.in_process import InProcessHal
from hal.records import SensorFrame
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly import safehold
from sunline.fly.assembly import Assembly, Launch
from sunline.fly.ground_link.attachment import GroundLinkAttachment
from sunline.fly.store_attachment import StoreAttachment
from sunline.operate.client import Client
from sunline.operate.keys import read_key
from sunline.operate.session import Session
from sunline.operate.transports import UdpTransport
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tlm_cmd.declarations import EventReport
from tlm_cmd.dictionary import command_bytes

EPOCH_S = 1_001_894_400
KEY = b"0123456789abcdef" * 2
PATIENCE_S = 60
WMAP = find_spacecraft("wmap")


class Core:
    """A main core with no devices, past its first cycle."""

    def __init__(self, spacecraft=WMAP, boot=None):
        self.boot = boot or spacecraft.boot
        self.dictionary = spacecraft.software.dictionary
        self.core = MainCore(spacecraft.software, self.boot)
        self.service = self.core.services.table_service
        self.tick, self.date_step_s = -1, 0
        self.heard = []
        self._sequence = itertools.count(1)
        self.step()

    @property
    def now_s(self):
        return self.core.services.clock.time_s

    def packet(self, command, source=0):
        return command_bytes(command, next(self._sequence), source)

    def step(self, *packets, ticks=1):
        """The records sent in the cycle."""
        self.tick += ticks
        time_s = EPOCH_S + self.tick * self.boot.period_s + self.date_step_s
        request = Request(
            SensorFrame(self.tick, time_s, {}, packets), {}, "", self.service.revision
        )
        raw = self.core.step(request).downlink
        records = [self.dictionary.read_telemetry(each).record for each in raw]
        self.heard += records
        return records

    def run(self, *commands, source=0):
        """The reasons for any refusals."""
        found = verdicts(self.step(*(self.packet(command, source) for command in commands)))
        while len(found) < len(commands):
            found += verdicts(self.step())
        return [reason for reason in found if reason]

    def table(self, name):
        return self.service.tables[self.dictionary.table(name)]

    def events(self, containing=""):
        messages = [each.message for each in self.heard if isinstance(each, EventReport)]
        return [message for message in messages if containing in message]


def verdicts(records):
    """An empty string for each command done, and a reason for each refused."""
    kinds = CommandDone | CommandRejected
    return [getattr(each, "reason", "") for each in records if isinstance(each, kinds)]


@dataclass
class BenchPart:
    """The simulator in the flight process: in real time, or a few hundred cycles a second."""

    spacecraft: str
    real_time: bool
    pause_s: float

    def install(self, assembly):
        bench = Bench(simulation_from({"spacecraft": self.spacecraft, "duration_s": 500_000}))
        assembly.hal = InProcessHal(bench)
        if self.real_time:
            assembly.pacer = Pacer(assembly.boot.period_s)
        else:
            bench.on_cycle.append(lambda: time.sleep(self.pause_s))


class Flight:
    """Forked, since a fresh interpreter for each of hundreds of kills would take minutes."""

    def __init__(
        self,
        spacecraft="wmap",
        state=None,
        key=None,
        radio=None,
        real_time=False,
        pause_s=0.005,
        more_parts=(),
    ):
        chosen = find_spacecraft(str(spacecraft))
        parts = [
            StoreAttachment(state),
            GroundLinkAttachment(("127.0.0.1", 0), key and read_key(key), state, radio),
            BenchPart(str(spacecraft), real_time, pause_s),
            *more_parts,
        ]
        ours, theirs = os.pipe()
        self.key = key
        self.process = multiprocessing.get_context("fork").Process(
            target=_fly, args=(chosen, parts, real_time, theirs), daemon=True
        )
        self.process.start()
        os.close(theirs)
        self.printed = []
        with os.fdopen(ours) as output:
            while (line := output.readline()) and not line.startswith("Ground link"):
                self.printed.append(line.strip())
        assert line, "the flight ended as it started"
        self.port = int(line.rpartition(":")[2])
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.join()

    def connect(self, transport=None, retry_s=0.05):
        key = read_key(self.key) if self.key else None
        session = Session(transport or UdpTransport("127.0.0.1", self.port), key, PATIENCE_S)
        session.retry_s = retry_s
        return Client(session)

    @contextmanager
    def socket(self):
        with socket.socket(type=socket.SOCK_DGRAM) as peer:
            peer.bind(("127.0.0.1", 0))
            peer.connect(("127.0.0.1", self.port))
            yield peer


def _fly(spacecraft, parts, real_time, output):
    # Collecting what earlier tests left, such as a Basilisk run without its threads, would abort.
    gc.freeze()
    sys.stdout = os.fdopen(output, "w")
    for descriptor in filter(os.isatty, range(3, 256)):
        # A cable's ends are the test's alone, so that it can pull them.
        os.close(descriptor)
    if real_time:
        safehold.fly(Launch(spacecraft.design, spacecraft.boot, parts))
        return
    with ExitStack() as stack:
        assembly = Assembly(spacecraft.software, spacecraft.boot, stack)
        assembly.install(parts)
        assembly.executive(InProcessMain(spacecraft.software)).run()


def hear(peer, kind):
    """The next record of this class on a plain socket."""
    deadline_s = time.monotonic() + PATIENCE_S
    while select.select([peer], [], [], max(deadline_s - time.monotonic(), 0))[0]:
        raw = peer.recv(8192)
        packet = raw[: int.from_bytes(raw[4:6]) + 7]
        if isinstance(record := WMAP.software.dictionary.read_telemetry(packet).record, kind):
            return record
        assert time.monotonic() < deadline_s, f"no {kind} came"
    raise AssertionError("the link is silent")


def counters(client):
    packet = client.next("counters")
    return dict(zip(packet.name, packet.count, strict=True))


def until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.01)
    return found


class BadLink(UdpTransport):
    """In each direction it loses, repeats and holds back this share of the packets, each."""

    def __init__(self, port, seed, share=0.2):
        super().__init__("127.0.0.1", port)
        self._share = share
        self._up, self._down = (random.Random(f"up{seed}"), []), (random.Random(f"down{seed}"), [])

    def send(self, packet):
        for each in self._mangled([packet], *self._up):
            super().send(each)
        return 0.0

    def receive(self):
        return self._mangled(super().receive(), *self._down)

    def _mangled(self, packets, rng, held):
        passed = []
        for packet in packets:
            if rng.random() >= self._share:
                for _ in range(1 + (rng.random() < self._share)):
                    (held if rng.random() < self._share else passed).append(packet)
            if held and rng.random() < self._share * 1.5:
                passed.append(held.pop(rng.randrange(len(held))))
        return passed


def profile(rng, count=100):
    """Values for the quaternion table, the largest."""
    raw = [[rng.gauss(0, 1) for _ in range(4)] for _ in range(count)]
    return {
        "times_s": [60.0 * step for step in range(count)],
        "q_body_from_gci": [[x / sum(y * y for y in q) ** 0.5 for x in q] for q in raw],
    }


def malformed(rng):
    good = command_bytes(SetMode(mode="safehold_css"), rng.randrange(1 << 14))
    flipped = bytearray(good)
    flipped[rng.randrange(len(good))] ^= 1 << rng.randrange(8)
    return rng.choice(
        [
            rng.randbytes(rng.randrange(7)),
            rng.randbytes(rng.randrange(7, 300)),
            good[: rng.randrange(len(good))],
            good + rng.randbytes(rng.randrange(1, 9)),
            good[:4] + b"\xff\xff" + good[6:],
            bytes(flipped),
        ]
    )
