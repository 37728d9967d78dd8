"""A star tracker that reports its attitude as a quaternion. Its boresight is its own z axis."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hal.records import Sample, Values
from sim_bridge.devices.base import Group, Installation, Sensor
from sim_bridge.maths import (
    ARCSEC,
    compose,
    dot,
    length,
    rotate,
    rotate_back,
    rotation,
    unit_quat,
    vec,
)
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

_NO_STARS = (0.0, 0.0, 0.0, 1.0)

Convention = Literal["scalar_last", "scalar_first", "inverted", "scalar_first_inverted"]


class TrackerParameters(SampledSection):
    """A sample is older than its tag says by `time_tag_error_s`.

    In orbit it is blind with the Earth's limb, lit or dark, nearer than `earth_keep_out_deg`.
    """

    q_tracker_from_body: Annotated[list[Attitude], Field(max_length=4)]
    noise_arcsec: Size
    boresight_noise_arcsec: Size
    delay_s: Delay
    sun_keep_out_deg: HalfAngle
    earth_keep_out_deg: HalfAngle = 25.0
    max_rate_deg_s: Positive
    time_tag_error_s: TimeTagErrors = 0.0
    aberration: Switch = False
    wild_share: Share = 0.0
    conventions: Annotated[list[Convention], Field(max_length=4)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        check_counts(self, len(self.q_tracker_from_body), "trackers", "time_tag_error_s")
        return self


class Tracker(Sensor):
    fault_kinds = (*Sensor.fault_kinds, "sign_flip")

    def __init__(self, name: str, seed: int, parameters: TrackerParameters, index: int) -> None:
        super().__init__(name, seed)
        self._mount = mount = parameters.q_tracker_from_body[index]
        self._boresight = rotate(mount, (0.0, 0.0, 1.0))
        self._delay_s = parameters.delay_s
        self._age_s = parameters.delay_s + one_of(parameters.time_tag_error_s, index)
        self._aberration = parameters.aberration
        self._outliers = Outliers(seed, name, parameters.wild_share)
        self._noise = parameters.noise_arcsec * ARCSEC
        self._boresight_noise = parameters.boresight_noise_arcsec * ARCSEC
        self._blinding_cosine = math.cos(math.radians(parameters.sun_keep_out_deg))
        self._earth_keep_out = math.radians(parameters.earth_keep_out_deg)
        self.full_scale = math.pi
        self._max_rate = math.radians(parameters.max_rate_deg_s)
        self._no_solution = Sample(_NO_STARS, False, parameters.delay_s)
        self._flipped = False
        convention = "".join(parameters.conventions[index : index + 1])
        self._inverted, self._scalar_first = "inverted" in convention, "first" in convention

    def measure(self, world: World) -> Sample:
        noise = self.noise
        error = (
            self._noise * noise.normal(),
            self._noise * noise.normal(),
            self._boresight_noise * noise.normal(),
        )
        if self._is_blind(world):
            return self._no_solution
        q = compose(world.attitude_ago(self._age_s), self._mount)
        if self._aberration:
            # Stars seem shifted toward the velocity, so the boresight seems turned away from it.
            velocity = rotate_back(q, world.earth_velocity_gci)
            q = compose(q, rotation((velocity[1], -velocity[0], 0.0)))
        q = compose(q, rotation(error))
        if self._outliers.is_due():
            q = compose(q, rotation(vec(self._outliers.error(3, self._noise, math.pi))))
        if self.faults:
            q = compose(q, rotation((self.bias, 0.0, 0.0)))
            self._flipped = "sign_flip" in self.faults and not self._flipped
            if self._flipped:
                q = (-q[0], -q[1], -q[2], -q[3])
        if self._inverted:
            q = (-q[0], -q[1], -q[2], q[3])
        return Sample((q[3], q[0], q[1], q[2]) if self._scalar_first else q, True, self._delay_s)

    def between_samples(self, last: Sample, since_s: float) -> Sample:
        """It answers that it has no solution, as the bridge protocol asks of a slow tracker."""
        return self._no_solution

    def _is_blind(self, world: World) -> bool:
        surroundings = world.surroundings
        return (
            (
                surroundings.sunlight > 0.0
                and dot(self._boresight, world.sun_body) > self._blinding_cosine
            )
            or surroundings.is_near_earth(self._boresight, self._earth_keep_out)
            or length(world.rate) > self._max_rate
        )

    def garbage_values(self) -> Values:
        return unit_quat([self.noise.garbage(-1, 1) for _ in range(4)])


def trackers(parameters: TrackerParameters, on: Installation) -> Group:
    indices = range(len(parameters.q_tracker_from_body))
    return Group([Tracker(f"ast{index + 1}", on.seed, parameters, index) for index in indices])
