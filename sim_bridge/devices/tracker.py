"""A star tracker that reports its attitude as a quaternion. Its boresight is its own z axis."""

import math
from typing import Annotated

from pydantic import Field

from hal.records import Sample, Values
from sim_bridge.devices.base import Sensor
from sim_bridge.maths import ARCSEC, Quat, dot, length, rotation, then, turn, unit_quat
from sim_bridge.parameters import Attitude, Delay, HalfAngle, Positive, Section, Size
from sim_bridge.world import World

_NO_STARS = (0.0, 0.0, 0.0, 1.0)


class TrackerParameters(Section):
    q_tracker_from_body: Annotated[list[Attitude], Field(max_length=4)]
    noise_arcsec: Size
    boresight_noise_arcsec: Size
    delay_s: Delay
    sun_keep_out_deg: HalfAngle
    max_rate_deg_s: Positive


class Tracker(Sensor):
    fault_kinds = (*Sensor.fault_kinds, "sign_flip")

    def __init__(self, name: str, seed: int, parameters: TrackerParameters, mount: Quat) -> None:
        super().__init__(name, seed)
        self._mount = mount
        self._boresight = turn(mount, (0.0, 0.0, 1.0))
        self._delay_s = parameters.delay_s
        self._noise = parameters.noise_arcsec * ARCSEC
        self._boresight_noise = parameters.boresight_noise_arcsec * ARCSEC
        self._blinding_cosine = math.cos(math.radians(parameters.sun_keep_out_deg))
        self._max_rate = math.radians(parameters.max_rate_deg_s)
        self._flipped = False

    def measure(self, world: World) -> Sample:
        noise = self.noise
        error = (
            self._noise * noise.normal(),
            self._noise * noise.normal(),
            self._boresight_noise * noise.normal(),
        )
        if (
            dot(self._boresight, world.sun_body) > self._blinding_cosine
            or length(world.body.rate) > self._max_rate
        ):
            return Sample(_NO_STARS, False, self._delay_s)
        q = then(then(world.attitude_ago(self._delay_s), self._mount), rotation(error))
        if self.faults:
            q = then(q, rotation((self.bias, 0.0, 0.0)))
            self._flipped = "sign_flip" in self.faults and not self._flipped
            if self._flipped:
                q = (-q[0], -q[1], -q[2], -q[3])
        return Sample(q, True, self._delay_s)

    def wild_values(self) -> Values:
        return unit_quat([self.noise.wild(-1, 1) for _ in range(4)])
