"""Coarse Sun sensor eyes, which follow the cosine and see the Earth's light too."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import dot
from sim_bridge.noise import Outliers
from sim_bridge.parameters import (
    Axis,
    Positive,
    SampledSection,
    Scales,
    Share,
    Size,
    check_counts,
    one_of,
)
from sim_bridge.world import World

_DARK = Sample((0,))


class CoarseSunParameters(SampledSection):
    """`noise` is a share of the full Sun's reading."""

    normals: Annotated[list[Axis], Field(max_length=16)]
    half_field_deg: Annotated[float, Field(strict=True, ge=1, le=90)]
    noise: Size
    full_sun_counts: Scales
    max_counts: Positive
    gains: Scales = 1.0
    wild_share: Share = 0.0

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        check_counts(self, len(self.normals), "eyes", "gains", "full_sun_counts")
        return self


class CoarseSunEye(Sensor):
    """A `bias` fault is a share of the full Sun's reading."""

    def __init__(self, name: str, seed: int, parameters: CoarseSunParameters, index: int) -> None:
        super().__init__(name, seed)
        self.normal = parameters.normals[index]
        self._gain = one_of(parameters.gains, index)
        self._outliers = Outliers(seed, name, parameters.wild_share)
        self._edge_cosine = math.cos(math.radians(parameters.half_field_deg))
        self._noise = parameters.noise
        self._full_sun = one_of(parameters.full_sun_counts, index)
        self.full_scale = parameters.max_counts / self._full_sun
        self._max_counts = round(parameters.max_counts)

    def measure(self, world: World) -> Sample:
        surroundings, cosine = world.surroundings, dot(self.normal, world.sun_body)
        light = surroundings.earthshine(self.normal)
        if cosine > self._edge_cosine:
            light += cosine * surroundings.sunlight
        current = self._gain * light + self._noise * self.noise.normal()
        if self._outliers.is_due():
            current += self._outliers.error(1, self._noise, self._max_counts / self._full_sun)[0]
        if self.faults:
            current += self.bias
        if not current > 0.0:
            return _DARK
        counts = round(current * self._full_sun)
        return Sample((counts if counts < self._max_counts else self._max_counts,))

    def garbage_values(self) -> Values:
        return (round(self.noise.garbage(0, self._max_counts)),)


def coarse_sun_eyes(parameters: CoarseSunParameters, on: Installation) -> Group:
    indices = range(len(parameters.normals))
    return Group([CoarseSunEye(f"css{index + 1}", on.seed, parameters, index) for index in indices])
