"""Asks a spacecraft for what a screen needs and telemetry does not bring by itself."""

import contextlib
import threading
import time
from collections.abc import Collection

from fsw.executive_packets import ListEvents
from fsw.flight_software import FlightSoftware
from fsw.handover import BOOTED, PATCH_ROLLED_BACK
from fsw.services.commands import Ping
from fsw.services.downlink import SendPacket
from fsw.services.table_packets import TABLE_ACTIVATED
from sunline.describe.errors import InputError
from sunline.operate.client import recognise
from sunline.operate.errors import GroundError, LinkError
from sunline.operate.identification import Flying
from sunline.operate.limits import Limit, limit_keys, limits_in
from sunline.operate.readouts import readouts_of
from sunline.operate.session import KEEP_ALIVE_S, STALE_AFTER_S, Session
from sunline.operate.table_transfer import TableTransfer

_POLL_S = 0.1
_ASK_AGAIN_S = 1.0
# The event that tells of a table's change may be lost.
_REREAD_S = 30.0
_TABLE_CHANGES = (BOOTED.number, TABLE_ACTIVATED.number, PATCH_ROLLED_BACK.number)


class Follower:
    """It waits for flight software that has not started, and follows it through restarts.

    With no `spacecraft` given, it fits the session to whichever is flying. `limits` are those on
    board. `problem` says why it does not know the spacecraft, whose shared packets still come.
    """

    def __init__(self, session: Session, software: FlightSoftware | None = None) -> None:
        self._session = session
        self._spacecraft = software
        self._is_given = software is not None
        self._flying: Flying | None = None
        self._limits_as_of: object = None
        self._silent_s = time.monotonic()
        self._asked_s: dict[str, float] = {}
        self._closing = threading.Event()
        self.limits: dict[str, Limit] = {}
        self.problem = ""
        if software is not None:
            session.dictionary = software.dictionary
        threading.Thread(target=self._follow, name="follower", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    @property
    def name(self) -> str:
        return self._flying.name if self._flying else ""

    @property
    def parts(self) -> Collection[str]:
        return self._spacecraft.parts if self._spacecraft else ()

    @property
    def has_all(self) -> bool:
        """Whether nothing that it asks for is still to come."""
        knows = bool(self.problem) or self._limits_as_of is not None
        return knows and not self._missing_packets() and not self._lacks_events()

    def _follow(self) -> None:
        self._session.post(Ping())
        while not self._closing.wait(_POLL_S):
            if not self._session.heard_since(time.monotonic() - STALE_AFTER_S):
                self._silent_s = time.monotonic()
                continue
            if self._lacks_events() and self._may_ask("events"):
                self._session.post(ListEvents())
            if self._session.heard_since(time.monotonic() - STALE_AFTER_S, "pong"):
                self._recognise()
                for name in filter(self._may_ask, self._missing_packets()):
                    self._session.post(SendPacket(packet=name))
                with contextlib.suppress(LinkError):
                    self._read_limits()

    def _may_ask(self, what: str) -> bool:
        if time.monotonic() < self._asked_s.get(what, -_ASK_AGAIN_S) + _ASK_AGAIN_S:
            return False
        self._asked_s[what] = time.monotonic()
        return True

    def _lacks_events(self) -> bool:
        """The first release keeps none. Its pong comes alone, and it would reject the request."""
        latest = self._session.latest()
        main_is_down = "pong" not in latest and time.monotonic() > self._silent_s + KEEP_ALIVE_S
        keeps_events = "command_counts" in latest or main_is_down
        return keeps_events and not self._session.heard_since(self._silent_s, "earlier_event")

    def _missing_packets(self) -> list[str]:
        readouts = readouts_of(self._session.dictionary.telemetry, self.parts)
        shown = {readout.packet for readout in readouts}
        names = dict.fromkeys(["status", "devices", "monitors", *sorted(shown)])
        unsure = ["status"] if self._session.flying() is None else []
        return [n for n in names if n in unsure or not self._session.heard_since(self._silent_s, n)]

    def _recognise(self) -> None:
        flying = None if self._is_given else self._session.flying()
        if flying is not None and flying != self._flying:
            if self._flying is not None:
                self._session.forget_packets()
            self._flying, self._limits_as_of, self.limits = flying, None, {}
            try:
                self._spacecraft, self.problem = recognise(self._session, flying), ""
            except (GroundError, InputError) as error:
                self._spacecraft, self.problem = None, str(error)

    def _read_limits(self) -> None:
        changes = [
            event
            for event in self._session.events()
            if event.record.values()["number"] in _TABLE_CHANGES
        ]
        as_of = (self._silent_s, changes[-1:], (time.monotonic() - self._silent_s) // _REREAD_S)
        if self._spacecraft is None or as_of == self._limits_as_of:
            return
        transfer, limits = TableTransfer(self._session), dict[str, Limit]()
        for name, kind in self._spacecraft.dictionary.tables.items():
            if any(limit_keys(kind)):
                try:
                    limits |= limits_in([transfer.read(name)])
                except LinkError:
                    raise
                except GroundError:
                    # It is not the table that we know, so its monitors are shown with no limit.
                    continue
        self.limits, self._limits_as_of = limits, as_of
