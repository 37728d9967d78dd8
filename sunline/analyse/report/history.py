"""What happened when: modes, events, and the time axis that they share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array
from tlm_cmd.declarations import Severity
from tlm_cmd.packets import MAIN_APID, TelemetryPacket

MAX_SPANS = 5000
MAX_EVENTS = 2000

# Larger steps than these are the clock being set, not packets out of order or a gap in contact.
_MOST_BACK_S, _MOST_FORWARD_S = 30.0, 30 * 86400.0


class TimeAxis:
    """Seconds from `epoch_s`, or from the first packet, carried on across a change of clock."""

    def __init__(self, epoch_s: float | None) -> None:
        self.epoch_s = epoch_s
        self.end_s = 0.0
        self.clock_changes = 0

    def place(self, packets: Iterable[TelemetryPacket]) -> Iterator[TelemetryPacket]:
        zero_s, last_s = self.epoch_s, 0.0
        for packet in packets:
            if zero_s is None:
                zero_s = self.epoch_s = packet.time_s
            time_s = packet.time_s - zero_s
            if not -_MOST_BACK_S <= time_s - last_s <= _MOST_FORWARD_S:
                # The other processes learn of a new clock from the main one, a cycle later.
                if packet.apid == MAIN_APID:
                    zero_s = packet.time_s - last_s
                    self.clock_changes += 1
                time_s = last_s
            last_s = time_s
            self.end_s = max(self.end_s, time_s)
            # A packet's clock ticks in 2^-16 s, which would show 0.2 s as 0.19999695.
            yield packet._replace(time_s=round(time_s, 4))


class Spans:
    """When a label, such as the mode, changed."""

    def __init__(self) -> None:
        self.starts_s: list[float] = []
        self.labels: list[str] = []
        self.overflowed = False

    def add(self, times: Array, labels: NDArray[np.str_]) -> None:
        before = np.append(self.labels[-1] if self.labels else "\n", labels[:-1])
        changes = np.flatnonzero(labels != before)
        room = MAX_SPANS - len(self.labels)
        self.overflowed |= len(changes) > room
        self.starts_s += times[changes[:room]].tolist()
        self.labels += labels[changes[:room]].tolist()

    def within(self, labels: Sequence[str], times: Array) -> NDArray[np.bool_]:
        chosen = np.array([False, *[label in labels for label in self.labels]])
        return chosen[np.searchsorted(self.starts_s, times, side="right")]

    def until(self, end_s: float) -> list[tuple[float, float, str]]:
        ends = [*self.starts_s[1:], end_s]
        return [span for span in zip(self.starts_s, ends, self.labels, strict=False) if span[2]]


class Happening(NamedTuple):
    time_s: float
    severity: Severity
    message: str


class Events:
    """Past the limit, the latest of the least severe give way."""

    def __init__(self) -> None:
        self.kept: list[Happening] = []
        self.count = 0

    def add(self, rows: Rows) -> None:
        self.count += len(rows.packets)
        self.kept += [
            Happening(packet.time_s, Severity(min(max(packet.subtype, 1), Severity.HIGH)), message)
            for packet, message in zip(rows.packets, rows.text("message").tolist(), strict=True)
        ]
        worst = sorted(self.kept, key=lambda event: -event.severity)[:MAX_EVENTS]
        self.kept = sorted(worst, key=lambda event: event.time_s)
