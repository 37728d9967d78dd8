"""A whole rig of emulators, answering from one thread."""

import contextlib
import select
import threading
import time
from collections.abc import Callable, Collection, Sequence
from typing import Self

from hal.records import Samples, Values
from hal.serial import nsp_devices
from hal.serial.driver import Device, Driver
from hal.serial.line import PortError
from hal.serial.ports import by_port
from hal.serial.sinclair import SinclairWheel
from hal.serial.stim300 import Stim300
from hal.serial.umbilical import Umbilical
from hal.serial.vn100 import Vn100
from sim_bridge.emulators.nsp_devices import (
    GyroEmulator,
    NspEmulator,
    PayloadEmulator,
    SinclairEmulator,
)
from sim_bridge.emulators.port import EmulatedPort
from sim_bridge.emulators.streams import Stim300Emulator, StreamEmulator, Vn100Emulator
from sim_bridge.emulators.umbilical import UmbilicalEmulator

_WAKE_INTERVAL_S = 0.02
_POLLED: dict[type[Driver], type[NspEmulator]] = {
    Umbilical: UmbilicalEmulator,
    SinclairWheel: SinclairEmulator,
    nsp_devices.Gyro: GyroEmulator,
    nsp_devices.PayloadDriver: PayloadEmulator,
}
_STREAMS: dict[type[Driver], type[StreamEmulator]] = {
    Stim300: Stim300Emulator,
    Vn100: Vn100Emulator,
}


def can_emulate(driver: type[Driver]) -> bool:
    return driver in _STREAMS or issubclass(driver, tuple(_POLLED))


class EmulatedRig:
    """Ports named in `real` are opened; the rest are made. Commands lapse only in real time."""

    def __init__(
        self,
        devices: Sequence[Device],
        period_s: float,
        real: Collection[str] = (),
        real_time: bool = True,
    ) -> None:
        self.ports = [_port(group, period_s, real) for group in by_port(devices)]
        self.polled = {e.device.name: e for port in self.ports for e in port.polled.values()}
        self.names = frozenset(device.name for device in devices)
        # Held while any emulator is touched, and notified after each request.
        self.changed = threading.Condition()
        self._clock: Callable[[], float] = time.monotonic if real_time else lambda: 0.0
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="emulators", daemon=True)

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as opened:
            for port in self.ports:
                opened.callback(port.close)
                try:
                    port.open()
                except PortError as error:
                    raise PortError(f"{port.settings.name}: {error}") from error
            self._opened = opened.pop_all()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()
        self._opened.close()

    def present(self, samples: Samples) -> dict[str, int]:
        """Give the devices a new cycle's truth. Returns the roll call for that cycle."""
        with self.changed:
            for name, emulator in self.polled.items():
                emulator.present(samples.get(name))
            return {name: 0 for name in self.polled if name in samples} | self.stream(samples)

    def stream(self, samples: Samples) -> dict[str, int]:
        streamed: dict[str, int] = {}
        with self.changed:
            for port in self.ports:
                if port.stream and (data := port.stream.stream(samples)):
                    # What nobody was there to read is lost, as it is on a wire.
                    port.unsent = b""
                    port.transmit(data)
                    streamed |= {device.name: len(data) for device in port.stream.devices}
        return streamed

    def take_commands(self) -> dict[str, Values]:
        with self.changed:
            now_s = self._clock()
            return {n: values for n, e in self.polled.items() if (values := e.take_command(now_s))}

    def _serve(self) -> None:
        while not self._closing:
            ports = {fd: port for port in self.ports if (fd := port.descriptor) is not None}
            sending = [descriptor for descriptor, port in ports.items() if port.unsent]
            try:
                readable, writable, _ = select.select(list(ports), sending, [], _WAKE_INTERVAL_S)
            except OSError:
                # A port was closed meanwhile.
                continue
            with self.changed:
                for descriptor in writable:
                    ports[descriptor].flush()
                for descriptor in readable:
                    ports[descriptor].serve(self._clock())
                self._reopen_lost_ports()
                self.changed.notify_all()

    def _reopen_lost_ports(self) -> None:
        for port in self.ports:
            if port.descriptor is None and time.monotonic() >= port.reopen_at:
                with contextlib.suppress(PortError, OSError):
                    port.open()


def _port(devices: Sequence[Device], period_s: float, real: Collection[str]) -> EmulatedPort:
    settings, driver = devices[0].port, devices[0].driver
    pseudo = settings.name not in real
    if driver in _STREAMS:
        return EmulatedPort(settings, pseudo, stream=_STREAMS[driver](devices, period_s))
    polled = [
        next(kind for base, kind in _POLLED.items() if issubclass(device.driver, base))(device)
        for device in devices
    ]
    return EmulatedPort(settings, pseudo, polled)
