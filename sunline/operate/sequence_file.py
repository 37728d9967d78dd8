"""A file of commands with their times, written as in a scenario."""

import datetime
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fsw.flight_software import FlightSoftware
from fsw.services.schedule_packets import MAX_STORED
from sunline.describe.errors import blaming
from sunline.describe.models import Name, validate
from sunline.describe.text import read_toml
from sunline.describe.typed_values import parse_when
from sunline.operate.client import When
from sunline.simulate.scenario.uplink import checked_command
from tlm_cmd.declarations import Command

MAX_DELAY_S = 366 * 86400


class _Step(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Name
    args: dict[str, Any] = {}
    at_s: float | None = Field(None, ge=0, le=MAX_DELAY_S, strict=True)
    at: Any = None

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if (self.at is None) == (self.at_s is None):
            raise ValueError("needs at_s, a delay from the start, or at, a date, and not both")
        return self


class _Sequence(BaseModel):
    model_config = ConfigDict(extra="forbid")

    command: list[_Step] = Field(min_length=1, max_length=MAX_STORED)


def read_sequence(path: Path, software: FlightSoftware) -> list[tuple[When, Command]]:
    steps = []
    for number, step in enumerate(validate(_Sequence, read_toml(path), str(path)).command, start=1):
        with blaming(f"{path}: command[{number}]"):
            delay_s = step.at_s
            when = parse_when(str(step.at)) if delay_s is None else datetime.timedelta(0, delay_s)
            steps.append((when, checked_command(software, step.name, step.args)))
    return steps
