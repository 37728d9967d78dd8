"""The keys of a scenario's `[campaign]` section, and their limits."""

import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sim_bridge.parameters import Number, Section, Share, Switch, within
from sunline.describe.errors import InputError
from sunline.describe.models import Name, lower_case, validate
from sunline.simulate.scenario.as_built import check_rows
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import (
    EXACT,
    MAX_DURATION_S,
    MAX_ENTRIES,
    Check,
    CommandEntry,
    Date,
    FaultEntry,
    PatchEntry,
    Time,
)
from sunline.simulate.scenario.orbit import Height, Inclination
from tlm_cmd.fields import unknown_name

MAX_VARIED = 100
NOMINAL = "nominal"

_End = TypeVar("_End")


def _rising(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    if ends[0] > ends[1]:
        raise ValueError("needs its low end first")
    return ends


Range = Annotated[tuple[_End, _End], AfterValidator(_rising)]


def _known_rows(rows: list[str]) -> list[str]:
    if rows == [EXACT]:
        return []
    check_rows(rows)
    return rows


Names = Annotated[
    list[Name],
    Field(max_length=MAX_VARIED),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class SingleFault(Section):
    """`at_s` is the run's first half unless given. `devices` are names or kinds; none is all."""

    at_s: Range[Time] | None = None
    devices: Names = Field(default_factory=list)
    boot_share: Share = 0.1
    takeover_share: Share = 0.1

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.boot_share + self.takeover_share > 1:
            raise ValueError("boot_share and takeover_share add up to more than 1")
        return self


class Varied(Section):
    """Entries with the same word in `together` share their draw."""

    path: Annotated[Name, Field(max_length=120)]
    between: tuple[Any, Any] | None = None
    one_of: Annotated[list[Any], Field(min_length=1, max_length=MAX_ENTRIES)] | None = None
    times: Range[Number] | None = None
    plus: Range[Number] | None = None
    together: Name = ""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.between, self.one_of, self.times, self.plus].count(None) != 3:
            raise ValueError("needs exactly one of between, one_of, times and plus")
        return self


class OrbitRanges(Section):
    """The node, the perigee and the place in the orbit are drawn. What is not given stays."""

    height_km: Range[Height] | None = None
    inclination_deg: Range[Inclination] | None = None


class Ranges(Section):
    attitude: Annotated[Literal["any"], lower_case] | None = None
    tilt_deg: Range[Annotated[float, within(0, 180)]] | None = None
    momentum_nms: Range[Annotated[float, within(0, 1000)]] | None = None
    momentum_cone_deg: Annotated[float, within(0, 180)] | None = None
    tumble_deg_s: Range[Annotated[float, within(0, 360)]] | None = None
    orbit: OrbitRanges | None = None
    epoch: Range[Date] | None = None
    fault_delay_s: Range[Annotated[float, within(-MAX_DURATION_S, MAX_DURATION_S)]] | None = None
    inertia_error: Annotated[float, within(0, 0.5)] = 0.0
    misalignment_deg: Annotated[float, within(0, 10)] = 0.0
    as_built: Annotated[Names, AfterValidator(_known_rows)] | None = None
    single_fault: SingleFault | None = None
    compare_fdc_off: Switch = False
    vary: list[Varied] = Field(default_factory=list, max_length=MAX_VARIED)

    @model_validator(mode="after")
    def _one_attitude(self) -> Self:
        if self.attitude and self.tilt_deg:
            raise ValueError("give attitude or tilt_deg, not both")
        if self.tumble_deg_s and (self.momentum_nms or self.momentum_cone_deg is not None):
            raise ValueError("give tumble_deg_s or the momentum's keys, not both")
        return self


class Variant(Ranges):
    """Its keys override the campaign's, its `vary` is added, and any checks replace them all."""

    check: list[Check] = Field(default_factory=list, max_length=MAX_ENTRIES)
    duration_s: Annotated[float, within(1, MAX_DURATION_S)] | None = None
    command: Annotated[list[CommandEntry], Field(max_length=MAX_ENTRIES)] | None = None
    patch: Annotated[list[PatchEntry], Field(max_length=MAX_ENTRIES)] | None = None
    fault: Annotated[list[FaultEntry], Field(max_length=MAX_ENTRIES)] | None = None

    def laid_on(self, simulation: Simulation) -> Simulation:
        """The scenario with those of its keys that this variant replaces."""
        changes = self.model_dump(
            include={"duration_s", "command", "patch", "fault"}, exclude_none=True
        )
        if self.as_built is not None:
            changes["as_built"] = EXACT
        return simulation.changed(**changes) if changes else simulation


class _Campaign(Ranges):
    variant: dict[str, Any] = Field(default_factory=dict, max_length=MAX_VARIED)


def variants_of(simulation: Simulation) -> dict[str, Variant]:
    """Each level of the campaign, whole. The first is `nominal`, the section's own keys."""
    source = f"{simulation.source}: campaign"
    campaign = validate(_Campaign, simulation.scenario.campaign, source)
    shared = {key: getattr(campaign, key) for key in Ranges.model_fields}
    nominal = Variant(**shared, check=simulation.scenario.check)
    variants = {NOMINAL: nominal}
    for name, values in campaign.variant.items():
        if name == NOMINAL or not re.fullmatch(r"[a-z]\w{0,39}", name, re.ASCII):
            raise InputError(
                f"{source}.variant: {name!r:.50} cannot be a name: "
                f"use one word of up to 40 letters and digits, other than {NOMINAL}"
            )
        variants[name] = _laid_over(nominal, validate(Variant, values, f"{source}.variant.{name}"))
    return variants


def variant_named(simulation: Simulation, name: str) -> Variant:
    variants = variants_of(simulation)
    if name not in variants:
        raise InputError(f"{simulation.source}: {unknown_name('variant', name, variants)}")
    return variants[name]


def _laid_over(base: Variant, own: Variant) -> Variant:
    changes = {key: getattr(own, key) for key in own.model_fields_set}
    if own.attitude or own.tilt_deg:
        changes |= {"attitude": own.attitude, "tilt_deg": own.tilt_deg}
    motion = ("tumble_deg_s", "momentum_nms", "momentum_cone_deg")
    if own.tumble_deg_s or (base.tumble_deg_s and own.model_fields_set.intersection(motion)):
        changes |= {key: getattr(own, key) for key in motion}
    changes |= {"vary": [*base.vary, *own.vary], "check": own.check or base.check}
    return base.model_copy(update=changes)
