"""Uplinked packets to handlers, with a verdict for each."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from fsw.services.clock import Clock
from fsw.services.downlink import Downlink
from tlm_cmd.declarations import Command, Event, Severity, Telemetry
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.fields import FieldError, integer, text, unknown_name
from tlm_cmd.packets import MAIN_APID, CommandPacket, PacketError, decode_command

ARMED_FOR_S = 30.0
MAX_WAITING = 512

# A source from here up is a tool that sends a packet again until it sees the verdict.
FIRST_RETRYING_SOURCE = 256
VERDICTS_REMEMBERED = 2048

# A command that checks or sends a whole table counts as this many against a cycle's allowance.
HEAVY = 16
# And a rejection as this many more, since finding the name that was meant is slow.
_REJECTION = 3

AnyCommand = TypeVar("AnyCommand", bound=Command)


def commands_per_cycle(period_s: float) -> int:
    return min(round(640 * period_s), 256)


def request_id(raw: bytes) -> int:
    """What a verdict knows its command by."""
    return int.from_bytes(raw[:4])


class RejectedError(Exception):
    """Raised by a handler, before it changes anything, to refuse a command with a reason."""


class Arm(Command, name="arm", service=129, subtype=1):
    """Allow one hazardous command from the same source within the next 30 s."""

    command: str = text("The command to allow")


class Ping(Command, name="ping", service=17, subtype=1):
    """Ask for a `pong`."""


class Pong(Telemetry, name="pong", service=17, subtype=2):
    """The main process is alive."""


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
    """A cycle runs as many commands as it has time for, and the rest wait. Each source's run in
    the order they came, and sources take turns, so that none can crowd out another.

    While a handler runs, `source` is that of its command.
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
        self._waiting: dict[int, deque[tuple[bytes, CommandPacket]]] = {}
        self._waiting_count = 0
        self._verdicts: dict[bytes, Telemetry] = {}
        self._armed: dict[str, tuple[int, float]] = {}
        self._allowance = commands_per_cycle(clock.period_s)
        self._spent = 0
        self.is_hazardous = is_hazardous
        self.source = 0
        self.done = self.rejected = self.malformed = 0
        self.handle(Arm, self._arm)
        self.handle(Ping, lambda _: downlink.send(Pong(), self.source))

    def handle(
        self, kind: type[AnyCommand], handler: Callable[[AnyCommand], None], cost: int = 1
    ) -> None:
        self._handlers[kind] = (handler, cost)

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
            if self._waiting_count < MAX_WAITING:
                self._waiting.setdefault(packet.source, deque()).append((raw, packet))
                self._waiting_count += 1
            elif not self._repeat_verdict(raw, packet):
                self._reject(raw, packet, "a command", f"{MAX_WAITING} commands are waiting")

    def run_waiting(self) -> None:
        while self._waiting and self.has_time:
            queue = self._waiting.pop(next(iter(self._waiting)))
            raw, packet = queue.popleft()
            if queue:
                self._waiting[packet.source] = queue
            self._waiting_count -= 1
            self._spent += 1
            if not self._repeat_verdict(raw, packet):
                self._run(raw, packet, armed=False)

    def run_stored(self, raw: bytes) -> bool:
        """Run a command that was checked and armed when it was stored. True if it was done."""
        self._spent += 1
        return self._run(raw, decode_command(raw), armed=True)

    def read(self, packet: CommandPacket) -> Command:
        if packet.apid != MAIN_APID:
            raise RejectedError(f"APID {packet.apid} takes no commands")
        return self._dictionary.read_command(packet)

    def use_arming(self, command: Command) -> None:
        """Refuse a hazardous command that the present source has not just armed."""
        if not self.is_hazardous(command):
            return
        source, until_s = self._armed.get(command.command_name, (None, 0.0))
        if source != self.source or self._clock.elapsed_s > until_s:
            raise RejectedError("it can fire thrusters, and must be armed first")
        del self._armed[command.command_name]

    def _run(self, raw: bytes, packet: CommandPacket, armed: bool) -> bool:
        name, self.source = "a command", packet.source
        try:
            command = self.read(packet)
            name = command.command_name
            if type(command) not in self._handlers:
                raise RejectedError("this spacecraft does not carry it out")
            if not armed:
                self.use_arming(command)
            handler, cost = self._handlers[type(command)]
            self._spent += cost - 1
            handler(command)
        except (RejectedError, FieldError) as error:
            self._spent += _REJECTION
            self._reject(raw, packet, name, str(error))
            return False
        except Exception as error:
            # The verdict also keeps a retry from meeting the same fault again.
            self._reject(raw, packet, name, f"the software failed part way: {error!r}")
            raise
        self.done += 1
        self._give_verdict(raw, packet, CommandDone(request=request_id(raw)))
        return True

    def _reject(self, raw: bytes, packet: CommandPacket, name: str, reason: str) -> None:
        self.rejected += 1
        self._give_verdict(raw, packet, CommandRejected(request=request_id(raw), reason=reason))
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

    def _arm(self, command: Arm) -> None:
        if command.command not in self._dictionary.commands:
            raise RejectedError(unknown_name("command", command.command, self._dictionary.commands))
        self._armed[command.command] = (self.source, self._clock.elapsed_s + ARMED_FOR_S)
