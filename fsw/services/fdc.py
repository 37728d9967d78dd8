"""Failure detection and correction: monitors measure, and table rules decide and respond.

A monitor passes when its measure is within the limit, fails when it is beyond, and is stale
when it has nothing to judge. A measure of NaN fails. Failing for the rule's persistence trips it.
Of the responses that trip together, the highest ranked comes first.

A wrong table makes sound devices look faulty, so a patch on trial is the first suspect: a trip
rolls it back, and a device is dropped only if it trips again. Other responses do not wait.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from fsw.services.clock import Clock
from fsw.services.commands import CommandRouter, RejectedError
from fsw.services.downlink import Downlink
from fsw.services.monitors import DROP, REPORT_ONLY, Measure, Monitor, Runs
from fsw.services.rate_groups import RateGroups
from fsw.services.watch import MONITOR_STATES, Watch
from tlm_cmd.declarations import Command, Event, Severity, Table, Telemetry
from tlm_cmd.fields import choice, flag, integer, reading, text, unknown_name

MAX_MONITORS = 48
ALL_MONITORS = "all"
# A smoothed measure takes time to forget a bad table. For this long after a roll-back, one that
# is still falling drops no device.
_SETTLING_S = 30.0

# Called with the suspect device and the reason.
Response = Callable[[str, str], None]


class EnableMonitor(Command, name="enable_monitor", service=131, subtype=3):
    """Switch a monitor on or off until the next start. The `fdc` table holds the lasting choice."""

    monitor: str = text("Monitor name, or `all`")
    enabled: bool = flag("Whether it runs")


class ResetMonitor(Command, name="reset_monitor", service=131, subtype=4):
    """Clear a monitor's persistence and its count of trips."""

    monitor: str = text("Monitor name, or `all`")


class MonitorStatus(Telemetry, name="monitors", structure=4):
    """The state of each failure monitor."""

    name: tuple[str, ...] = text("Monitor name", up_to=MAX_MONITORS)
    state: tuple[str, ...] = choice("In this cycle", MONITOR_STATES, up_to=MAX_MONITORS)
    value: tuple[float, ...] = reading("Its measure, in its limit's unit", up_to=MAX_MONITORS)
    trips: tuple[int, ...] = integer("Trips since its last reset", up_to=MAX_MONITORS)


MONITOR_TRIPPED = Event(
    40,
    "monitor_tripped",
    Severity.HIGH,
    "Monitor {monitor} tripped{suspect}: {value:.4g} against {limit:g}{unit}; response {action}",
)
MONITOR_NAN = Event(
    55, "monitor_nan", Severity.MEDIUM, "Monitor {monitor} measured NaN, which counts as failing"
)


# The monitor, its value and its suspect.
_Trip = tuple[Watch, float, str]


def _precedence(trip: _Trip) -> tuple[int, float]:
    return trip[0].rule.rank, trip[1]


def _exceeds(finding: dict[str, float], limit: float) -> bool:
    for value in finding.values():  # noqa: SIM110 (spares each monitor a generator)
        if not value <= limit:
            return True
    return False


class Fdc:
    """Runs the monitors in the order of their rows, and at most one response in a cycle.

    A monitor that gathers evidence of its own adds a way to clear it to `on_roll_back`.
    """

    def __init__(
        self,
        monitors: Sequence[str],
        groups: RateGroups,
        clock: Clock,
        commands: CommandRouter,
        downlink: Downlink,
    ) -> None:
        self._places = {name: place for place, name in enumerate(monitors)}
        self._groups = groups
        self._clock = clock
        self._downlink = downlink
        self._watches: dict[str, Watch] = {}
        self._running: list[Watch] = []
        self._responses: dict[str, Response] = {REPORT_ONLY: lambda suspect, reason: None}
        self._roll_back: Callable[[str], None] | None = None
        self._settled_at_s = -math.inf
        self.on_roll_back: list[Callable[[], None]] = []
        commands.handle(EnableMonitor, self._enable)
        commands.handle(ResetMonitor, self._reset)

    def watch(self, measures: Mapping[Monitor, Measure], table: type[Table] | None = None) -> None:
        """`table` has their rules. By default `fdc` has, and one with no row there is not run."""
        for monitor, measure in measures.items():
            if table is not None:
                self._places[monitor.name] = len(self._places)
            if monitor.name in self._places:
                watch = Watch(monitor, measure, table.table_name if table else "fdc")
                self._watches[monitor.name] = watch
        self._watches = {n: self._watches[n] for n in self._places if n in self._watches}

    def respond(self, action: str, suspect: str, reason: str) -> None:
        self._responses[action](suspect, reason)

    def respond_with(self, responses: Mapping[str, Response]) -> None:
        self._responses |= responses

    def read_rules(self, tables: Mapping[str, Table]) -> None:
        for watch in self._watches.values():
            watch.read_rule(tables[watch.table_name])
        self._choose_running()

    def step(self) -> None:
        cycle = self._clock.cycles - 1
        tripped: list[_Trip] = []
        for watch in self._running:
            if watch.cycles_apart > 1 and not watch.is_due(cycle):
                continue
            watch.finding = finding = watch.measure()
            if finding and _exceeds(finding, watch.rule.limit):
                tripped += self._persist(watch, finding)
            elif watch.failing_s:
                watch.forget()
        if tripped:
            # The rest may be symptoms of the same fault. If not, they trip in the next cycle.
            self._trip(*max(tripped, key=_precedence))

    def forget(self, device: str) -> None:
        """Start afresh on a device that has been restored."""
        for watch in self._watches.values():
            watch.forget_suspect(device)

    def rearm(self) -> None:
        """Let standing failures trip again, as when a command has undone their response."""
        for watch in self._watches.values():
            if watch.rule.action != REPORT_ONLY and watch.tripped:
                watch.forget()

    def suspect_patch(self, roll_back: Callable[[str], None] | None) -> None:
        """Say how to roll back what is on trial, given a reason; or None when nothing is."""
        if self._roll_back is None:
            for watch in self._watches.values():
                watch.failing_before_patch = set(watch.failing_s)
        self._roll_back = roll_back

    def doubts_patch(self) -> bool:
        """Whether a monitor is failing in a way that the patch on trial could explain."""
        return any(
            watch.may_blame_patch(suspect) for watch in self._running for suspect in watch.failing_s
        )

    def forget_patch(self) -> None:
        """Discard the evidence against devices that was gathered with the tables rolled back."""
        self._settled_at_s = self._clock.elapsed_s + _SETTLING_S
        for watch in self._watches.values():
            if watch.rule.action == DROP:
                watch.fading_from.clear()
                for suspect in [each for each in watch.failing_s if watch.may_blame_patch(each)]:
                    watch.forget_suspect(suspect)
        for listener in self.on_roll_back:
            listener()

    def report(self) -> MonitorStatus:
        watches = list(self._watches.values())[:MAX_MONITORS]
        return MonitorStatus(
            name=tuple(self._watches)[:MAX_MONITORS],
            state=tuple([watch.state() for watch in watches]),
            value=tuple([watch.worst() for watch in watches]),
            trips=tuple([watch.trips for watch in watches]),
        )

    def _persist(self, watch: Watch, finding: dict[str, float]) -> list[_Trip]:
        if not watch.nan_reported and any(map(math.isnan, finding.values())):
            watch.nan_reported = True
            self._downlink.event(MONITOR_NAN, monitor=watch.monitor.name)
        if self._clock.elapsed_s < self._settled_at_s and watch.rule.action == DROP:
            watch.excuse_fading(finding)
        # A slow monitor that is failing runs in every cycle.
        period_s = self._clock.period_s * (1 if watch.is_slow else watch.cycles_apart)
        return [(watch, finding[suspect], suspect) for suspect in watch.persist(finding, period_s)]

    def _trip(self, watch: Watch, value: float, suspect: str) -> None:
        watch.tripped.add(suspect)
        watch.trips += 1
        monitor, rule = watch.monitor, watch.rule
        reason = monitor.reason
        blames_patch = rule.action != REPORT_ONLY and watch.may_blame_patch(suspect)
        roll_back = self._roll_back if blames_patch else None
        spared = roll_back is not None and rule.action == DROP
        self._downlink.event(
            MONITOR_TRIPPED,
            monitor=monitor.name,
            suspect=f" on {suspect}" if suspect else "",
            value=value,
            limit=rule.limit,
            unit=f" {monitor.unit}".rstrip(),
            action="roll_back" if spared else rule.action,
        )
        if roll_back is not None:
            roll_back(reason)
        if not spared:
            self.respond(rule.action, suspect, reason)

    def _named(self, name: str) -> list[Watch]:
        if name == ALL_MONITORS:
            return list(self._watches.values())
        if name not in self._watches:
            raise RejectedError(unknown_name("monitor", name, self._watches))
        return [self._watches[name]]

    def _enable(self, command: EnableMonitor) -> None:
        for watch in self._named(command.monitor):
            watch.enable(command.enabled)
        self._choose_running()

    def _reset(self, command: ResetMonitor) -> None:
        for watch in self._named(command.monitor):
            watch.forget()
            watch.trips = 0

    def _choose_running(self) -> None:
        self._running = [watch for watch in self._watches.values() if watch.enabled]
        slow_turns = 0
        for watch in self._running:
            if watch.is_slow:
                watch.cycles_apart = self._groups.slow_monitors.cycles_apart
                watch.turn, slow_turns = slow_turns, slow_turns + 1
            elif watch.monitor.runs is Runs.WITH_THE_FILTER:
                watch.cycles_apart = self._groups.filter.cycles_apart
