"""A three-axis accelerometer, which feels its own swing about the pivot as well as gravity.

f = dw/dt x r + w x (w x r) - g
"""

from typing import Self

from pydantic import model_validator

from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import ZERO, Vec, cross, dot, plus, rotate_back
from sim_bridge.parameters import (
    Axis,
    Delay,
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


class AccelerometerParameters(Section):
    """`position_m` is from the point that the body turns about. The sample hides its `delay_s`."""

    axes: tuple[Axis, Axis, Axis]
    noise_m_s2: Size
    position_m: Triple = ZERO
    offset_m_s2: Numbers = 0.0
    scale: Scales = 1.0
    count_m_s2: Positive = 6e-4
    full_scale_m_s2: Positive = 19.6
    delay_s: Delay = 0.0

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        check_counts(self, 3, "axes", "offset_m_s2", "scale")
        return self


class Accelerometer(Sensor):
    """dw/dt is the mean over the last cycle. `bias`, in m/s^2, is on the first axis."""

    def __init__(self, parameters: AccelerometerParameters, on: Installation) -> None:
        super().__init__("acc", on.seed)
        self._channels = [
            (axis, one_of(parameters.scale, index), one_of(parameters.offset_m_s2, index))
            for index, axis in enumerate(parameters.axes)
        ]
        self._arm, self._delay_s = parameters.position_m, parameters.delay_s
        self._noise, self._count = parameters.noise_m_s2, parameters.count_m_s2
        self.full_scale = parameters.full_scale_m_s2
        self._period_s = on.period_s
        self._last_rate: Vec | None = None

    def measure(self, world: World) -> Sample:
        rate, arm, limit = world.rate, self._arm, self.full_scale
        change, self._last_rate = plus(rate, self._last_rate or rate, -1.0), rate
        force = plus(cross(rate, cross(rate, arm)), cross(change, arm), 1 / self._period_s)
        gravity = rotate_back(world.attitude_ago(self._delay_s), world.surroundings.gravity_gci)
        force, bias, values = plus(force, gravity, -1.0), self.bias, []
        for axis, scale, offset in self._channels:
            reading = scale * dot(axis, force) + offset + bias + self._noise * self.noise.normal()
            values.append(self._count * round(max(-limit, min(reading, limit)) / self._count))
            bias = 0.0
        return Sample(tuple(values))

    def garbage_values(self) -> Values:
        return tuple([self.noise.garbage(-1, 1) * self.full_scale for _ in self._channels])


def accelerometer(parameters: AccelerometerParameters, on: Installation) -> Group:
    return Group([Accelerometer(parameters, on)])
