"""A rate-integrating gyro unit with one to three axes."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import ARCSEC, ZERO, dot, plus, vec
from sim_bridge.parameters import (
    Axis,
    Numbers,
    Positive,
    Scales,
    Section,
    Size,
    Triple,
    check_counts,
    one_of,
)
from sim_bridge.world import World


class GyroParameters(Section):
    """`units` lists each unit's input axes. The drift is given in the body frame.

    `count_arcsec`, `scale` and `bias_deg_h` go by channel, unit after unit.
    """

    units: Annotated[
        list[Annotated[list[Axis], Field(min_length=1, max_length=3)]], Field(max_length=3)
    ]
    drift_deg_h: Triple
    noise_arcsec_sqrt_s: Size
    drift_walk_arcsec_s_sqrt_s: Size
    count_arcsec: Scales
    saturation_deg_s: Positive
    scale: Scales = 1.0
    bias_deg_h: Numbers = 0.0

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        channels = sum(map(len, self.units))
        check_counts(self, channels, "channels", "count_arcsec", "scale", "bias_deg_h")
        return self


class Gyro(Sensor):
    def __init__(
        self, name: str, seed: int, parameters: GyroParameters, unit: int, period_s: float
    ) -> None:
        super().__init__(name, seed)
        self.axes = axes = parameters.units[unit]
        first = sum(len(earlier) for earlier in parameters.units[:unit])
        # A degree an hour is an arcsecond a second.
        self.drift = [
            (dot(axis, parameters.drift_deg_h) + one_of(parameters.bias_deg_h, first + index))
            * ARCSEC
            for index, axis in enumerate(axes)
        ]
        self._remainders = [0.0] * len(axes)
        self._scales = [one_of(parameters.scale, first + index) for index in range(len(axes))]
        self._period_s = period_s
        self._noise = parameters.noise_arcsec_sqrt_s * ARCSEC / math.sqrt(period_s)
        self._walk = parameters.drift_walk_arcsec_s_sqrt_s * ARCSEC * math.sqrt(period_s)
        self._counts_per_rate = [
            period_s / (one_of(parameters.count_arcsec, first + index) * ARCSEC)
            for index in range(len(axes))
        ]
        self.full_scale = math.radians(parameters.saturation_deg_s)

    def measure(self, world: World) -> Sample:
        noise, limit, values = self.noise, self.full_scale, []
        bias = self.bias if self.faults else 0.0
        for index, axis in enumerate(self.axes):
            self.drift[index] = drift = self.drift[index] + self._walk * noise.normal()
            rate = (
                self._scales[index] * dot(axis, world.mean_rate)
                + drift
                + bias
                + self._noise * noise.normal()
            )
            rate = limit if rate > limit else -limit if rate < -limit else rate
            # What is left of a count carries over, as it does in an integrating gyro.
            angle = rate * self._counts_per_rate[index] + self._remainders[index]
            counts = round(angle)
            self._remainders[index] = angle - counts
            values.append(counts / self._period_s)
            bias = 0.0
        return Sample(tuple(values))

    def wild_values(self) -> Values:
        limits = [self.full_scale * counts for counts in self._counts_per_rate]
        return tuple(round(self.noise.wild(-limit, limit)) / self._period_s for limit in limits)


class Gyros(Group):
    """The truth has their drift as the body rate that best fits all the channels'."""

    def __init__(self, parameters: GyroParameters, on: Installation) -> None:
        units = [
            Gyro(f"tara{index + 1}", on.seed, parameters, index, on.period_s)
            for index in range(len(parameters.units))
        ]
        super().__init__(units, [f"drift_{axis}_rad_s" for axis in "xyz"])
        self._units = units
        axes = np.array([axis for unit in units for axis in unit.axes]).reshape(-1, 3)
        self._drift_to_body = [vec(row) for row in np.linalg.pinv(axes).T.tolist()]

    def truth(self) -> tuple[float, ...]:
        drift, index = ZERO, 0
        for unit in self._units:
            for channel in unit.drift:
                drift = plus(drift, self._drift_to_body[index], channel)
                index += 1
        return drift
