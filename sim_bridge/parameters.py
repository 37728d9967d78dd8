"""The building blocks of truth parameter files, with their limits."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from sim_bridge.maths import direction, unit_quat

UNIT_TOLERANCE = 2e-3


class Section(BaseModel):
    """A part of a file that people type. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def within(low: float, high: float) -> Any:
    return Field(strict=True, ge=low, le=high)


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
Delay = Annotated[float, within(0, 1)]
HalfAngle = Annotated[float, within(0, 89)]
Triple = tuple[Number, Number, Number]
Axis = Annotated[Triple, AfterValidator(_of_unit_length)]
Attitude = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_of_unit_length)]
Inertia = Annotated[tuple[Triple, Triple, Triple], AfterValidator(_physical_inertia)]


class BodyParameters(Section):
    """The inertia includes the wheels. `mass_centre_m` shares the thruster positions' origin."""

    mass_kg: Positive
    inertia_kg_m2: Inertia
    mass_centre_m: Triple = (0.0, 0.0, 0.0)
