"""The devices' end of a port: a pseudo-terminal that we make, or a real port that we serve."""

import contextlib
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from hal import host
from hal.serial.bus import REOPEN_INTERVAL_S
from hal.serial.line import PortError, PortSettings, open_port
from hal.serial.nsp import POLL, Deframer
from sim_bridge.emulators.nsp_devices import NspEmulator
from sim_bridge.emulators.streams import StreamEmulator

if not host.IS_WINDOWS:
    import termios
    import tty

_MAX_UNSENT_BYTES = 1 << 18
_OUTPUT_SPEED = 5
_NOT_ON_WINDOWS = "emulated ports need Linux or macOS"


class EmulatedPort:
    """With `pseudo`, the port's name becomes a link to a new pseudo-terminal. It never blocks."""

    def __init__(
        self,
        settings: PortSettings,
        pseudo: bool,
        polled: Sequence[NspEmulator] = (),
        stream: StreamEmulator | None = None,
    ) -> None:
        self.settings = settings
        self.polled = {emulator.device.address: emulator for emulator in polled}
        self.stream = stream
        self.descriptor: int | None = None
        self.unsent = b""
        self.reopen_at = 0.0
        self._pseudo = pseudo
        self._deframer = Deframer()
        self._opened = contextlib.ExitStack()

    def open(self) -> None:
        if sys.platform == "win32":
            raise PortError(_NOT_ON_WINDOWS)
        self.reopen_at = time.monotonic() + REOPEN_INTERVAL_S
        descriptor = self._open_pseudo() if self._pseudo else self._open_real()
        os.set_blocking(descriptor, False)
        self.descriptor = descriptor

    def close(self) -> None:
        self.descriptor, self.unsent = None, b""
        with contextlib.suppress(OSError):
            self._opened.close()

    def serve(self, now_s: float) -> None:
        """Call it when there is something to read."""
        data = self._read()
        if self._pseudo and self.settings.echo:
            self.transmit(data)
        for request in self._deframer.feed(self._as_heard(data)):
            emulator = self.polled.get(request.destination)
            reply = emulator.hear(request, now_s) if emulator else None
            if reply and request.control & POLL:
                self.transmit(reply.framed())

    def transmit(self, data: bytes) -> None:
        if self.descriptor is not None and len(self.unsent) < _MAX_UNSENT_BYTES:
            self.unsent += self._as_heard(data)
            self.flush()

    def flush(self) -> None:
        try:
            if self.descriptor is not None and self.unsent:
                self.unsent = self.unsent[os.write(self.descriptor, self.unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def _read(self) -> bytes:
        try:
            if self.descriptor is not None and (data := os.read(self.descriptor, 1 << 16)):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self.close()
        return b""

    def _as_heard(self, data: bytes) -> bytes:
        """A pseudo-terminal carries bytes at any speed, but a wire set wrongly gives rubbish."""
        if sys.platform == "win32":
            return data
        speed = getattr(termios, f"B{self.settings.baud}", None)
        if not self._pseudo or speed is None or self.descriptor is None:
            return data
        if termios.tcgetattr(self.descriptor)[_OUTPUT_SPEED] == speed:
            return data
        return bytes(byte & 0x9E for byte in data)

    def _open_pseudo(self) -> int:
        if sys.platform == "win32":
            raise PortError(_NOT_ON_WINDOWS)
        ours, theirs = os.openpty()
        # Their end stays open here too, or ours would fail whenever no program has it.
        for descriptor in (ours, theirs):
            self._opened.callback(os.close, descriptor)
        tty.setraw(theirs)
        link = Path(self.settings.name)
        if link.is_symlink():
            link.unlink()
        # If we are killed, a link through /proc dies too, and cannot lead to someone's terminal.
        ours_alone = Path(f"/proc/{os.getpid()}/fd/{theirs}")
        link.symlink_to(ours_alone if ours_alone.exists() else os.ttyname(theirs))
        self._opened.callback(link.unlink, missing_ok=True)
        return ours

    def _open_real(self) -> int:
        port = open_port(self.settings)
        self._opened.callback(port.close)
        try:
            return port.fileno()
        except (OSError, AttributeError) as error:
            self.close()
            raise PortError("only device files and socket:// can be served") from error
