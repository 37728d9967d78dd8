"""The keys of a scenario file, and their limits."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sim_bridge.parameters import Attitude, Number, Section, within
from sunline.files.models import Name, lower_case

FORMAT_VERSION = 1
MAX_DURATION_S = 366 * 86400
MAX_ENTRIES = 2000
FIRST_YEAR, LAST_YEAR = 1990, 2049

Time = Annotated[float, within(0, MAX_DURATION_S)]
Angle = Annotated[float, within(-360, 360)]
Momentum = Annotated[float, within(-1000, 1000)]
Statistic = Literal["peak", "mean", "rms", "final", "settling_s", "share"]


def _utc(value: Any) -> datetime.datetime:
    """A date with no zone is UTC, and one with no time is midnight."""
    if isinstance(value, str):
        value = datetime.datetime.fromisoformat(value.strip().upper())
    if not isinstance(value, datetime.date):
        raise ValueError("needs a date such as 2001-10-01T00:00:00Z")
    moment = (
        value
        if isinstance(value, datetime.datetime)
        else datetime.datetime.combine(value, datetime.time())
    )
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"{moment.year} is outside {FIRST_YEAR} to {LAST_YEAR}")
    return moment.astimezone(datetime.UTC) if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)


Date = Annotated[datetime.datetime, BeforeValidator(_utc)]


class Oriented(Section):
    euler_313_deg: tuple[Angle, Angle, Angle] | None = None
    quaternion: Attitude | None = None

    @model_validator(mode="after")
    def _one_attitude(self) -> Self:
        if self.euler_313_deg and self.quaternion:
            raise ValueError("give euler_313_deg or quaternion, not both")
        return self


class Initial(Oriented):
    momentum_nms: tuple[Momentum, Momentum, Momentum] | None = None


class Uplinked(Section):
    at_s: Time
    expect_rejected: bool = False


class CommandEntry(Uplinked):
    name: Name
    args: dict[str, Any] = Field(default_factory=dict)


class PatchEntry(Uplinked):
    """`file` is looked for beside the scenario, then among the spacecraft's tables."""

    table: Name
    values: dict[str, Any] = Field(default_factory=dict)
    file: str | None = None


class FaultEntry(Section):
    at_s: Time
    until_s: Time | None = None
    device: Name
    kind: Name
    value: Number | None = None
    bit: Annotated[int, within(1, 8)] | None = None

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.at_s:
            raise ValueError("until_s must be later than at_s")
        return self


class Check(Oriented):
    """`within` is the level that `settling_s` and `share` measure against."""

    metric: Name
    requirement: Annotated[str, Field(max_length=40)] = ""
    title: Annotated[str, Field(max_length=200)] = ""
    from_s: Time = 0.0
    until_s: Time | None = None
    statistic: Annotated[Statistic, lower_case] = "peak"
    min: Number | None = None
    max: Number | None = None
    within: Number | None = None
    equals: Name | None = None
    contains: Annotated[str, Field(max_length=160)] | None = None

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if self.metric == "mode":
            if self.equals is None:
                raise ValueError("a check of the mode needs `equals`")
        elif self.min is None and self.max is None:
            raise ValueError("needs `min` or `max`, or it could not fail")
        if self.metric == "events" and self.contains is None:
            raise ValueError("a check of events needs `contains`")
        if (self.within is None) == (self.statistic in ("settling_s", "share")):
            raise ValueError("`within` goes with the statistics settling_s and share, and no other")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        if self.until_s is not None and self.until_s < self.from_s:
            raise ValueError("until_s is before from_s")
        return self


class Scenario(Section):
    """The spacecraft's family checks `orbit` and `truth`, and a campaign checks `campaign`."""

    format: Annotated[int, within(1, FORMAT_VERSION)] = FORMAT_VERSION
    description: Annotated[str, Field(max_length=500)] = ""
    spacecraft: str
    duration_s: Annotated[float, within(1, MAX_DURATION_S)]
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 1
    epoch: Date = datetime.datetime(2001, 10, 1, tzinfo=datetime.UTC)
    initial: Initial = Initial()
    orbit: dict[str, Any] = Field(default_factory=dict)
    truth: dict[str, Any] = Field(default_factory=dict)
    campaign: dict[str, Any] = Field(default_factory=dict)
    command: list[CommandEntry] = Field(default_factory=list, max_length=MAX_ENTRIES)
    patch: list[PatchEntry] = Field(default_factory=list, max_length=MAX_ENTRIES)
    fault: list[FaultEntry] = Field(default_factory=list, max_length=MAX_ENTRIES)
    check: list[Check] = Field(default_factory=list, max_length=MAX_ENTRIES)
