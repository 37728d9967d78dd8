"""Stands between Yamcs and the ground link, as a ground station's front end does.

Yamcs connects to it on loopback. It signs commands, keeps telemetry flowing, and turns two things
that only Yamcs sends into what the spacecraft takes: a menu's number, and a time tag in TAI.
"""

import contextlib
import datetime
import queue
import select
import socket
import threading

import erfa

from fsw.services.commands import FIRST_RETRYING_SOURCE
from fsw.services.schedule_packets import ScheduleCommand
from sunline.describe.addresses import LOOPBACK
from sunline.operate.session import Session
from sunline.operate.yamcs.menus import Menus
from tlm_cmd.fields import FieldError
from tlm_cmd.packets import (
    PRIMARY_HEADER_BYTES,
    PacketError,
    decode_command,
    encode_command,
    packet_length,
)

MAX_UNSENT = 8192

_POLL_S = 0.1
_SEND_TIMEOUT_S = 10.0
# In Yamcs's TC(11,4): a sub-schedule and a count of 1, six bytes of time, and the command.
_TIME_TAG = slice(2, 8)


class Gateway:
    """Yamcs's commands come from `source`, which is new at each start: its sequence counts
    begin at 0 again, and no old verdict must be taken for that of a new command."""

    def __init__(self, session: Session, menus: Menus) -> None:
        self._session = session
        self._menus = menus
        self._listener = socket.create_server((LOOPBACK, 0))
        self._yamcs: socket.socket | None = None
        self._unsent: queue.Queue[bytes] = queue.Queue(MAX_UNSENT)
        self._closing = False
        self.port: int = self._listener.getsockname()[1]
        self.source = max((session.source + 1) & 0xFFFF, FIRST_RETRYING_SOURCE)
        self._threads = [
            threading.Thread(target=work, name="yamcs gateway", daemon=True)
            for work in (self._serve, self._talk)
        ]
        for thread in self._threads:
            thread.start()
        session.on_packet = self._hear

    def close(self) -> None:
        self._closing = True
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def translated(self, raw: bytes) -> bytes:
        """What is not understood goes up as it is, for the spacecraft to give the verdict."""
        try:
            packet = decode_command(raw)
        except PacketError:
            return raw
        data = packet.data
        with contextlib.suppress(FieldError):
            kind = self._session.dictionary.command_kind(packet)
            if kind is ScheduleCommand and len(data) != kind.layout.size:
                data = self._time_tagged(data)
            else:
                data = self._menus.spelt_out(kind, data)
        return encode_command(packet._replace(data=data, source=self.source))

    def _time_tagged(self, data: bytes) -> bytes:
        time_s = unix_from_tai(int.from_bytes(data[_TIME_TAG]) / 0x10000)
        inner = self.translated(data[_TIME_TAG.stop :])
        # Yamcs keeps milliseconds, and a tag that is a hair late would miss its cycle.
        return ScheduleCommand.parse({"time_s": round(time_s, 3), "packet": inner}).pack()

    def _hear(self, packet: bytes) -> None:
        # Anything else would put the stream out of step.
        if self._yamcs is not None and len(packet) == packet_length(packet):
            with contextlib.suppress(queue.Full):
                self._unsent.put_nowait(packet)

    def _talk(self) -> None:
        while not self._closing:
            with contextlib.suppress(queue.Empty):
                packet = self._unsent.get(timeout=_POLL_S)
                if (yamcs := self._yamcs) is None:
                    continue
                try:
                    yamcs.sendall(packet)
                except OSError:
                    # Part of a packet may have gone. Yamcs connects again.
                    with contextlib.suppress(OSError):
                        yamcs.shutdown(socket.SHUT_RDWR)

    def _serve(self) -> None:
        while not self._closing:
            if select.select([self._listener], [], [], _POLL_S)[0]:
                with contextlib.suppress(OSError), self._listener.accept()[0] as yamcs:
                    yamcs.settimeout(_SEND_TIMEOUT_S)
                    yamcs.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._yamcs = yamcs
                    self._relay_commands(yamcs)
                self._yamcs = None

    def _relay_commands(self, yamcs: socket.socket) -> None:
        data = b""
        while not self._closing:
            if select.select([yamcs], [], [], _POLL_S)[0]:
                if not (more := yamcs.recv(4096)):
                    return
                data += more
            while len(data) >= PRIMARY_HEADER_BYTES and len(data) >= (size := packet_length(data)):
                self._session.transmit(self.translated(data[:size]))
                data = data[size:]


def unix_from_tai(tai_s: float) -> float:
    """Yamcs counts from 1970 with the leap seconds in."""
    for year, month, offset_s in reversed(erfa.leap_seconds.get().tolist()):
        since_s = datetime.datetime(year, month, 1, tzinfo=datetime.UTC).timestamp()
        if tai_s - offset_s >= since_s:
            return float(tai_s - offset_s)
    return tai_s
