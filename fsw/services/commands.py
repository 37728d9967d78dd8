"""Uplinked packets to handlers, with a verdict for each."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from fsw.services.clock import Clock
from fsw.services.downlink import Downlink
from fsw.services.link import LinkRefusal
from tlm_cmd.declarations import Command, Event, Severity, Telemetry
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.fields import FieldError, integer, text, unknown_name
from tlm_cmd.packets import (
    ACK_ACCEPTANCE,
    ACK_COMPLETION,
    ACK_START,
    MAIN_APID,
    CommandPacket,
    PacketError,
    decode_command,
)

ARMED_FOR_S = 30.0
MAX_WAITING = 512

# A source from here up is a tool that sends a packet again until it sees the verdict.
FIRST_RETRYING_SOURCE = 256
VERDICTS_REMEMBERED = 2048

# A command that checks or sends a whole table counts as this many against a cycle's allowance.
HEAVY_COST = 16
# And a rejection as this many more, since finding the name that was meant is slow.
_REJECTION_COST = 3

AnyCommand = TypeVar("AnyCommand", bound=Command)
# From a request's data to the commands that it stands for; none if it is not in that layout.
Reader = Callable[[bytes], Sequence[Command]]


def commands_per_cycle(period_s: float) -> int:
    return min(round(640 * period_s), 256)


def request_id(raw: bytes) -> int:
    """What a verdict knows its command by."""
    return int.from_bytes(raw[:4])


def is_tools_own(packet: CommandPacket) -> bool:
    """A tool marks what it sends for itself, such as a keep-alive, by asking for no report."""
    return packet.source >= FIRST_RETRYING_SOURCE and not packet.flags


class RejectedError(Exception):
    """Raised by a handler, before it changes anything, to refuse a command with a reason."""


class Arm(Command, name="arm", service=129, subtype=1):
    """Allow one hazardous command from the same source within the next 30 s."""

    command: str = text("The command to allow")


class Ping(Command, name="ping", service=17, subtype=1):
    """Ask for a `pong`."""


class Pong(Telemetry, name="pong", service=17, subtype=2):
    """The main process is alive."""


class CommandAccepted(Telemetry, name="command_accepted", service=1, subtype=1):
    """A command is of a known kind. Sent if its flags ask."""

    request: int = integer("The first four bytes of the command packet")


class CommandStarted(Telemetry, name="command_started", service=1, subtype=3):
    """A command's arguments are in range, and it is being carried out. Sent if its flags ask."""

    request: int = integer("The first four bytes of the command packet")


class CommandDone(Telemetry, name="command_done", service=1, subtype=7):
    """A command was carried out. The packet's destination is the command's source."""

    request: int = integer("The first four bytes of the command packet")


class CommandRejected(Telemetry, name="command_rejected", service=1, subtype=8):
    """A command was refused, and changed nothing."""

    request: int = integer("The first four bytes of the command packet")
    reason: str = text("Why", 160)


class CommandCounts(Telemetry, name="command_counts", service=129, subtype=2):
    """The counts in `status`, with the tools' own commands apart. It answers a tool's own ping."""

    done: int = integer("Operators' commands carried out")
    rejected: int = integer("Operators' commands refused")
    tools: int = integer("Commands that tools sent for themselves")


COMMAND_REJECTED = Event(1, "command_rejected", Severity.LOW, "Rejected {command}: {reason}")
MALFORMED_UPLINK = Event(2, "malformed_uplink", Severity.LOW, "Dropped a packet: {reason}")


class CommandRouter:
    """A cycle runs as many commands as it has time for, and the rest wait. Each source's run in
    the order they came, and sources take turns, so that none can crowd out another.

    While a handler runs, `source` is that of its command. `tool_reports` are asked for a packet
    each when a tool pings for itself, so they add nothing to a flight that no tool follows.
    """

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
        self._handlers: dict[type[Command], tuple[Callable[[Any], None], int]] = {}
        self._readers: dict[type[Command], Reader] = {}
        self._waiting: dict[int, deque[tuple[bytes, CommandPacket]]] = {}
        self.waiting_count = 0
        self._verdicts: dict[bytes, Telemetry] = {}
        self._armed: dict[str, tuple[int, float]] = {}
        self._allowance = commands_per_cycle(clock.period_s)
        self._spent = 0
        self.is_hazardous = is_hazardous
        self.source = 0
        self.done = self.rejected = self.malformed = 0
        self._tools_done = self._tools_rejected = 0
        self._from_tool = False
        self.tool_reports: list[Callable[[], Telemetry]] = [self._counts]
        self.handle(Arm, self._arm)
        self.handle(Ping, self._ping)

    def handle(
        self, kind: type[AnyCommand], handler: Callable[[AnyCommand], None], cost: int = 1
    ) -> None:
        self._handlers[kind] = (handler, cost)

    def also_read(self, kind: type[Command], reader: Reader) -> None:
        """Take a standard layout too. A reader of several commands must check that all can run."""
        self._readers[kind] = reader

    @property
    def has_time(self) -> bool:
        """Whether this cycle may run another command."""
        return self._spent < self._allowance

    def accept(self, uplink: Iterable[bytes]) -> None:
        """Begin a cycle, with the packets that came in it."""
        self._spent = 0
        for raw in uplink:
            try:
                packet = decode_command(raw)
            except PacketError as error:
                self.malformed += 1
                self._downlink.event(MALFORMED_UPLINK, reason=error)
                continue
            if self.waiting_count < MAX_WAITING:
                self._waiting.setdefault(packet.source, deque()).append((raw, packet))
                self.waiting_count += 1
            elif not self._repeat_verdict(raw, packet):
                reason = f"{MAX_WAITING} commands are waiting"
                self._reject(raw, packet, "a command", reason, accepted=False)

    def run_waiting(self) -> None:
        while self._waiting and self.has_time:
            queue = self._waiting.pop(next(iter(self._waiting)))
            raw, packet = queue.popleft()
            if queue:
                self._waiting[packet.source] = queue
            self.waiting_count -= 1
            self._spent += 1
            if not self._repeat_verdict(raw, packet):
                self._run(raw, packet, armed=False)

    def run_stored(self, raw: bytes) -> bool:
        """Run a command that was checked and armed when it was stored. True if it was done."""
        self._spent += 1
        return self._run(raw, decode_command(raw), armed=True)

    def report_unrun(self, raw: bytes, reason: str) -> None:
        """A stored command has been deleted. A client that follows each stage is still waiting."""
        try:
            packet = decode_command(raw)
        except PacketError:
            return
        if packet.flags & (ACK_ACCEPTANCE | ACK_START):
            verdict = CommandRejected(request=request_id(raw), reason=reason)
            self._downlink.send(verdict, packet.source)

    def read(self, packet: CommandPacket) -> Sequence[Command]:
        """One command, or several of one kind from a standard layout."""
        reader = self._readers.get(self._kind(packet))
        return (reader(packet.data) if reader else ()) or [self._dictionary.read_command(packet)]

    def require_arming(self, commands: Sequence[Command]) -> None:
        """Refuse unless the present source has just armed each hazardous one."""
        names = [each.command_name for each in commands if self.is_hazardous(each)]
        for name in names:
            source, until_s = self._armed.get(name, (None, 0.0))
            if source != self.source or self._clock.elapsed_s > until_s or names.count(name) > 1:
                raise RejectedError("it can fire thrusters, and must be armed first")

    def use_arming(self, command: Command) -> None:
        self.require_arming([command])
        if self.is_hazardous(command):
            del self._armed[command.command_name]

    def _kind(self, packet: CommandPacket) -> type[Command]:
        if packet.apid != MAIN_APID:
            raise RejectedError(f"APID {packet.apid} takes no commands")
        return self._dictionary.command_kind(packet)

    def _run(self, raw: bytes, packet: CommandPacket, armed: bool) -> bool:
        name, accepted = "a command", False
        self.source, self._from_tool = packet.source, is_tools_own(packet)
        try:
            kind, accepted = self._kind(packet), True
            if packet.flags & ACK_ACCEPTANCE:
                self._downlink.send(CommandAccepted(request=request_id(raw)), packet.source)
            commands = self.read(packet)
            name = kind.command_name
            if kind not in self._handlers:
                raise RejectedError("this spacecraft does not carry it out")
            if not armed:
                self.use_arming(commands[0])
            if packet.flags & ACK_START:
                self._downlink.send(CommandStarted(request=request_id(raw)), packet.source)
            handler, cost = self._handlers[kind]
            self._spent += cost * len(commands) - 1
            for command in commands:
                handler(command)
        except (RejectedError, FieldError) as error:
            self._spent += _REJECTION_COST
            self._reject(raw, packet, name, str(error), accepted)
            return False
        except Exception as error:
            # The verdict also keeps a retry from meeting the same fault again.
            self._reject(raw, packet, name, f"the software failed part way: {error!r}")
            raise
        self.done += 1
        self._tools_done += int(is_tools_own(packet))
        # A source that retries would never stop without its verdict.
        if packet.flags & ACK_COMPLETION or packet.source >= FIRST_RETRYING_SOURCE:
            self._give_verdict(raw, packet, CommandDone(request=request_id(raw)))
        return True

    def _reject(
        self, raw: bytes, packet: CommandPacket, name: str, reason: str, accepted: bool = True
    ) -> None:
        """A failure is always reported. It is one of acceptance only if the flags follow that."""
        self.rejected += 1
        self._tools_rejected += int(is_tools_own(packet))
        verdict: Telemetry = CommandRejected(request=request_id(raw), reason=reason)
        if not accepted and packet.flags & ACK_ACCEPTANCE:
            verdict = LinkRefusal(request=request_id(raw), reason=reason)
        self._give_verdict(raw, packet, verdict)
        self._downlink.event(COMMAND_REJECTED, command=name, reason=reason)

    def _give_verdict(self, raw: bytes, packet: CommandPacket, verdict: Telemetry) -> None:
        self._downlink.send(verdict, packet.source)
        if packet.source >= FIRST_RETRYING_SOURCE:
            self._verdicts[raw] = verdict
            if len(self._verdicts) > VERDICTS_REMEMBERED:
                del self._verdicts[next(iter(self._verdicts))]

    def _repeat_verdict(self, raw: bytes, packet: CommandPacket) -> bool:
        """A packet that comes again gets its verdict again, and is not run."""
        verdict = self._verdicts.pop(raw, None)
        if verdict is not None:
            self._give_verdict(raw, packet, verdict)
        return verdict is not None

    def _ping(self, command: Ping) -> None:
        self._downlink.send(Pong(), self.source)
        if self._from_tool:
            for report in self.tool_reports:
                self._downlink.send(report(), self.source)

    def _counts(self) -> CommandCounts:
        return CommandCounts(
            done=self.done - self._tools_done,
            rejected=self.rejected - self._tools_rejected,
            tools=self._tools_done + self._tools_rejected,
        )

    def _arm(self, command: Arm) -> None:
        if command.command not in self._dictionary.commands:
            raise RejectedError(unknown_name("command", command.command, self._dictionary.commands))
        self._armed[command.command] = (self.source, self._clock.elapsed_s + ARMED_FOR_S)
