"""Packets in KISS frames on a serial port, for either end of a radio link."""

import contextlib
import threading
import time

from hal.serial.line import PORT_FAULTS, PortSettings, open_port
from tlm_cmd import kiss

_POLL_S = 0.05


class KissPort:
    """One thread may send while another receives. A port that vanishes is opened when it returns.

    Building one raises PortError if the port cannot be opened.
    """

    def __init__(self, settings: PortSettings, write_timeout_s: float) -> None:
        self.name = settings.name
        self._settings = settings
        # pyserial's RFC 2217 client refuses a write timeout. Its socket has one of its own.
        is_telnet = settings.name.lower().startswith("rfc2217://")
        self._port = open_port(settings, _POLL_S, None if is_telnet else write_timeout_s)
        self._deframer = kiss.Deframer()
        self._writing = threading.Lock()

    def send(self, packet: bytes) -> float:
        """How many seconds it will take on the line, or 0 if it was lost."""
        data = kiss.frame(packet)
        try:
            with self._writing:
                self._port.write(data)
        except PORT_FAULTS:
            return 0.0
        return self._settings.wire_time_s(len(data))

    def receive(self) -> list[bytes]:
        """What has come, after a short wait."""
        try:
            if not self._port.is_open:
                with self._writing:
                    self._port.open()
            return self._deframer.feed(self._port.read(self._port.in_waiting or 1))
        except PORT_FAULTS:
            self.close()
            time.sleep(_POLL_S)
            return []

    def close(self) -> None:
        with self._writing, contextlib.suppress(*PORT_FAULTS):
            self._port.close()
