"""Stored commands: time-tagged ones, and sequences that are uplinked in steps and start whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fsw.handover import SCHEDULE_DISABLED, StoredCommand
from fsw.services.clock import Clock
from fsw.services.commands import HEAVY_COST, CommandRouter, RejectedError
from fsw.services.downlink import Downlink
from fsw.services.pus_layouts import read_activities
from fsw.services.schedule_packets import (
    MAX_STORED,
    SEQUENCE_ABANDONED,
    STORED_COMMAND_LAPSED,
    STORED_COMMAND_MISSED,
    STORED_COMMAND_RAN,
    STORED_COMMAND_SKIPPED,
    ClearSchedule,
    DeleteScheduled,
    DisableSchedule,
    EnableSchedule,
    ListSchedule,
    ScheduleCommand,
    Scheduled,
    ScheduleSize,
    ScheduleState,
    StartSequence,
    StopSequence,
)
from tlm_cmd.declarations import Command
from tlm_cmd.fields import FieldError
from tlm_cmd.packets import PacketError, decode_command

# Steps whose sequence has not started after this long give way when the schedule is full.
ABANDONED_AFTER_S = 600.0
# After a restart, a command that is later than this belongs to a plan that has gone by.
OVERDUE_AFTER_S = 60.0
# A frame's date jitters, so a command is on time until this long after its cycle's span.
_JITTER_S = 0.1
_ROUNDING_S = 1e-4


@dataclass
class _Entry:
    """`due_s` is a date if `dated`, or else an elapsed time, which no clock step moves."""

    number: int
    stored: ScheduleCommand
    name: str
    hazardous: bool
    source: int
    stored_at_s: float
    dated: bool = False
    due_s: float | None = None


class Schedule:
    """Entries are kept in the order that they are listed in, and run in it when due together.

    `revision` counts changes to what `stored` returns.
    """

    def __init__(self, clock: Clock, commands: CommandRouter, downlink: Downlink) -> None:
        self._clock = clock
        self._commands = commands
        self._downlink = downlink
        self.entries: dict[int, _Entry] = {}
        self._last_number = 0
        self._enabled = True
        self.revision = 0
        commands.tool_reports.append(
            lambda: ScheduleState(enabled=self._enabled, stored=len(self.entries))
        )
        commands.also_read(ScheduleCommand, self._read_standard)
        commands.handle(EnableSchedule, lambda _: self._enable(True))
        commands.handle(DisableSchedule, lambda _: self._enable(False))
        commands.handle(ScheduleCommand, self._store, cost=2)
        commands.handle(StartSequence, self._start)
        commands.handle(StopSequence, self._stop)
        commands.handle(DeleteScheduled, self._delete)
        commands.handle(ClearSchedule, lambda _: self._cancel(list(self.entries.values())))
        commands.handle(ListSchedule, self._list, cost=HEAVY_COST)

    def stored(self) -> tuple[StoredCommand, ...]:
        entries = tuple(
            StoredCommand(
                e.number, e.stored.pack(), e.source, "date" if e.dated else "elapsed", e.due_s
            )
            for e in self.entries.values()
        )
        return entries if self._enabled else (*entries, SCHEDULE_DISABLED)

    def inherit(self, commands: Iterable[StoredCommand]) -> None:
        """Take over the schedule from before a restart, once the clock has been read."""
        clock, lapsed = self._clock, []
        for each in commands:
            if each == SCHEDULE_DISABLED:
                self._enable(False)
                continue
            number, request, source, read_on, due_s = each
            self._last_number = max(self._last_number, number)
            self.revision += 1
            try:
                stored = ScheduleCommand.parse(ScheduleCommand.unpack_values(request))
            except FieldError as error:
                self._downlink.event(
                    STORED_COMMAND_LAPSED, command=f"number {number}", reason=error
                )
                continue
            if read_on == "frame" and due_s is not None:
                due_s += clock.elapsed_s - (clock.time_s - clock.offset_s)
            # Its name and hazard are known only once its packet has been read.
            self.entries[number] = entry = _Entry(
                number, stored, "command", True, source, clock.elapsed_s, read_on == "date", due_s
            )
            try:
                command = self._read(stored)
            except (RejectedError, FieldError) as error:
                lapsed.append((entry, str(error)))
                continue
            entry.name, entry.hazardous = command.command_name, self._commands.is_hazardous(command)
            if (late_s := self._late_s(entry)) > OVERDUE_AFTER_S:
                lapsed.append((entry, f"its time passed {late_s:.0f} s ago"))
        for entry, reason in lapsed:
            if entry.number in self.entries:
                self._cancel([entry], reason)
                self._downlink.event(STORED_COMMAND_LAPSED, command=entry.name, reason=reason)
                self._abandon_sequence(entry)

    def run_due(self) -> None:
        """In time order. A step that does not run ends its sequence."""
        due = [entry for entry in self.entries.values() if self._late_s(entry) >= -_ROUNDING_S]
        for entry in sorted(due, key=lambda entry: round(-self._late_s(entry), 3)):
            if self._commands.has_time and entry.number in self.entries:
                self._remove([entry])
                ran = False
                try:
                    ran = self._run(entry)
                finally:
                    if not ran:
                        self._abandon_sequence(entry)

    def _run(self, entry: _Entry) -> bool:
        if not self._enabled:
            self._downlink.event(STORED_COMMAND_SKIPPED, command=entry.name)
            self._commands.report_unrun(entry.stored.packet, "the schedule is disabled")
            return False
        late_s = self._late_s(entry)
        on_time = late_s < self._clock.period_s + _JITTER_S
        if entry.hazardous and not on_time:
            self._downlink.event(STORED_COMMAND_MISSED, command=entry.name, late_s=late_s)
            self._commands.report_unrun(entry.stored.packet, f"it is {late_s:.1f} s late")
            return False
        ran = self._commands.run_stored(entry.stored.packet)
        if ran:
            how_late = "" if on_time else f", {late_s:.1f} s late"
            self._downlink.event(STORED_COMMAND_RAN, command=entry.name, how_late=how_late)
        return ran

    def _abandon_sequence(self, failed: _Entry) -> None:
        sequence = failed.stored.sequence
        if rest := [entry for entry in self._steps_of(sequence) if entry.due_s is not None]:
            self._cancel(rest, f"{failed.name}, before it, did not run")
            self._downlink.event(SEQUENCE_ABANDONED, sequence=sequence, command=failed.name)

    def _late_s(self, entry: _Entry) -> float:
        """Negative until it is due, and NaN while it is held."""
        if entry.due_s is None:
            return float("nan")
        return (self._clock.time_s if entry.dated else self._clock.elapsed_s) - entry.due_s

    def _read(self, stored: ScheduleCommand) -> Command:
        try:
            return self._commands.read(decode_command(stored.packet))[0]
        except PacketError as error:
            raise RejectedError(f"packet: {error}") from error

    def _storable(self, stored: ScheduleCommand) -> Command:
        command = self._read(stored)
        if isinstance(command, ScheduleCommand | StartSequence):
            raise RejectedError("a stored command cannot store or start others")
        if not stored.relative:
            self._require_future(stored.time_s)
        return command

    def _read_standard(self, data: bytes) -> Sequence[Command]:
        """All of a request's activities are stored, or none."""
        activities = [ScheduleCommand.parse(each._asdict()) for each in read_activities(data)]
        if len(activities) > 1:
            self._commands.require_arming([self._storable(each) for each in activities])
            if len(self.entries) + len(activities) > MAX_STORED:
                raise RejectedError(f"the schedule has no room for {len(activities)} more")
        return activities

    def _enable(self, enabled: bool) -> None:
        self._enabled = enabled
        self.revision += 1

    def _store(self, stored: ScheduleCommand) -> None:
        command = self._storable(stored)
        replaced = [e for e in self._held(stored.sequence) if e.stored.step == stored.step]
        if len(self.entries) >= MAX_STORED and not replaced:
            replaced = self._never_started()
        self._commands.use_arming(command)
        self._remove(replaced)
        self._last_number += 1
        self.revision += 1
        self.entries[self._last_number] = entry = _Entry(
            self._last_number,
            stored,
            command.command_name,
            self._commands.is_hazardous(command),
            self._commands.source,
            self._clock.elapsed_s,
        )
        if not stored.sequence:
            self._release(entry, start_s=0.0)

    def _never_started(self) -> list[_Entry]:
        """The held steps that may give way in a full schedule."""
        before_s = self._clock.elapsed_s - ABANDONED_AFTER_S
        old = [e for e in self.entries.values() if e.due_s is None and e.stored_at_s < before_s]
        if not old:
            raise RejectedError(f"the schedule is full, with {MAX_STORED} commands")
        return old

    def _start(self, command: StartSequence) -> None:
        held = self._held(command.sequence)
        if any(entry.due_s is not None for entry in self._steps_of(command.sequence)):
            raise RejectedError(f"sequence {command.sequence} is running; stop it first")
        came, wanted = {entry.stored.step for entry in held}, set(range(1, command.steps + 1))
        if came != wanted:
            fault = "missing" if wanted - came else "one too many"
            raise RejectedError(f"step {min(wanted - came or came - wanted)} is {fault}")
        for date_s in [command.time_s, *(e.stored.time_s for e in held if not e.stored.relative)]:
            if date_s:
                self._require_future(date_s)
        for entry in held:
            self._release(entry, command.time_s)
        # The link may have reordered the steps. They take one another's places.
        places, steps = {e.number for e in held}, iter(sorted(held, key=lambda e: e.stored.step))
        ordered = [next(steps) if e.number in places else e for e in self.entries.values()]
        self.entries = {entry.number: entry for entry in ordered}
        self.revision += 1

    def _release(self, entry: _Entry, start_s: float) -> None:
        stored = entry.stored
        entry.dated = bool(start_s) or not stored.relative
        entry.due_s = stored.time_s + ((start_s or self._clock.elapsed_s) if stored.relative else 0)

    def _require_future(self, date_s: float) -> None:
        if (ago_s := self._clock.time_s - date_s) > _ROUNDING_S:
            raise RejectedError(f"that time passed {ago_s:.1f} s ago, by the spacecraft's clock")

    def _stop(self, command: StopSequence) -> None:
        steps = (self._held if command.held_only else self._steps_of)(command.sequence)
        if not steps:
            raise RejectedError(f"no steps of sequence {command.sequence!r} are stored")
        self._cancel(steps)

    def _delete(self, command: DeleteScheduled) -> None:
        if command.number not in self.entries:
            raise RejectedError(f"no stored command has number {command.number}")
        self._cancel([self.entries[command.number]])

    def _list(self, command: ListSchedule) -> None:
        for entry in self.entries.values():
            listed = Scheduled(
                number=entry.number,
                due_s=self._clock.time_s - self._late_s(entry),
                command=entry.name,
                sequence=entry.stored.sequence,
                packet=entry.stored.packet,
            )
            self._downlink.send(listed, self._commands.source)
        self._downlink.send(ScheduleSize(stored=len(self.entries)), self._commands.source)

    def _steps_of(self, sequence: str) -> list[_Entry]:
        return [e for e in self.entries.values() if sequence and e.stored.sequence == sequence]

    def _held(self, sequence: str) -> list[_Entry]:
        source = self._commands.source
        return [e for e in self._steps_of(sequence) if e.due_s is None and e.source == source]

    def _cancel(self, entries: list[_Entry], reason: str = "it was deleted by command") -> None:
        self._remove(entries)
        for entry in entries:
            self._commands.report_unrun(entry.stored.packet, reason)

    def _remove(self, entries: list[_Entry]) -> None:
        for entry in entries:
            del self.entries[entry.number]
            self.revision += 1
