"""A laboratory: gravity about a pivot, the room's field, and the bearing's drag and its stop.

The laboratory's frame takes the place of GCI. The Earth's turning, 15 deg/h, is left out.
"""

import math
from typing import Annotated, Self

from pydantic import model_validator

from sim_bridge.dynamics import Body
from sim_bridge.environment.surroundings import Surroundings
from sim_bridge.maths import (
    ZERO,
    Quat,
    Vec,
    compose,
    cross,
    direction,
    dot,
    length,
    plus,
    rotate,
    rotate_back,
    rotation,
    scaled,
)
from sim_bridge.parameters import Axis, BodyParameters, Number, Section, Size, Triple, within

# The stop is a spring that turns this many radians of its own swing in a cycle, and its damping.
_STOP_PHASE, _STOP_DAMPING = 0.5, 0.5


class LabParameters(Section):
    """`up_axis` is the body's, when it is level. `turbine_nm` acts about the vertical.

    `field_variation_nt` is how far the field at the magnetometer is from that at the pivot.
    """

    gravity_m_s2: Triple = (0.0, 0.0, -9.81)
    field_nt: Triple = ZERO
    field_variation_nt: Size = 0.0
    up_axis: Axis = (0.0, 0.0, 1.0)
    drag_nm_s: Size = 0.0
    turbine_nm: Number = 0.0
    stop_deg: Annotated[float, within(1, 180)] = 180.0

    @model_validator(mode="after")
    def _has_gravity(self) -> Self:
        if length(self.gravity_m_s2) < 1:
            raise ValueError("gravity_m_s2 is under 1 m/s^2; is it in g?")
        return self


class Laboratory(Surroundings):
    """The body's `mass_centre_m` is from the pivot, and its inertia is about the pivot."""

    def __init__(self, parameters: LabParameters, body: BodyParameters, period_s: float) -> None:
        super().__init__()
        self.has_sun, self.sunlight = False, 0.0
        self.gravity_gci = parameters.gravity_m_s2
        self.columns = [
            "tilt_deg",
            "yaw_deg",
            *(f"field_{axis}_t" for axis in "xyz"),
            *(f"gravity_torque_{axis}_nm" for axis in "xyz"),
        ]
        self._up = direction(scaled(parameters.gravity_m_s2, -1.0))
        self._up_axis = parameters.up_axis
        self._q_level, self._q_level_in_body = _with_z_on(self._up), _with_z_on(self._up_axis)
        self._field = scaled(parameters.field_nt, 1e-9)
        self._variation = 1e-9 * parameters.field_variation_nt
        self._moment = scaled(body.mass_centre_m, body.mass_kg)
        self._drag, self._turbine = parameters.drag_nm_s, parameters.turbine_nm
        self._stop = math.radians(parameters.stop_deg)
        self._stop_rad_s = _STOP_PHASE / period_s
        self._least_moment = min([body.inertia_kg_m2[axis][axis] for axis in range(3)])
        self._row: tuple[float, ...] = ()

    def update(self, unix_s: float, attitude: Quat, sun_body: Vec) -> None:
        a, b, c, d = self._q_level
        x, y, z, w = compose(compose((a, b, c, -d), attitude), self._q_level_in_body)
        tilt = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))
        yaw = math.remainder(2 * math.atan2(z, w), math.tau)
        # An even gradient, with no divergence, as a sensor off the axis meets it.
        local = rotate(self._q_level, (math.cos(yaw), -math.sin(yaw), 0.0))
        field = plus(self._field, local, self._variation)
        self.field_body = rotate_back(attitude, field)
        weight = cross(self._moment, rotate_back(attitude, self.gravity_gci))
        self._row = (math.degrees(tilt), math.degrees(yaw), *field, *weight)

    def truth(self) -> tuple[float, ...]:
        return self._row

    def torque(self, dipole_body: Vec, body: Body, duration_s: float) -> Vec:
        """It is taken at the stretch's middle, so that a free swing keeps its energy."""
        midway = compose(body.attitude, rotation(scaled(body.rate, duration_s / 2)))
        up = rotate_back(midway, self._up)
        torque = cross(self._moment, rotate_back(midway, self.gravity_gci))
        torque = plus(plus(torque, body.rate, -self._drag), up, self._turbine)
        return plus(plus(torque, cross(dipole_body, self.field_body)), self._push(up, body.rate))

    def _push(self, up: Vec, rate: Vec) -> Vec:
        """The stop's, back toward level. It has no friction, and cannot pull."""
        hinge = cross(self._up_axis, up)
        beyond = math.atan2(length(hinge), dot(self._up_axis, up)) - self._stop
        if beyond <= 0 or not length(hinge):
            return ZERO
        back, frequency = direction(hinge), self._stop_rad_s
        push = frequency * (frequency * beyond - 2 * _STOP_DAMPING * dot(rate, back))
        return scaled(back, self._least_moment * max(push, 0.0))


def from_level(gravity: Vec, up_axis: Vec, turned: Quat) -> Quat:
    """The attitude of a platform that was level at zero yaw, and then turned, with z as up."""
    x, y, z, w = _with_z_on(up_axis)
    return compose(compose(_with_z_on(scaled(gravity, -1.0)), turned), (-x, -y, -z, w))


def _with_z_on(up: Vec) -> Quat:
    """By the shortest turn, or by half a turn about x if z points down."""
    across = math.hypot(up[0], up[1])
    hinge = (-up[1] / across, up[0] / across, 0.0) if across else (1.0, 0.0, 0.0)
    return rotation(scaled(hinge, math.atan2(across, up[2])))
