"""A digital Sun sensor with several heads, which reports two angles and the head."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import ARCSEC, Vec, dot, rotate, rotate_back
from sim_bridge.noise import Outliers
from sim_bridge.parameters import (
    Attitude,
    Delay,
    HalfAngle,
    Positive,
    SampledSection,
    Share,
    Size,
    Switch,
    TimeTagErrors,
    check_counts,
    one_of,
)
from sim_bridge.world import World

_NO_SUN = (0.0, 0.0, 1.0)


class DigitalSunParameters(SampledSection):
    """Each head looks along its own z axis, with a square field of view."""

    q_head_from_body: Annotated[list[Attitude], Field(max_length=4)]
    half_field_deg: HalfAngle
    noise_arcsec: Size
    count_arcsec: Positive
    delay_s: Delay
    time_tag_error_s: TimeTagErrors = 0.0
    aberration: Switch = False
    wild_share: Share = 0.0

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        check_counts(self, 1, "sensor", "time_tag_error_s")
        return self


class DigitalSunSensor(Sensor):
    def __init__(self, name: str, seed: int, parameters: DigitalSunParameters) -> None:
        super().__init__(name, seed)
        self._heads = list(parameters.q_head_from_body)
        self._boresights = [rotate(q, (0.0, 0.0, 1.0)) for q in self._heads]
        self._half_field = math.radians(parameters.half_field_deg)
        self.full_scale = self._half_field
        self._noise = parameters.noise_arcsec * ARCSEC
        self._count = parameters.count_arcsec * ARCSEC
        self._delay_s = parameters.delay_s
        self._age_s = parameters.delay_s + one_of(parameters.time_tag_error_s, 0)
        self._aberration = parameters.aberration
        self._outliers = Outliers(seed, name, parameters.wild_share)

    def measure(self, world: World) -> Sample:
        errors = (self._noise * self.noise.normal(), self._noise * self.noise.normal())
        sun = world.sun_seen(self._age_s, self._aberration)
        head = self._head_facing(sun)
        x, y, z = rotate_back(self._heads[head], sun)
        alpha, beta = math.atan2(x, z), math.atan2(y, z)
        if not world.sunlit or max(abs(alpha), abs(beta)) > self._half_field:
            return Sample(_NO_SUN, False, self._delay_s)
        if self._outliers.is_due():
            edge = self._half_field
            wild = self._outliers.error(2, self._noise, 2 * edge)
            alpha = max(-edge, min(alpha + wild[0], edge))
            beta = max(-edge, min(beta + wild[1], edge))
        alpha += errors[0] + (self.bias if self.faults else 0.0)
        counts = (round(alpha / self._count), round((beta + errors[1]) / self._count), head + 1)
        return Sample(counts, True, self._delay_s)

    def _head_facing(self, sun: Vec) -> int:
        nearest, most = 0, -math.inf
        for head, boresight in enumerate(self._boresights):
            if (cosine := dot(boresight, sun)) > most:
                nearest, most = head, cosine
        return nearest

    def garbage_values(self) -> Values:
        draw, edge = self.noise.garbage, self._half_field / self._count
        return (
            round(draw(-edge, edge)),
            round(draw(-edge, edge)),
            int(draw(0, len(self._heads))) + 1,
        )


def digital_sun_sensor(parameters: DigitalSunParameters, on: Installation) -> Group:
    return Group(
        [DigitalSunSensor("dss", on.seed, parameters)] if parameters.q_head_from_body else []
    )
