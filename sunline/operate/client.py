"""A running spacecraft, as a script or a bench test sees it."""

import contextlib
import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from fsw.flight_software import FlightSoftware
from fsw.services.commands import Arm
from fsw.services.downlink import SendPacket
from fsw.services.schedule_packets import (
    ListSchedule,
    ScheduleCommand,
    Scheduled,
    ScheduleSize,
    StartSequence,
    StopSequence,
)
from fsw.services.status import Status
from fsw.services.table_packets import RestoreTable, RollBackTable
from sunline.describe.spacecraft import spacecraft_flying
from sunline.fly.ground_link.udp import DEFAULT_ADDRESS
from sunline.operate.errors import CommandRejectedError, LinkError
from sunline.operate.identification import Flying
from sunline.operate.keys import read_key
from sunline.operate.session import Session
from sunline.operate.table_transfer import TableChange, TableTransfer
from sunline.operate.transports import open_transport
from tlm_cmd.declarations import Command, EventReport
from tlm_cmd.fields import FieldError, unknown_name

DEFAULT_BAUD = 115200
DEFAULT_TIMEOUT_S = 10.0

# A date by the spacecraft's clock, in UTC if it has no zone; or a delay.
When = datetime.datetime | datetime.timedelta


def connect(
    address: str = DEFAULT_ADDRESS,
    *,
    key: str | os.PathLike[str] | None = None,
    baud: int = DEFAULT_BAUD,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    spacecraft: str | os.PathLike[str] | None = None,
) -> "Client":
    """`address` is HOST:PORT, or the path of a serial port. `key` names the key's file.

    `spacecraft` is the folder of one with an extension, if SUNLINE_SPACECRAFT does not give it.
    """
    session = open_session(address, Path(key) if key else None, baud, timeout_s)
    try:
        return Client(session, os.fspath(spacecraft) if spacecraft else None)
    except BaseException:
        session.close()
        raise


def open_session(address: str, key: Path | None, baud: int, timeout_s: float) -> Session:
    secret = read_key(key) if key else None
    return Session(open_transport(address, baud), secret, timeout_s)


def recognise(session: Session, flying: Flying, folder: str | None = None) -> FlightSoftware:
    """Fit a session to a spacecraft."""
    software = spacecraft_flying(flying.design, folder).software
    session.dictionary = software.dictionary
    session.retry_s = min(session.retry_s, 1.5 / flying.rate_hz)
    return software


class Client:
    """Packets and tables come back as frozen records, whose fields are attributes.

    A bad name or value raises ValueError before anything is sent. A refusal raises
    CommandRejectedError, and silence raises LinkError. The members that docs/python-api.md does
    not list are for the command line, and may change.
    """

    def __init__(self, session: Session, folder: str | None = None) -> None:
        self.session = session
        self.transfer = TableTransfer(session)
        self.software = recognise(session, self._identify(), folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.session.close()

    def send(
        self, name: str, /, *, arm: bool = False, at: When | None = None, **arguments: Any
    ) -> list[Any]:
        """Have a command carried out, or stored for `at`. Returns the replies that were heard."""
        return self.send_command(self.software.dictionary.command(name, arguments), arm, at)

    def send_command(
        self, command: Command, arm: bool = False, at: When | None = None
    ) -> list[Any]:
        session = self.session
        outer = command if at is None else self._stored(command, at)
        if arm:
            session.run(Arm(command=command.command_name))
        with session.tap(lambda packet: packet.destination == session.source) as replies:
            time_s = session.run(outer, by_operator=True)
        return [
            packet.record
            for packet in replies
            if packet.time_s == time_s and packet.record.service == outer.service
        ]

    def run_sequence(
        self,
        name: str,
        steps: Sequence[tuple[When, Command]],
        arm: bool = False,
        at: datetime.datetime | None = None,
    ) -> None:
        """Store every step and start them, or none. Delays count from `at`, or from now."""
        start = StartSequence.parse(
            {"sequence": name, "steps": len(steps), "time_s": _unix_s(at) if at else 0}
        )
        stored = [
            (self._stored(command, when, sequence=name, step=number), command)
            for number, (when, command) in enumerate(steps, start=1)
        ]
        is_hazardous = self.software.is_hazardous
        try:
            for outer, command in stored:
                if is_hazardous(command):
                    if arm:
                        self.session.run(Arm(command=command.command_name))
                    self.session.run(outer)
            self.session.run(*(outer for outer, command in stored if not is_hazardous(command)))
            self.session.run(start)
        except CommandRejectedError:
            with contextlib.suppress(CommandRejectedError):
                self.session.run(StopSequence(sequence=start.sequence, held_only=True))
            raise

    def schedule(self) -> list[Scheduled]:
        """The stored commands, in the order that they were stored."""
        session = self.session
        listed: dict[int, Scheduled] = {}
        for _ in session.attempts("the schedule did not come down whole"):
            replies = self.send_command(ListSchedule())
            sizes = [each.stored for each in replies if isinstance(each, ScheduleSize)]
            listed |= {each.number: each for each in replies if isinstance(each, Scheduled)}
            if sizes and sizes[0] == len(listed):
                break
            if sizes and sizes[0] < len(listed):
                listed = {}
        return [listed[number] for number in sorted(listed)]

    def table(self, name: str) -> Any:
        """The active table."""
        return self.transfer.read(name)

    def patch(self, table: str, /, **values: Any) -> TableChange:
        """Returns once the change is active, verified and, with `--state`, on disk."""
        return self.transfer.patch({table: values})[0]

    def patch_together(self, patches: Mapping[str, Mapping[str, Any]]) -> list[TableChange]:
        """Change several tables in one cycle, or none of them."""
        return self.transfer.patch(patches)

    def roll_back(self, table: str) -> TableChange:
        return self.transfer.revert(RollBackTable.parse({"table": table}))

    def restore(self, table: str) -> TableChange:
        """Go back to the values in the spacecraft's files."""
        return self.transfer.revert(RestoreTable.parse({"table": table}))

    def latest(self, packet: str) -> Any:
        """The last packet of this name that was heard, or the next if there has been none."""
        heard = self.session.latest().get(packet)
        return heard.packet.record if heard else self.next(packet)

    def next(self, packet: str) -> Any:
        """A packet that arrives after this call. One that the spacecraft can send is asked for."""
        session, kinds = self.session, self.software.dictionary.telemetry
        if packet not in kinds:
            raise FieldError(unknown_name("packet", packet, kinds))
        periods = self.software.dictionary.table("telemetry").fields
        with session.tap(lambda each: each.record.packet_name == packet) as heard:
            for _ in session.attempts(f"no {packet} packet came"):
                if f"{packet}_period_s" in periods:
                    session.post(SendPacket(packet=packet))
                if session.wait_for(lambda: heard, session.retry_s):
                    break
        return heard[0].record

    def events(self) -> list[EventReport]:
        """The last thousand since connecting, oldest first."""
        return [
            each.record for each in self.session.events() if isinstance(each.record, EventReport)
        ]

    def _identify(self) -> Flying:
        session = self.session
        ask = SendPacket(packet=Status.packet_name)
        try:
            for _ in session.attempts("no status packet came"):
                session.run(ask)
                if session.wait_for(session.flying, session.retry_s):
                    break
        except LinkError as error:
            heard = session.latest().keys()
            if "link_refusal" in heard:
                raise
            who = "the main process does not answer" if heard else "no flight software answers"
            raise LinkError(f"{session.name}: {who} within {session.timeout_s:g} s") from error
        flying = session.flying()
        assert flying is not None
        return flying

    def _stored(self, command: Command, when: When, **place: Any) -> ScheduleCommand:
        if isinstance(when, datetime.timedelta):
            timing = {"time_s": when.total_seconds(), "relative": True}
        else:
            timing = {"time_s": _unix_s(when)}
        return ScheduleCommand.parse(
            {**timing, **place, "packet": self.session.encode(command, by_operator=True)}
        )


def _unix_s(date: datetime.datetime) -> float:
    return date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp()
