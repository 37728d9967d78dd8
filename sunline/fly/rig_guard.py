"""A process that stops actuators with no timeout of their own, if the flight dies or stalls."""

import contextlib
import os
import signal
import socket
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fsw.executive.channel import Channel
from hal import host
from hal.records import device_kind
from hal.serial.bus import ACTUATOR_KINDS
from hal.serial.driver import Device
from hal.serial.ports import Ports
from sunline.fly.launcher import python_command
from sunline.fly.messages import warn

_BEAT, _DISMISSED = b".", b"d"
# One skipped tick passes. What is left of three cycles is for the stop itself.
_PATIENCE_CYCLES = 2.25
# The dying process must first let go of its ports.
_PAUSE_S = 0.1
# Windows lends no COM port twice, so a flight that hangs for this much longer is killed for it.
_GIVE_UP_S = 2.0


def stop_actuators(ports: Ports) -> None:
    if names := [driver.device.name for driver in ports.close() if not driver.times_out]:
        warn(
            f"no answer to the stop from {', '.join(names)}, "
            "which may still be driving; cut the power"
        )


class Heartbeat:
    """Tells the guard of each cycle, once the actuators have been commanded."""

    def __init__(self, stream: socket.socket) -> None:
        self._stream = stream
        stream.setblocking(False)

    def observe(self, cycle: object) -> None:
        with contextlib.suppress(OSError):
            self._stream.send(_BEAT)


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
    # In a session of its own, so that Ctrl-Z does not stop it with the flight.
    guard, stream = host.start_linked(python_command("sunline.fly.rig_guard"), own_session=True)
    with stream:
        # No wheel is driven until the guard is ready.
        with contextlib.suppress(ConnectionError):
            channel = Channel(stream)
            channel.send((at_risk, period_s))
            channel.receive()
        try:
            yield Heartbeat(stream)
        finally:
            stream.setblocking(True)
            with contextlib.suppress(OSError):
                stream.sendall(_DISMISSED)
            guard.wait()


def _keep_watch(stream: socket.socket) -> None:
    """The socket closes when the flight ends, however it does, and falls silent if it stalls."""
    signal.signal(host.TERMINATE, signal.SIG_IGN)
    host.sharpen_timers()
    # What a driver prints goes with the warnings.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    channel, patience_s = Channel(stream), None
    devices, period_s = channel.receive()
    # A stalled flight still holds its ports.
    shared = [replace(each, port=each.port._replace(exclusive=False)) for each in devices]
    channel.send("ready")
    while True:
        if not channel.wait(patience_s):
            stop_actuators(ports := Ports(shared, period_s))
            locked_out = any(bus.trouble and bus.unstopped for bus in ports.buses)
            if host.IS_WINDOWS and locked_out and not channel.wait(_GIVE_UP_S):
                host.kill(os.getppid())
                warn("the flight hung while it held the wheels' port, and has been killed")
            patience_s = None
        elif not (heard := _hear(stream)):
            time.sleep(_PAUSE_S)
            stop_actuators(Ports(devices, period_s))
            return
        elif heard.endswith(_DISMISSED):
            return
        else:
            patience_s = _PATIENCE_CYCLES * period_s


def _hear(stream: socket.socket) -> bytes:
    """Nothing once the flight has gone. Windows tells of a kill by an error."""
    try:
        return stream.recv(4096)
    except OSError:
        return b""


if __name__ == "__main__":
    with host.link_to_parent(int(sys.argv[1])) as to_flight:
        _keep_watch(to_flight)
