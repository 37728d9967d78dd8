"""The keys of a scenario file, and their limits."""

import contextlib
import datetime
import os
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sim_bridge.parameters import Attitude, Number, Section, within
from sunline.describe.models import Name, lower_case

FORMAT_VERSION = 1
MAX_DURATION_S = 366 * 86400
MAX_ENTRIES = 2000
FIRST_YEAR, LAST_YEAR = 1990, 2049
EXACT, MILD = "none", "mild"
SOUND_DROPPED, MODES_LOST = "sound_devices_dropped", "modes_lost"
UNPROMPTED_FIRING = "unprompted_firing_s"
# These metrics are totals over a check's window.
COUNTED = ("events", SOUND_DROPPED, MODES_LOST, UNPROMPTED_FIRING)
# The kinds of target that a metric may need, and the keys of a check that give each.
ATTITUDE, STAR, SITE = "attitude", "star", "site"
TARGET_KEYS = {
    ATTITUDE: ("quaternion", "euler_313_deg"),
    STAR: ("ra_deg", "dec_deg"),
    SITE: ("latitude_deg", "longitude_deg"),
}

Time = Annotated[float, within(0, MAX_DURATION_S)]
Angle = Annotated[float, within(-360, 360)]
Momentum = Annotated[float, within(-1000, 1000)]
Rate = Annotated[float, within(-360, 360)]
Latitude = Annotated[float, within(-90, 90)]
Statistic = Literal["peak", "mean", "rms", "final", "settling_s", "share"]


def _utc(value: Any) -> datetime.datetime:
    """A date with no zone is UTC, and one with no time is midnight."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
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
NameOrPath = Annotated[
    str,
    BeforeValidator(lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value),
]


class Oriented(Section):
    euler_313_deg: tuple[Angle, Angle, Angle] | None = None
    quaternion: Attitude | None = None

    @model_validator(mode="after")
    def _one_attitude(self) -> Self:
        if self.euler_313_deg and self.quaternion:
            raise ValueError("give euler_313_deg or quaternion, not both")
        return self


class Initial(Oriented):
    """The body carries `momentum_nms`, and the wheels hold `wheel_momenta_nms` besides."""

    momentum_nms: tuple[Momentum, Momentum, Momentum] | None = None
    rate_deg_s: tuple[Rate, Rate, Rate] | None = None
    wheel_momenta_nms: Annotated[list[Momentum], Field(max_length=6)] | None = None

    @model_validator(mode="after")
    def _one_motion(self) -> Self:
        if self.momentum_nms and self.rate_deg_s:
            raise ValueError("give momentum_nms or rate_deg_s, not both")
        return self


class Uplinked(Section):
    """An `optional` entry fails no run, whatever becomes of it."""

    at_s: Time
    expect_rejected: bool = False
    optional: bool = False


class CommandEntry(Uplinked):
    name: Name
    args: dict[str, Any] = Field(default_factory=dict)


class PatchEntry(Uplinked):
    """`file` is looked for beside the scenario, then among the spacecraft's tables."""

    table: Name
    values: dict[str, Any] = Field(default_factory=dict)
    file: NameOrPath | None = None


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


class Condition(Section):
    """The cycles in which a metric is within these limits, or the mode `equals` this one."""

    metric: Name
    min: Number | None = None
    max: Number | None = None
    equals: Name | None = None

    @model_validator(mode="after")
    def _selects_cycles(self) -> Self:
        if self.metric in COUNTED:
            raise ValueError(f"{self.metric} are counted, and have no value in each cycle")
        has_limit, is_mode = self.min is not None or self.max is not None, self.metric == "mode"
        if (self.equals is not None, has_limit) != (is_mode, not is_mode):
            raise ValueError("needs `equals` for the metric mode, and `min` or `max` for another")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self

    @property
    def text(self) -> str:
        ends = [(">=", self.min), ("<=", self.max)]
        limits = " and ".join(f"{sign} {end:g}" for sign, end in ends if end is not None)
        return f"{self.metric} {limits or f'is {self.equals}'}"


class Check(Oriented):
    """`within` is the level that `settling_s` and `share` measure against.

    An `advisory` check is judged and shown, and fails no run. `where` picks the cycles that count.
    """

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
    advisory: bool = False
    where: Condition | None = None
    ra_deg: Angle | None = None
    dec_deg: Latitude | None = None
    latitude_deg: Latitude | None = None
    longitude_deg: Angle | None = None

    @property
    def targets(self) -> set[str]:
        """The kinds that it gives."""
        return {
            kind
            for kind, keys in TARGET_KEYS.items()
            if any(getattr(self, key) is not None for key in keys)
        }

    @model_validator(mode="after")
    def _whole_targets(self) -> Self:
        for first, second in (TARGET_KEYS[STAR], TARGET_KEYS[SITE]):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"{first} and {second} go together")
        if self.where and self.metric in COUNTED:
            raise ValueError(f"{self.metric} are counted, and take no `where`")
        return self

    @model_validator(mode="after")
    def _no_key_is_ignored(self) -> Self:
        if (self.equals is None) == (self.metric == "mode"):
            raise ValueError("`equals` goes with the metric mode, and no other")
        if (self.contains is None) == (self.metric == "events"):
            raise ValueError("`contains` goes with the metric events, and no other")
        if (self.within is None) == (self.statistic in ("settling_s", "share")):
            raise ValueError("`within` goes with the statistics settling_s and share, and no other")
        if self.metric in COUNTED and self.statistic != "peak":
            raise ValueError(f"{self.metric} are counted, and take no statistic")
        if self.metric == "mode" and self.statistic not in ("peak", "final"):
            raise ValueError("a check of the mode takes the statistic peak or final")
        return self

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        has_limit = self.min is not None or self.max is not None
        if self.metric == "mode" and has_limit:
            raise ValueError("a check of the mode takes no `min` or `max`")
        if self.metric != "mode" and not has_limit:
            raise ValueError("needs `min` or `max`, or it could not fail")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        if self.until_s is not None and self.until_s < self.from_s:
            raise ValueError("until_s is before from_s")
        return self


class Scenario(Section):
    """`orbit`, `truth` and `campaign` are checked by the code that reads them."""

    format: Annotated[int, within(1, FORMAT_VERSION)] = FORMAT_VERSION
    description: Annotated[str, Field(max_length=500)] = ""
    spacecraft: NameOrPath
    duration_s: Annotated[float, within(1, MAX_DURATION_S)]
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 1
    epoch: Date = datetime.datetime(2001, 10, 1, tzinfo=datetime.UTC)
    initial: Initial = Initial()
    orbit: dict[str, Any] = Field(default_factory=dict)
    as_built: Annotated[Literal["none", "mild"], lower_case] = "none"
    truth: dict[str, Any] = Field(default_factory=dict)
    campaign: dict[str, Any] = Field(default_factory=dict)
    command: list[CommandEntry] = Field(default_factory=list, max_length=MAX_ENTRIES)
    patch: list[PatchEntry] = Field(default_factory=list, max_length=MAX_ENTRIES)
    fault: list[FaultEntry] = Field(default_factory=list, max_length=MAX_ENTRIES)
    check: list[Check] = Field(default_factory=list, max_length=MAX_ENTRIES)

    @property
    def warnings(self) -> list[str]:
        """A run that is shortened by hand can pass for having left out what it tests."""
        starts = {
            "fault": [fault.at_s for fault in self.fault],
            "check": [check.from_s for check in self.check],
        }
        return [
            f"{kind}[{number}] starts at {start_s:g} s, and the run ends at {self.duration_s:g} s"
            for kind, times in starts.items()
            for number, start_s in enumerate(times, start=1)
            if start_s >= self.duration_s
        ]
