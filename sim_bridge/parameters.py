"""The building blocks of truth parameter files, with their limits."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator

from sim_bridge.maths import direction, unit_quat

UNIT_TOLERANCE = 2e-3
LONGEST_DELAY_S = 1.0
WORST_TIME_TAG_S = 0.1
LONGEST_SAMPLE_PERIOD_S = 10.0
LONGEST_AGE_S = LONGEST_DELAY_S + WORST_TIME_TAG_S


class Section(BaseModel):
    """A part of a file that people type. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def within(low: float, high: float) -> Any:
    return Field(strict=True, ge=low, le=high)


def _one_or_each(low: float, high: float) -> PlainValidator:
    """One number for all devices of a kind, or a list with one for each."""

    def number(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"should be a number or a list of numbers; it has {value!r:.40}")
        if not low <= value <= high:
            raise ValueError(f"{value!r:.40} is outside {low:g} to {high:g}")
        return float(value)

    return PlainValidator(
        lambda value: [*map(number, value)] if isinstance(value, list | tuple) else number(value)
    )


def one_of(values: float | list[float], index: int) -> float:
    return values[index] if isinstance(values, list) else values


def check_counts(section: Section, count: int, devices: str, *keys: str) -> None:
    for key in keys:
        values = getattr(section, key)
        if isinstance(values, list) and len(values) != count:
            raise ValueError(f"{key} needs one number, or one for each of {count} {devices}")


def _of_unit_length(values: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*values)
    if abs(length - 1) > UNIT_TOLERANCE:
        raise ValueError(f"has length {length:.4g}, not 1")
    return direction(values) if len(values) == 3 else unit_quat(values)


def _physical_inertia(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    matrix = np.array(rows)
    if not np.allclose(matrix, matrix.T, atol=0) or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError("must be symmetric and positive definite")
    return rows


Number = Annotated[float, within(-1e9, 1e9)]
Size = Annotated[float, within(0, 1e9)]
Positive = Annotated[float, within(1e-9, 1e9)]
Share = Annotated[float, within(0, 1)]
Delay = Annotated[float, within(0, LONGEST_DELAY_S)]
Switch = Annotated[bool, Field(strict=True)]
Numbers = Annotated[float | list[float], _one_or_each(-1e9, 1e9)]
Sizes = Annotated[float | list[float], _one_or_each(0, 1e9)]
Scales = Annotated[float | list[float], _one_or_each(1e-9, 1e9)]
TimeTagErrors = Annotated[float | list[float], _one_or_each(-WORST_TIME_TAG_S, WORST_TIME_TAG_S)]
HalfAngle = Annotated[float, within(0, 89)]
Triple = tuple[Number, Number, Number]
Axis = Annotated[Triple, AfterValidator(_of_unit_length)]
Attitude = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_of_unit_length)]
Inertia = Annotated[tuple[Triple, Triple, Triple], AfterValidator(_physical_inertia)]


class SampledSection(Section):
    """Of sensors that may be slower than the cycle. The period is rounded to whole cycles."""

    sample_period_s: Annotated[float, within(0, LONGEST_SAMPLE_PERIOD_S)] = 0.0


class BendingParameters(Section):
    """`frequency_hz` is the free spacecraft's. Clamped, it is lower by sqrt(1 - inertia_share)."""

    frequency_hz: Annotated[float, within(0.01, 100)]
    inertia_share: Annotated[float, within(0, 0.9)] = 0.1
    damping: Annotated[float, within(0, 0.9)] = 0.001


class BodyParameters(Section):
    """The inertia includes the wheels. `mass_centre_m` shares the thruster positions' origin."""

    mass_kg: Positive
    inertia_kg_m2: Inertia
    mass_centre_m: Triple = (0.0, 0.0, 0.0)
    bending: BendingParameters | None = None
