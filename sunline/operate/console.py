"""The screen of `sunline watch`, drawn from the latest packets."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from sunline.describe.typed_values import printable, show_date
from sunline.operate.session import Heard
from tlm_cmd.declarations import Severity
from tlm_cmd.dictionary import Decoded

# A live main process answers the session's pings, whatever the telemetry table says.
STALE_AFTER_S = 5.0
# A slow packet's figures are marked with their age once it passes this.
OLD_AFTER_S = 12.0
# Safehold reports in every cycle that it is in control, and the slowest cycle is a second.
_SAFEHOLD_LINGERS_S = 2.5

_RPM = 60 / math.tau
_LABEL_WIDTH = 10
_SEVERITY_STYLES = {Severity.LOW: "yellow", Severity.MEDIUM: "yellow", Severity.HIGH: "bold red"}


class Screen:
    def __init__(
        self, address: str, latest: Mapping[str, Heard], events: Sequence[Decoded], now_s: float
    ) -> None:
        self._address = address
        self._latest = latest
        self._events = events
        self._now_s = now_s

    @property
    def is_live(self) -> bool:
        return self._age_s(self._latest.keys() - {"link_refusal"}) < STALE_AFTER_S

    def headline(self) -> Text:
        if not self.is_live:
            return Text(f" {self._silence()} ", "bold white on red")
        newest = max(self._latest.values(), key=lambda heard: heard.at_s)
        status = self._record("status")
        who = f"{status.spacecraft} at {self._address}" if status else self._address
        line = Text(printable(f"{who}  {show_date(math.floor(newest.packet.time_s))}  "), "bold")
        if self._age_s(["pong", "attitude", "status"]) < STALE_AFTER_S:
            return line.append(" LIVE ", "black on green")
        return line.append(" MAIN PROCESS SILENT ", "white on red")

    def figures(self) -> Table:
        grid = Table.grid(padding=(0, 1))
        grid.add_column(style="bold", width=_LABEL_WIDTH)
        grid.add_column(style="" if self.is_live else "dim")
        for label, packet, text in self._rows():
            if OLD_AFTER_S < (age_s := self._age_s([packet])) < math.inf and self.is_live:
                text.append(f"  ({age_s:.0f} s ago)", "dim")
            grid.add_row(label, text)
        return grid

    def drawn(self, event_lines: int) -> RenderableType:
        recent = self._events[-event_lines:] if event_lines > 0 else []
        lines = [event_line(event) for event in recent]
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
        return Group(self.headline(), self.figures(), Rule("Events", style="dim"), *lines)

    def _silence(self) -> str:
        if self._age_s(["link_refusal"]) < STALE_AFTER_S:
            return printable(f"REFUSED by {self._address}: {self._record('link_refusal').reason}")
        if not self._latest:
            return f"WAITING: no telemetry yet from {self._address}"
        return f"STALE: no telemetry from {self._address} for {self._age_s(self._latest):.0f} s"

    def _rows(self) -> Iterable[tuple[str, str, Text]]:
        safehold, attitude = self._record("safehold"), self._record("attitude")
        newest_s = self._age_s(self._latest)
        if safehold and self._age_s(["safehold"]) - newest_s < _SAFEHOLD_LINGERS_S:
            note = f"flown by Safehold; main process restarts: {safehold.restarts}"
            yield "Mode", "safehold", Text(printable(f"{safehold.mode} ({note})"), "bold red")
        elif attitude:
            yield "Mode", "attitude", Text(printable(f"{attitude.mode}  {attitude.submode}"))
        if attitude:
            rates = map(math.degrees, attitude.rate_rad_s)
            yield "Sun angle", "attitude", _numbers([attitude.sun_angle_deg], 3, "deg")
            yield "Rates", "attitude", _numbers(rates, 4, "deg/s")
            yield "Momentum", "attitude", _numbers(attitude.momentum_nms, 3, "Nms")
        yield from self._wheels()
        if devices := self._record("devices"):
            yield "Devices", "devices", _states(devices.name, devices.state, "ok", ())
        if monitors := self._record("monitors"):
            quiet = ("stale", "disabled")
            yield "Monitors", "monitors", _states(monitors.name, monitors.state, "pass", quiet)
        if executive := self._record("executive"):
            yield "Cycle", "executive", _timing(executive)
        if status := self._record("status"):
            counts = (
                f"{status.commands_done} done, {status.commands_rejected} rejected, "
                f"{status.malformed_packets} malformed"
            )
            yield "Commands", "status", Text(counts)
        if counters := self._record("counters"):
            yield "Counters", "counters", _nonzero(zip(counters.name, counters.count, strict=False))
        if serial := self._record("serial"):
            yield "Serial", "serial", _nonzero(_serial_faults(serial))

    def _wheels(self) -> Iterable[tuple[str, str, Text]]:
        """A spacecraft with several has a `wheels` packet; one with a single wheel, `actuators`."""
        if wheels := self._record("wheels"):
            yield "Wheels", "wheels", _speeds(wheels.speed_rad_s, wheels.in_use)
        elif (actuators := self._record("actuators")) and "wheel_speed_rad_s" in actuators.fields:
            yield (
                "Wheel",
                "actuators",
                _speeds([actuators.wheel_speed_rad_s], [actuators.wheel_in_use]),
            )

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


def _speeds(speeds_rad_s: Iterable[float], in_use: Sequence[bool]) -> Text:
    text = _numbers((speed * _RPM for speed in speeds_rad_s), 1, "rpm")
    if unused := [f"rwa{number}" for number, used in enumerate(in_use, start=1) if not used]:
        text.append(f"  not in use: {' '.join(unused)}", "bold red")
    return text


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
