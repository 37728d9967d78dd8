"""Uplinked packets to handlers, with a verdict for each."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from fsw.services.clock import Clock
from fsw.services.downlink import Downlink
from tlm_cmd.declarations import Command, Event, Severity, Telemetry
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.fields import FieldError, integer, text, unknown_name
from tlm_cmd.packets import MAIN_APID, PacketError, decode_command

ARMED_FOR_S = 30.0

AnyCommand = TypeVar("AnyCommand", bound=Command)


class RejectedError(Exception):
    """Raised by a handler, before it changes anything, to refuse a command with a reason."""


class Arm(Command, name="arm", service=129, subtype=1):
    """Allow one hazardous command within the next 30 s."""

    command: str = text("The command to allow")


class CommandDone(Telemetry, name="command_done", service=1, subtype=7):
    """A command was carried out. The packet's destination is the command's source."""

    request: int = integer("The first four bytes of the command packet")


class CommandRejected(Telemetry, name="command_rejected", service=1, subtype=8):
    """A command was refused, and changed nothing."""

    request: int = integer("The first four bytes of the command packet")
    reason: str = text("Why", 160)


COMMAND_REJECTED = Event(1, "command_rejected", Severity.LOW, "Rejected {command}: {reason}")
MALFORMED_UPLINK = Event(2, "malformed_uplink", Severity.LOW, "Dropped a packet: {reason}")


class CommandRouter:
    def __init__(
        self,
        dictionary: Dictionary,
        clock: Clock,
        downlink: Downlink,
        is_hazardous: Callable[[Command], bool],
    ) -> None:
        self._dictionary = dictionary
        self._clock = clock
        self._downlink = downlink
        self._is_hazardous = is_hazardous
        self._handlers: dict[type[Command], Callable[[Any], None]] = {Arm: self._arm}
        self._armed_until_s: dict[str, float] = {}
        self.done = self.rejected = self.malformed = 0

    def handle(self, kind: type[AnyCommand], handler: Callable[[AnyCommand], None]) -> None:
        self._handlers[kind] = handler

    def run(self, uplink: Iterable[bytes]) -> None:
        for raw in uplink:
            self._run_packet(raw)

    def _run_packet(self, raw: bytes) -> None:
        try:
            packet = decode_command(raw)
        except PacketError as error:
            self.malformed += 1
            self._downlink.event(MALFORMED_UPLINK, reason=error)
            return
        request, name = int.from_bytes(raw[:4]), "a command"
        try:
            if packet.apid != MAIN_APID:
                raise RejectedError(f"APID {packet.apid} takes no commands")
            command = self._dictionary.read_command(packet)
            name = command.command_name
            self._execute(command)
        except (RejectedError, FieldError) as error:
            self.rejected += 1
            self._downlink.send(CommandRejected(request=request, reason=str(error)), packet.source)
            self._downlink.event(COMMAND_REJECTED, command=name, reason=error)
        else:
            self.done += 1
            self._downlink.send(CommandDone(request=request), packet.source)

    def _execute(self, command: Command) -> None:
        if self._is_hazardous(command):
            armed_until_s = self._armed_until_s.pop(command.command_name, None)
            if armed_until_s is None or self._clock.elapsed_s > armed_until_s:
                raise RejectedError("it can fire thrusters, and must be armed first")
        self._handlers[type(command)](command)

    def _arm(self, command: Arm) -> None:
        if command.command not in self._dictionary.commands:
            raise RejectedError(unknown_name("command", command.command, self._dictionary.commands))
        self._armed_until_s[command.command] = self._clock.elapsed_s + ARMED_FOR_S
