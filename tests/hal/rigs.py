"""Emulated rigs for tests, on pseudo-terminals made here."""

import contextlib
import math
import re
import signal
import subprocess
import time

from hal.serial.driver import Device
from hal.serial.line import NoAnswerError, PortSettings
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig.drivers import driver_named
from tests.flights import SUNLINE
from tlm_cmd.packets import packet_length

PATIENCE_S = 60


def device(name, driver, port="unused", address=None, timeout_s=20.0, echo=False, **options):
    kind = driver_named(driver) if isinstance(driver, str) else driver
    settings = PortSettings(str(port), echo=echo)
    return Device(name, kind, settings, address, timeout_s, {**kind.option_defaults, **options})


class Wire:
    """A line whose far end is a function from the bytes sent to the bytes that come back."""

    def __init__(self, far_end=lambda data: b""):
        self.far_end, self.sent, self.received, self.unread = far_end, [], [], b""
        self.deadline = math.inf

    def send(self, data):
        self.sent.append(data)
        self.unread += self.far_end(data)

    def waiting(self):
        data, self.unread = self.unread, b""
        return data

    def receive(self):
        if not self.unread:
            raise NoAnswerError("silence")
        self.received.append(self.unread)
        return self.waiting()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


@contextlib.contextmanager
def running(*arguments, program=SUNLINE, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*program, *map(str, arguments)], **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def bridge_address(simulator):
    """Where a running `sunline sim` says that it listens."""
    return next(m[1] for line in simulator.stdout if (m := re.search(r"--bridge (\S+)", line)))


def flying(spacecraft, rig, out, on_hangup=signal.SIG_DFL):
    """`on_hangup` is what it inherits, whether or not the tests run under `nohup`."""
    words = ("fly", spacecraft, "--rig", rig, "--out", out, "--listen", "127.0.0.1:0")
    return running(*words, preexec_fn=lambda: signal.signal(signal.SIGHUP, on_hangup))


def logged(folder, kind, family="wmap"):
    """The records of one class in a flight's telemetry log so far."""
    path, dictionary = folder / "telemetry.bin", find_spacecraft(family).software.dictionary
    data = path.read_bytes() if path.exists() else b""
    records, at = [], 0
    while at + 6 <= len(data) and (end := at + packet_length(data[at : at + 6])) <= len(data):
        raw, at = data[at:end], end
        if raw[7] == kind.service and (
            kind.structure is None or raw[19:21] == kind.structure.to_bytes(2)
        ):
            records.append(dictionary.read_telemetry(raw).record)
    return records


def fast_wmap(folder, rate_hz=5, rig=""):
    """A spacecraft folder, so that real-time tests are over sooner."""
    (folder / "tables").mkdir(parents=True)
    (folder / "spacecraft.toml").write_text('family = "wmap"')
    (folder / "tables" / "cycle.toml").write_text(f"rate_hz = {rate_hz}")
    if rig:
        (folder / "rig.toml").write_text(rig)
    return folder
