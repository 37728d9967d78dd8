"""The screen of `sunline watch`, drawn from the latest packets."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol

from rich.console import Console, Group, RenderableType
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from sunline.describe.typed_values import printable, show_date
from sunline.operate.limits import Limit
from sunline.operate.monitor_list import monitor_table, nearest_first
from sunline.operate.readouts import Readout, readouts_of
from sunline.operate.session import STALE_AFTER_S, Heard
from sunline.operate.trends import Trends
from tlm_cmd.declarations import Severity
from tlm_cmd.dictionary import Decoded

# A slow packet's figures are marked with their age once it passes this.
OLD_AFTER_S = 12.0
# Safehold reports in every cycle that it is in control, and the slowest cycle is a second.
_SAFEHOLD_LINGERS_S = 2.5

_LABEL_WIDTH = 14
_MONITORS_UNLIMITED = 5
_SEVERITY_STYLES = {Severity.LOW: "yellow", Severity.MEDIUM: "yellow", Severity.HIGH: "bold red"}


class Known(Protocol):
    """What a `Follower` has found out."""

    limits: dict[str, Limit]
    problem: str

    @property
    def name(self) -> str: ...

    @property
    def parts(self) -> Collection[str]: ...


class Screen:
    def __init__(
        self,
        address: str,
        latest: Mapping[str, Heard],
        events: Sequence[Decoded],
        now_s: float,
        known: Known,
        trends: Trends,
    ) -> None:
        self._address = address
        self._latest = latest
        self._events = events
        self._now_s = now_s
        self._name, self._limits, self._problem = known.name, known.limits, known.problem
        self._parts = known.parts
        self._trends = trends

    @property
    def is_live(self) -> bool:
        return self._age_s(self._latest.keys() - {"link_refusal"}) < STALE_AFTER_S

    def headline(self) -> Text:
        if not self.is_live:
            return Text(f" {self._silence()} ", "bold white on red")
        newest = max(self._latest.values(), key=lambda heard: heard.at_s)
        who = f"{self._name} at {self._address}" if self._name else self._address
        line = Text(printable(f"{who}  {show_date(math.floor(newest.packet.time_s))}  "), "bold")
        if self._age_s(["pong", "attitude", "status"]) < STALE_AFTER_S:
            return line.append(" LIVE ", "black on green")
        return line.append(" MAIN PROCESS SILENT ", "white on red")

    def figures(self, width: int = 0) -> Table:
        """With their trends, if they fit in `width`."""
        grid = Table.grid(padding=(0, 1))
        grid.add_column(style="bold", width=_LABEL_WIDTH)
        grid.add_column(style="" if self.is_live else "dim")
        rows = list(self._rows())
        for _, packet, text in rows:
            if OLD_AFTER_S < (age_s := self._age_s([packet])) < math.inf and self.is_live:
                text.append(f"  ({age_s:.0f} s ago)", "dim")
        places = {readout.label: readout.places for readout in self._readouts()}
        widest = max((text.cell_len for label, _, text in rows if label in places), default=0)
        lines = self._trends.lines(places, width - _LABEL_WIDTH - widest - 3)
        for label, _, text in rows:
            if label in lines:
                text.pad_right(widest + 2 - text.cell_len)
                text.append(lines[label], "cyan")
            grid.add_row(label, text)
        return grid

    def sizes(self) -> dict[str, float]:
        """What the trends follow: a scalar, a vector's length, or the largest in a list."""
        sizes = {}
        for readout in self._readouts() if self.is_live else ():
            values = self._values(readout)
            if readout.device:
                sizes[readout.label] = max(map(abs, values), default=math.nan)
            else:
                sizes[readout.label] = values[0] if len(values) == 1 else math.hypot(*values)
        return sizes

    def drawn(self, console: Console, height: int | None = None) -> RenderableType:
        """The monitors and the events share the lines that are left. With no height, all events."""
        parts: list[RenderableType] = [self.headline(), self.figures(console.width)]
        monitors = self._record("monitors")
        nearest = nearest_first(monitors, self._limits) if monitors else []
        monitor_lines, event_lines = _MONITORS_UNLIMITED, len(self._events)
        if height is not None:
            free = height - len(console.render_lines(Group(*parts))) - 2
            monitor_lines = min(max(free // 3, free - event_lines, 0), len(nearest))
            event_lines = free - monitor_lines + (not monitor_lines)
        if shown := nearest[:monitor_lines]:
            table = monitor_table(shown, console.options.ascii_only)
            parts += [Rule("Nearest their limits", style="dim"), table]
        lines = [event_line(e) for e in self._events[-event_lines:]] if event_lines > 0 else []
        for line in lines:
            line.no_wrap, line.overflow = height is not None, "ellipsis"
        return Group(*parts, Rule("Events", style="dim"), *lines)

    def _silence(self) -> str:
        if self._age_s(["link_refusal"]) < STALE_AFTER_S:
            return printable(f"REFUSED by {self._address}: {self._record('link_refusal').reason}")
        if not self._latest:
            return f"WAITING: no telemetry yet from {self._address}"
        return f"STALE: no telemetry from {self._address} for {self._age_s(self._latest):.0f} s"

    def _rows(self) -> Iterable[tuple[str, str, Text]]:
        safehold, attitude = self._record("safehold"), self._record("attitude")
        newest_s = self._age_s(self._latest)
        if self._problem:
            yield "Not known", "", Text(printable(self._problem), "yellow")
        if safehold and self._age_s(["safehold"]) - newest_s < _SAFEHOLD_LINGERS_S:
            note = f"flown by Safehold; main process restarts: {safehold.restarts}"
            yield "Mode", "safehold", Text(printable(f"{safehold.mode} ({note})"), "bold red")
        elif attitude:
            yield "Mode", "attitude", Text(printable(f"{attitude.mode}  {attitude.submode}"))
        for readout in self._readouts():
            yield readout.label, readout.packet, self._reading(readout)
        if devices := self._record("devices"):
            yield "Devices", "devices", _states(devices.name, devices.state, "ok", ())
        if monitors := self._record("monitors"):
            quiet = ("stale", "disabled")
            yield "Monitors", "monitors", _states(monitors.name, monitors.state, "pass", quiet)
        if executive := self._record("executive"):
            yield "Cycle", "executive", _timing(executive)
        yield from self._commands()
        if counters := self._record("counters"):
            yield "Counters", "counters", _nonzero(zip(counters.name, counters.count, strict=False))
        if serial := self._record("serial"):
            yield "Serial", "serial", _nonzero(_serial_faults(serial))

    def _commands(self) -> Iterable[tuple[str, str, Text]]:
        """The first release sends only `status`, which does not tell whose commands it counts."""
        status, counts = self._record("status"), self._record("command_counts")
        malformed = f", {status.malformed_packets} malformed" if status else ""
        if counts:
            text = Text(f"{counts.done} done, {counts.rejected} rejected{malformed}")
            yield "Commands", "command_counts", text.append(f"; tools' own: {counts.tools}", "dim")
        elif status:
            text = Text(f"{status.commands_done} done, {status.commands_rejected} rejected")
            yield "Commands", "status", text.append(f"{malformed}, the tools' own among them")
        schedule = self._record("schedule_state")
        if schedule and (schedule.stored or not schedule.enabled):
            text = Text(f"{schedule.stored} stored")
            text.append("" if schedule.enabled else "  DISABLED", "bold red")
            yield "Schedule", "schedule_state", text

    def _readouts(self) -> list[Readout]:
        return readouts_of({name: type(self._record(name)) for name in self._latest}, self._parts)

    def _values(self, readout: Readout) -> list[float]:
        value = getattr(self._record(readout.packet), readout.key)
        return [each * readout.scale for each in (value if isinstance(value, tuple) else [value])]

    def _reading(self, readout: Readout) -> Text:
        values, record = self._values(readout), self._record(readout.packet)
        if readout.words and math.isfinite(values[0]):
            return Text(readout.words(values[0]))
        text = _numbers(values, readout.places, readout.unit)
        in_use = getattr(record, readout.in_use) if readout.in_use else ()
        used = enumerate(in_use if isinstance(in_use, tuple) else [in_use], start=1)
        if unused := [f"{readout.device}{number}" for number, is_used in used if not is_used]:
            text.append(f"  not in use: {' '.join(unused)}", "bold red")
        return text

    def _record(self, packet: str) -> Any:
        heard = self._latest.get(packet)
        return heard and heard.packet.record

    def _age_s(self, packets: Iterable[str]) -> float:
        times_s = [self._latest[name].at_s for name in packets if name in self._latest]
        return self._now_s - max(times_s, default=-math.inf)


def event_line(event: Decoded) -> Text:
    message = event.record.values()["message"]
    style = next((style for level, style in _SEVERITY_STYLES.items() if level == event.subtype), "")
    return Text(f"{show_date(math.floor(event.time_s))[11:19]} {printable(message)}", style)


def _numbers(values: Iterable[float], places: int, unit: str) -> Text:
    cells = [f"{value:9.{places}f}" if math.isfinite(value) else "  unknown" for value in values]
    return Text(f"{' '.join(cells)} {unit}")


def _states(names: Sequence[str], states: Sequence[str], good: str, quiet: Sequence[str]) -> Text:
    """Counts of what needs no attention, and the names of what does."""
    text = Text(", ".join(f"{states.count(s)} {s}" for s in (good, *quiet) if s in states))
    for state in sorted(set(states) - {good, *quiet}):
        named = " ".join(name for name, each in zip(names, states, strict=False) if each == state)
        text.append(printable(f"  {state}: {named}"), "bold red")
    return text


def _timing(executive: Any) -> Text:
    tasks = dict(zip(executive.task, executive.task_time_s, strict=False))
    text = Text(f"tasks {sum(tasks.values()) * 1e3:.1f} ms")
    if not executive.real_time:
        return text.append(", in lockstep with the simulator")
    text.append(
        f", busy {executive.busy_s * 1e3:.1f} ms, late {executive.lateness_s * 1e3:.1f} ms, "
    )
    return text.append(f"{executive.overruns} overruns", "bold red" if executive.overruns else "")


def _serial_faults(serial: Any) -> Iterable[tuple[str, int]]:
    for kind in ("failures", "bad_frames", "late_answers", "port_losses"):
        for name, count in zip(serial.name, getattr(serial, kind), strict=False):
            yield f"{name} {kind}", count


def _nonzero(counts: Iterable[tuple[str, int]]) -> Text:
    shown = ", ".join(f"{name.replace('_', ' ')} {count}" for name, count in counts if count)
    return Text(printable(shown), "yellow") if shown else Text("no faults or drops")
