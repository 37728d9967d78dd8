"""An executive and its attachments: a HAL binding, a ground link, a store and logs."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

from fsw.design import Design, design_as_text
from fsw.executive.executive import Executive, Observer, Uplink
from fsw.executive.log_file import LogLimit
from fsw.executive.main_link import MainLink
from fsw.executive.pacer import Pacer
from fsw.executive.recent_events import RecentEvents
from fsw.executive.reporter import Reporter
from fsw.flight_software import FlightSoftware
from fsw.handover import Boot
from hal.interface import Hal


@dataclass
class Assembly:
    """With no pacer the executive is in lockstep. `stack` closes what attachments open.

    `local_downlink` takes packets from outside the cores, such as timings. They go to the ground
    link and to the flight's own log, but never across the HAL, so that runs still repeat.
    The `reporter` sends those packets, and reads `counters` by name into them.
    `recent_events` are kept by the store, and sent by the ground link.
    """

    software: FlightSoftware
    boot: Boot
    stack: ExitStack
    hal: Hal | None = None
    pacer: Pacer | None = None
    uplinks: list[Uplink] = field(default_factory=list)
    observers: list[Observer] = field(default_factory=list)
    local_downlink: list[Callable[[bytes], None]] = field(default_factory=list)
    counters: dict[str, Callable[[], int]] = field(default_factory=dict)
    recent_events: RecentEvents = field(default_factory=RecentEvents)
    log_limit: LogLimit | None = None
    earlier_log_bytes: int | None = None

    @cached_property
    def reporter(self) -> Reporter:
        """Built on first use, since a table store may first change the cycle's period."""
        return Reporter(self.boot.period_s, self.local_downlink, self.counters)

    def install(self, attachments: Sequence["Attachment"]) -> None:
        for attachment in attachments:
            attachment.install(self)

    def executive(self, main: MainLink) -> Executive:
        assert self.hal is not None, "one of the attachments binds the HAL"
        self.reporter.pacer = self.pacer
        return Executive(
            self.software,
            self.boot,
            self.hal,
            main,
            pacer=self.pacer,
            uplinks=self.uplinks,
            observers=[*self.observers, self.reporter] if self.local_downlink else self.observers,
        )


class Attachment(Protocol):
    """Plain settings that can be pickled. They are installed in order, in the flight process."""

    def install(self, assembly: Assembly) -> None: ...


class Launch(NamedTuple):
    """All that the Safehold process is told."""

    design: Design
    boot: Boot
    attachments: Sequence[Attachment]
    extension: Path | None = None

    def main_arguments(self) -> list[str]:
        return [design_as_text(self.design), *([str(self.extension)] if self.extension else [])]
