"""A digital Sun sensor with one head, which reports two angles as Gray codes."""

import math
from typing import Annotated

from pydantic import Field

from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import rotate_back
from sim_bridge.noise import Outliers
from sim_bridge.parameters import (
    WORST_TIME_TAG_S,
    Attitude,
    SampledSection,
    Share,
    Size,
    Switch,
    within,
)
from sim_bridge.world import World

_DSS_BITS = 8
_DSS_CODES = 1 << _DSS_BITS


class GraySunParameters(SampledSection):
    """The head looks along its own y axis. Its 256 counts span the field of view."""

    q_head_from_body: Attitude
    count_deg: Annotated[float, Field(strict=True, ge=0.01, le=0.69)]
    noise_deg: Size
    time_tag_error_s: Annotated[float, within(-WORST_TIME_TAG_S, WORST_TIME_TAG_S)] = 0.0
    aberration: Switch = False
    wild_share: Share = 0.0


class GraySunSensor(Sensor):
    """Two 8-bit Gray codes: the Sun's angle from the boresight toward x, then toward z.

    `bias` and `stuck_bit` are faults of the first.
    """

    fault_kinds = (*Sensor.fault_kinds, "stuck_bit")

    def __init__(self, name: str, seed: int, parameters: GraySunParameters) -> None:
        super().__init__(name, seed)
        self._mount = parameters.q_head_from_body
        self._count = math.radians(parameters.count_deg)
        self.full_scale = math.radians(_DSS_CODES / 2 * parameters.count_deg)
        self._noise = math.radians(parameters.noise_deg)
        self._age_s, self._aberration = parameters.time_tag_error_s, parameters.aberration
        self._outliers = Outliers(seed, name, parameters.wild_share)

    def measure(self, world: World) -> Sample:
        errors = (self._noise * self.noise.normal(), self._noise * self.noise.normal())
        exact = not (self._age_s or self._aberration)
        sun = world.sun_body if exact else world.sun_seen(self._age_s, self._aberration)
        x, y, z = rotate_back(self._mount, sun)
        toward_x, toward_z = math.atan2(x, y), math.atan2(z, y)
        if not world.sunlit or max(abs(toward_x), abs(toward_z)) > self._count * _DSS_CODES / 2:
            return Sample((0, 0), False)
        if self._outliers.is_due():
            wild = self._outliers.error(2, self._noise, self._count * _DSS_CODES)
            errors = (wild[0], wild[1])
        first = self._code(toward_x + errors[0] + self.bias)
        if stuck := self.faults.get("stuck_bit"):
            mask = 1 << (_DSS_BITS - stuck.bit)
            first = first | mask if stuck.value else first & ~mask
        return Sample((first, self._code(toward_z + errors[1])))

    def garbage_values(self) -> Values:
        return (int(self.noise.garbage(0, _DSS_CODES)), int(self.noise.garbage(0, _DSS_CODES)))

    def _code(self, angle: float) -> int:
        count = max(0, min(math.floor(angle / self._count) + _DSS_CODES // 2, _DSS_CODES - 1))
        return count ^ (count >> 1)


def gray_sun_sensor(parameters: GraySunParameters, on: Installation) -> Group:
    return Group([GraySunSensor("dss", on.seed, parameters)])
