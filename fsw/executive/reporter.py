"""Sends the executive's own packets: timings, counters and events from outside the cores."""

import os
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from fsw.executive.executive import Cycle
from fsw.executive.pacer import Pacer
from fsw.executive.timing import TASKS
from fsw.executive_packets import MAX_COUNTERS, TIME_LOST, ExecutiveCounters, ExecutiveStatus
from fsw.services.clock import Clock
from fsw.services.downlink import Downlink
from tlm_cmd.declarations import Event, Telemetry
from tlm_cmd.packets import EXECUTIVE_APID

_STATUSES_PER_REPORT = 5
# A lockstep run may be far faster than real time.
_LEAST_INTERVAL_S = 0.5
_MAX_WAITING = 64
# One skipped tick is only counted, as an overrun. After this many the actuators have gone idle.
_STALL_TICKS = 2
COUNT_MASK = 0xFFFFFFFF


class Reporter:
    """`reports` are asked for a packet about every five seconds."""

    def __init__(
        self,
        period_s: float,
        sinks: Sequence[Callable[[bytes], None]],
        counters: Mapping[str, Callable[[], int]],
    ) -> None:
        self._sinks = sinks
        self._counters = counters
        self._clock = Clock(period_s)
        self._downlink = Downlink(self._clock, EXECUTIVE_APID)
        self._events: deque[tuple[Event, dict[str, object]]] = deque(maxlen=_MAX_WAITING)
        self._records: deque[Telemetry] = deque(maxlen=_MAX_WAITING)
        self._ticks_apart = round(1 / period_s)
        self._due_tick, self._due_at = 0, 0.0
        self._statuses = 0
        self._lateness_s = self._busy_s = 0.0
        self._task_times_s = (0.0,) * len(TASKS)
        self.reports: list[Callable[[], Telemetry]] = [self._counted]
        self.pacer: Pacer | None = None
        self.main_pid: Callable[[], int] = os.getpid

    def event(self, event: Event, **details: object) -> None:
        """From any thread. It is sent at the end of the cycle."""
        self._events.append((event, details))

    def send(self, record: Telemetry) -> None:
        """It is dated and sent at the end of the cycle."""
        self._records.append(record)

    def observe(self, cycle: Cycle) -> None:
        if cycle.reply.answer is not None:
            self._clock.offset_s = cycle.reply.answer.clock_offset_s
        self._clock.advance(cycle.frame)
        if cycle.reply.task_times_s:
            self._task_times_s = tuple(map(max, self._task_times_s, cycle.reply.task_times_s))
        if self.pacer is not None:
            if self._clock.skipped >= _STALL_TICKS:
                self.event(TIME_LOST, lost_s=self._clock.skipped * self._clock.period_s)
            self._lateness_s = max(self._lateness_s, self.pacer.lateness_s)
            self._busy_s = max(self._busy_s, self.pacer.since_deadline_s())
        while self._events:
            event, details = self._events.popleft()
            self._downlink.event(event, **details)
        while self._records:
            self._downlink.send(self._records.popleft())
        if cycle.frame.tick >= self._due_tick and time.monotonic() >= self._due_at:
            self._due_tick = cycle.frame.tick + self._ticks_apart
            self._due_at = time.monotonic() + _LEAST_INTERVAL_S
            self._send_housekeeping()
        for packet in self._downlink.take():
            for sink in self._sinks:
                sink(packet)

    def _send_housekeeping(self) -> None:
        self._downlink.send(
            ExecutiveStatus(
                safehold_pid=os.getpid(),
                main_pid=self.main_pid(),
                real_time=self.pacer is not None,
                cycles=self._clock.cycles & COUNT_MASK,
                overruns=self.pacer.overruns if self.pacer else 0,
                lateness_s=self._lateness_s,
                busy_s=self._busy_s,
                task=TASKS,
                task_time_s=self._task_times_s,
            )
        )
        self._lateness_s = self._busy_s = 0.0
        self._task_times_s = (0.0,) * len(TASKS)
        if self._statuses % _STATUSES_PER_REPORT == 0:
            for report in self.reports:
                self._downlink.send(report())
        self._statuses += 1

    def _counted(self) -> ExecutiveCounters:
        names = tuple(self._counters)[:MAX_COUNTERS]
        return ExecutiveCounters(
            name=names, count=tuple(self._counters[name]() & COUNT_MASK for name in names)
        )
