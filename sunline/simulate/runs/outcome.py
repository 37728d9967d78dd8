"""The result of a run, which summary.json holds."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.runs.station import LoggedEvent

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    """`problems` are what fails a run apart from its checks, such as a rejected command."""

    scenario: str
    description: str
    spacecraft: str
    seed: int
    epoch: str
    duration_s: float
    checks: list[Verdict]
    problems: list[str]
    events: list[LoggedEvent]
    faults: list[dict[str, Any]]

    @property
    def passed(self) -> bool:
        return not self.problems and not any(check.fails_run for check in self.checks)

    @property
    def failures(self) -> list[str]:
        return self.problems + [
            f"{c.requirement} {c.title}: {c.measured_text}, limit {c.limit_text}".strip()
            for c in self.checks
            if c.fails_run
        ]

    def write(self, path: Path) -> None:
        summary = {"format": FORMAT_VERSION, "passed": self.passed, **dataclasses.asdict(self)}
        # These are file names, whose bytes the locale may not have decoded.
        for key in ("scenario", "spacecraft"):
            summary[key] = summary[key].encode(errors="surrogateescape").decode(errors="replace")
        summary["events"] = [event._asdict() for event in self.events]
        path.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
