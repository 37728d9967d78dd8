"""A process that stops actuators with no timeout of their own, if the flight dies or stalls."""

import contextlib
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hal.records import device_kind
from hal.serial.bus import ACTUATOR_KINDS
from hal.serial.driver import Device
from hal.serial.ports import Ports
from sunline.fly.launcher import python_command
from sunline.fly.messages import warn

_READY, _BEAT, _DISMISSED = b"r", b".", b"d"
# One skipped tick passes. What is left of three cycles is for the stop itself.
_PATIENCE_CYCLES = 2.25
# The dying process must first let go of its ports.
_PAUSE_S = 0.1


def stop_actuators(ports: Ports) -> None:
    if names := [driver.device.name for driver in ports.close() if not driver.times_out]:
        warn(
            f"no answer to the stop from {', '.join(names)}, "
            "which may still be driving; cut the power"
        )


class Heartbeat:
    """Tells the guard of each cycle, once the actuators have been commanded."""

    def __init__(self, pipe: int) -> None:
        self._pipe = pipe
        os.set_blocking(pipe, False)

    def observe(self, cycle: object) -> None:
        with contextlib.suppress(OSError):
            os.write(self._pipe, _BEAT)


@contextlib.contextmanager
def guarding(devices: Sequence[Device], period_s: float) -> Iterator[Heartbeat | None]:
    at_risk = [
        device
        for device in devices
        if device_kind(device.name) in ACTUATOR_KINDS and not device.driver.times_out
    ]
    if not at_risk:
        yield None
        return
    command = python_command("sunline.fly.rig_guard")
    # In a session of its own, so that Ctrl-Z does not stop it with the flight.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as guard:
        assert guard.stdin is not None
        assert guard.stdout is not None
        pickle.dump((at_risk, period_s), guard.stdin)
        guard.stdin.flush()
        # No wheel is driven until the guard is ready.
        guard.stdout.read(len(_READY))
        try:
            yield Heartbeat(guard.stdin.fileno())
        finally:
            os.set_blocking(guard.stdin.fileno(), True)
            guard.communicate(_DISMISSED)


def _keep_watch() -> None:
    """The pipe closes when the flight ends, however it does, and falls silent if it stalls."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    devices, period_s = pickle.load(sys.stdin.buffer)
    # A stalled flight still holds its ports.
    shared = [replace(each, port=each.port._replace(exclusive=False)) for each in devices]
    os.write(sys.stdout.fileno(), _READY)
    # What a driver prints goes to the terminal, not into a pipe that is no longer read.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    pipe, patience_s = sys.stdin.fileno(), None
    while True:
        if not select.select([pipe], [], [], patience_s)[0]:
            stop_actuators(Ports(shared, period_s))
            patience_s = None
        elif not (heard := os.read(pipe, 4096)):
            time.sleep(_PAUSE_S)
            stop_actuators(Ports(devices, period_s))
            return
        elif heard.endswith(_DISMISSED):
            return
        else:
            patience_s = _PATIENCE_CYCLES * period_s


if __name__ == "__main__":
    _keep_watch()
