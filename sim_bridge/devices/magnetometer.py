"""A magnetometer with a coil for each value, which also feels the torquers."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.plain_data import plain_data
from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import ZERO, Vec, dot, plus, vec
from sim_bridge.noise import Outliers
from sim_bridge.parameters import (
    Axis,
    Numbers,
    SampledSection,
    Scales,
    Share,
    Size,
    Triple,
    check_counts,
    one_of,
)
from sim_bridge.world import World

_FULL_SCALE_COUNTS = 32767


class MagnetometerParameters(SampledSection):
    """`offset_nt` is a field fixed in the body, and `coil_offset_nt` is added to a coil's reading.

    `torquer_coupling_nt_a_m2` is the field, in the body frame, of 1 A m^2 in each bar.
    """

    coil_axes: Annotated[list[Axis], Field(max_length=6)]
    noise_nt: Size
    count_nt: Scales
    offset_nt: Triple = (0.0, 0.0, 0.0)
    coil_offset_nt: Numbers = 0.0
    scale: Scales = 1.0
    torquer_coupling_nt_a_m2: Annotated[list[Triple], Field(max_length=6)] = Field(
        default_factory=lambda: [ZERO] * 3
    )
    wild_share: Share = 0.0

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        check_counts(self, len(self.coil_axes), "coils", "count_nt", "coil_offset_nt", "scale")
        return self


@plain_data
class _Coil:
    axis: Vec
    scale: float
    offset_nt: float
    count_nt: float


class Magnetometer(Sensor):
    """It is sampled as a cycle ends, so it feels the dipoles that were in force until then.

    `bias`, in tesla, and `dead_coil`, which reads zero, are faults of the first coil.
    """

    fault_kinds = (*Sensor.fault_kinds, "dead_coil")

    def __init__(self, name: str, seed: int, parameters: MagnetometerParameters) -> None:
        super().__init__(name, seed)
        self._coils = [
            _Coil(
                axis,
                one_of(parameters.scale, index),
                dot(axis, parameters.offset_nt) + one_of(parameters.coil_offset_nt, index),
                one_of(parameters.count_nt, index),
            )
            for index, axis in enumerate(parameters.coil_axes)
        ]
        self._noise_nt = parameters.noise_nt
        self._full_scale_nt = _FULL_SCALE_COUNTS * one_of(parameters.count_nt, 0)
        self.full_scale = 1e-9 * self._full_scale_nt
        self._couplings = list(parameters.torquer_coupling_nt_a_m2)
        self._outliers = Outliers(seed, name, parameters.wild_share)

    def measure(self, world: World) -> Sample:
        field, stray_nt = world.surroundings.field_body, ZERO
        if self._outliers.is_due():
            stray_nt = vec(self._outliers.error(3, self._noise_nt, self._full_scale_nt))
        for coupling, dipole in zip(self._couplings, world.torquer_dipoles, strict=False):
            if dipole:
                stray_nt = plus(stray_nt, coupling, dipole)
        counts: list[float] = []
        for coil in self._coils:
            along_nt = 1e9 * dot(coil.axis, field) + dot(coil.axis, stray_nt)
            noise_nt = self._noise_nt * self.noise.normal()
            reading_nt = coil.scale * along_nt + coil.offset_nt + noise_nt
            if self.faults and not counts:
                reading_nt = 0.0 if "dead_coil" in self.faults else reading_nt + 1e9 * self.bias
            count = math.floor(reading_nt / coil.count_nt + 0.5)
            if abs(count) > _FULL_SCALE_COUNTS:
                count = _FULL_SCALE_COUNTS if count > 0 else -_FULL_SCALE_COUNTS
            counts.append(float(count))
        return Sample(tuple(counts))

    def garbage_values(self) -> Values:
        return tuple(round(self.noise.garbage(-1, 1) * _FULL_SCALE_COUNTS) for _ in self._coils)


def magnetometer(parameters: MagnetometerParameters, on: Installation) -> Group:
    return Group([Magnetometer("tam", on.seed, parameters)] if parameters.coil_axes else [])
