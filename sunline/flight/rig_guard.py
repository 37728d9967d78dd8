"""A small process that outlives a killed flight, to stop actuators that have no timeout."""

import contextlib
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

from hal.records import device_kind
from hal.serial.bus import ACTUATOR_KINDS
from hal.serial.driver import Device
from hal.serial.ports import Ports
from sunline.flight.launcher import python_command

_DISMISSED = b"dismissed"
# The dying process must first let go of its ports.
_PAUSE_S = 0.1


def stop_actuators(ports: Ports) -> None:
    if names := [driver.device.name for driver in ports.close() if not driver.times_out]:
        print(
            f"sunline: warning: no answer to the stop from {', '.join(names)}, "
            "which may still be driving; cut the power",
            file=sys.stderr,
        )


@contextlib.contextmanager
def guarding(devices: Sequence[Device], period_s: float) -> Iterator[None]:
    at_risk = [
        device
        for device in devices
        if device_kind(device.name) in ACTUATOR_KINDS and not device.driver.times_out
    ]
    if not at_risk:
        yield
        return
    command = python_command("sunline.flight.rig_guard")
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as guard:
        assert guard.stdin is not None
        pickle.dump((at_risk, period_s), guard.stdin)
        guard.stdin.flush()
        try:
            yield
        finally:
            guard.communicate(_DISMISSED)


def _keep_watch() -> None:
    """The pipe closes when the flight ends, however it does."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    devices, period_s = pickle.load(sys.stdin.buffer)
    if sys.stdin.buffer.read() != _DISMISSED:
        time.sleep(_PAUSE_S)
        stop_actuators(Ports(devices, period_s))


if __name__ == "__main__":
    _keep_watch()
