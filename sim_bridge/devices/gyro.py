"""A rate-integrating gyro unit with one to three axes."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hal.plain_data import plain_data
from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import ARCSEC, ZERO, Vec, dot, plus, vec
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


@plain_data
class _Channel:
    """`remainder` is what is left of a count. It carries over, as in an integrating gyro."""

    axis: Vec
    scale: float
    counts_per_rate: float
    drift: float
    remainder: float


def _channel(parameters: GyroParameters, axis: Vec, index: int, period_s: float) -> _Channel:
    # A degree an hour is an arcsecond a second.
    drift = (dot(axis, parameters.drift_deg_h) + one_of(parameters.bias_deg_h, index)) * ARCSEC
    count = one_of(parameters.count_arcsec, index) * ARCSEC
    return _Channel(axis, one_of(parameters.scale, index), period_s / count, drift, 0.0)


class Gyro(Sensor):
    """A `bias` fault is in rad/s, on the first channel."""

    def __init__(
        self, name: str, seed: int, parameters: GyroParameters, unit: int, period_s: float
    ) -> None:
        super().__init__(name, seed)
        first = sum(len(earlier) for earlier in parameters.units[:unit])
        self.channels = [
            _channel(parameters, axis, first + index, period_s)
            for index, axis in enumerate(parameters.units[unit])
        ]
        self._period_s = period_s
        self._noise = parameters.noise_arcsec_sqrt_s * ARCSEC / math.sqrt(period_s)
        self._walk = parameters.drift_walk_arcsec_s_sqrt_s * ARCSEC * math.sqrt(period_s)
        self.full_scale = math.radians(parameters.saturation_deg_s)

    def measure(self, world: World) -> Sample:
        noise, limit, values = self.noise, self.full_scale, []
        bias = self.bias if self.faults else 0.0
        for channel in self.channels:
            channel.drift += self._walk * noise.normal()
            rate = (
                channel.scale * dot(channel.axis, world.mean_rate)
                + channel.drift
                + bias
                + self._noise * noise.normal()
            )
            rate = limit if rate > limit else -limit if rate < -limit else rate
            angle = rate * channel.counts_per_rate + channel.remainder
            counts = float(round(angle))
            channel.remainder = angle - counts
            values.append(counts / self._period_s)
            bias = 0.0
        return Sample(tuple(values))

    def garbage_values(self) -> Values:
        limits = [self.full_scale * channel.counts_per_rate for channel in self.channels]
        return tuple(round(self.noise.garbage(-limit, limit)) / self._period_s for limit in limits)


class Gyros(Group):
    """The truth has their drift as the body rate that best fits all the channels'."""

    def __init__(self, parameters: GyroParameters, on: Installation) -> None:
        units = [
            Gyro(f"tara{index + 1}", on.seed, parameters, index, on.period_s)
            for index in range(len(parameters.units))
        ]
        super().__init__(units, [f"drift_{axis}_rad_s" for axis in "xyz"])
        self._channels = [channel for unit in units for channel in unit.channels]
        axes = np.array([channel.axis for channel in self._channels]).reshape(-1, 3)
        self._drift_to_body = [vec(row) for row in np.linalg.pinv(axes).T.tolist()]

    def truth(self) -> tuple[float, ...]:
        drift = ZERO
        for channel, to_body in zip(self._channels, self._drift_to_body, strict=True):
            drift = plus(drift, to_body, channel.drift)
        return drift
