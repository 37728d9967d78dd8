"""The scripted ground station: it uplinks a scenario's commands, and reads what comes down."""

import re
import struct
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fsw.handover import TASK_FAILED, SafeholdStatus
from fsw.maths.quaternions import UNKNOWN_ATTITUDE
from fsw.services.commands import CommandDone, CommandRejected
from fsw.services.modes import MODE_CHANGED
from fsw.services.status import Attitude
from sunline.simulate.scenario.uplink import Transmission, first_tick_at
from tlm_cmd.declarations import (
    HOUSEKEEPING_SERVICE,
    STRUCTURE_ID_BYTES,
    EventReport,
    Severity,
)
from tlm_cmd.dictionary import Dictionary, command_bytes
from tlm_cmd.packets import SERVICE_OFFSET, TELEMETRY_DATA_OFFSET, PacketError

SCENARIO_SOURCE = 1
MAX_EVENTS_KEPT = 2000
# Of the main process's periodic packets.
PACKETS_READ = frozenset([Attitude.packet_name])

_ID_AT = TELEMETRY_DATA_OFFSET
_VALUES_AT = _ID_AT + STRUCTURE_ID_BYTES
_QUATERNION = struct.Struct(">4d")
_ESTIMATE_AT = _VALUES_AT + Attitude.offsets["q_body_from_gci"]


class LoggedEvent(NamedTuple):
    time_s: float
    severity: str
    name: str
    message: str


# Both packets begin with the mode. Safehold's comes later in a cycle, and so has the last word.
_ATTITUDE_ID = int.from_bytes(Attitude.prefix)
_SAFEHOLD_ID = int.from_bytes(SafeholdStatus.prefix)
_MODE_END = _VALUES_AT + Attitude.fields["mode"].size
_MODE_CHANGE = re.compile(MODE_CHANGED.template.format(old=r"\w+", new=r"(?P<new>\w+)", reason=""))


class Station:
    def __init__(
        self,
        dictionary: Dictionary,
        plan: Sequence[Transmission],
        period_s: float,
        on_event: Callable[[float, str], None],
    ) -> None:
        self._dictionary = dictionary
        self._plan = plan
        self._due = deque((first_tick_at(each.at_s, period_s), n) for n, each in enumerate(plan))
        self._on_event = on_event
        self._sequence = 0
        self._awaited: dict[int, int] = {}
        self._reasons: dict[int, str] = {}
        self._task_failures: list[str] = []
        self._mode_field, self._mode_name = b"", ""
        self.mode = ""
        self.estimate: tuple[float, ...] = UNKNOWN_ATTITUDE
        self.events: list[LoggedEvent] = []

    def uplink(self, tick: int) -> list[bytes]:
        packets = []
        while self._due and self._due[0][0] <= tick:
            _, index = self._due.popleft()
            for command in self._plan[index].commands:
                self._sequence += 1
                packets.append(command_bytes(command, self._sequence, SCENARIO_SOURCE))
                self._awaited[int.from_bytes(packets[-1][:4])] = index
        return packets

    def downlink(self, time_s: float, packets: Sequence[bytes]) -> None:
        """Housekeeping is most of the traffic, so only the two fields needed are taken from it."""
        self.estimate = UNKNOWN_ATTITUDE
        for raw in packets:
            if len(raw) < _VALUES_AT or raw[SERVICE_OFFSET] != HOUSEKEEPING_SERVICE:
                self._read(time_s, raw)
                continue
            structure = raw[_ID_AT] << 8 | raw[_ID_AT + 1]
            if structure == _ATTITUDE_ID:
                self.estimate = _QUATERNION.unpack_from(raw, _ESTIMATE_AT)
            if structure in (_ATTITUDE_ID, _SAFEHOLD_ID):
                self.mode = self._mode_named(raw[_VALUES_AT:_MODE_END])

    def problems(self) -> list[str]:
        """Whatever fails a run apart from its checks."""
        unsent, unanswered = {index for _, index in self._due}, set(self._awaited.values())
        problems = list(self._task_failures)
        for index, each in enumerate(self._plan):
            if each.optional:
                continue
            what = f"{each.label} at {each.at_s:g} s"
            if index in self._reasons:
                problems += (
                    [] if each.expect_rejected else [f"{what} was rejected: {self._reasons[index]}"]
                )
            elif index in unsent:
                problems.append(f"{what} was never sent: the run ended first")
            elif index in unanswered:
                problems.append(f"{what} got no verdict")
            elif each.expect_rejected:
                problems.append(f"{what} was accepted, and the scenario expects it to be rejected")
        return problems

    def _mode_named(self, field: bytes) -> str:
        if field != self._mode_field:
            self._mode_field, self._mode_name = field, field.rstrip(b"\0").decode(errors="replace")
        return self._mode_name

    def _read(self, time_s: float, raw: bytes) -> None:
        try:
            _, record, subtype, destination = self._dictionary.read_telemetry(raw)
        except PacketError:
            return
        if isinstance(record, EventReport):
            self._log(time_s, record, Severity(subtype))
        elif isinstance(record, CommandDone | CommandRejected) and destination == SCENARIO_SOURCE:
            index = self._awaited.pop(record.request, None)
            if index is not None and isinstance(record, CommandRejected):
                self._reasons.setdefault(index, record.reason)

    def _log(self, time_s: float, report: EventReport, severity: Severity) -> None:
        self._on_event(time_s, report.message)
        # The `attitude` packet may have been slowed down.
        if report.number == MODE_CHANGED.number and (change := _MODE_CHANGE.match(report.message)):
            self.mode = change["new"]
        if report.number == TASK_FAILED.number and not self._task_failures:
            self._task_failures.append(f"at {time_s:g} s: {report.message}")
        if len(self.events) < MAX_EVENTS_KEPT:
            event = self._dictionary.events.get(report.number)
            self.events.append(
                LoggedEvent(
                    time_s, severity.name.lower(), event.name if event else "", report.message
                )
            )
