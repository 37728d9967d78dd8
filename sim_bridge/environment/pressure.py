"""The torques of sunlight and air on the spacecraft's surfaces."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from sim_bridge.environment.orbit import DAY_S
from sim_bridge.maths import ZERO, Vec, cross, dot, length, plus, scaled
from sim_bridge.parameters import Axis, Number, Section, Share, Size, Triple, within
from sim_bridge.world import World

SOLAR_PRESSURE_PA = 4.54e-6
MAX_PANELS = 16

# The torque on the surfaces is held until the body has turned this far, or for this long.
_HOLD_RAD, _HOLD_S = 0.05, 2.0


class ShieldParameters(Section):
    """A flat shield: the force and pinwheel torque with the Sun on +z, and where the force acts."""

    force_n: Size
    centre_m: Triple
    pinwheel_nms_day: Number


class Panel(Section):
    """A flat plate, alike on both sides."""

    area_m2: Size
    normal: Axis
    centre_m: Triple


class SurfaceParameters(Section):
    """A box along the body axes, and panels. Their centres share the origin of the mass centre.

    `specular` and `diffuse` are the shares of sunlight reflected in each way.
    """

    box_m: tuple[Size, Size, Size] = (0.0, 0.0, 0.0)
    box_centre_m: Triple = (0.0, 0.0, 0.0)
    panels: Annotated[list[Panel], Field(max_length=MAX_PANELS)] = Field(default_factory=list)
    drag_coefficient: Annotated[float, within(0, 10)] = 2.2
    specular: Share = 0.1
    diffuse: Share = 0.2

    @model_validator(mode="after")
    def _reflects_no_more_than_it_gets(self) -> Self:
        if self.specular + self.diffuse > 1:
            raise ValueError("specular and diffuse add up to more than 1")
        return self


class Pressure:
    """A source of torque that is asked once a cycle, and answers in the body frame."""

    def torque(self, world: World) -> Vec:
        raise NotImplementedError


class Shield(Pressure):
    """It is a flat absorber, so both parts go with its projected area."""

    def __init__(self, parameters: ShieldParameters) -> None:
        self._force_n, self._centre_m = parameters.force_n, parameters.centre_m
        self._pinwheel_nms_day = parameters.pinwheel_nms_day

    def torque(self, world: World) -> Vec:
        sun = world.sun_body
        facing = abs(sun[2]) * world.surroundings.sunlight
        pinwheel = (0.0, 0.0, facing * self._pinwheel_nms_day / DAY_S)
        return plus(pinwheel, cross(self._centre_m, sun), -facing * self._force_n)


class Surfaces(Pressure):
    """No surface shades another. For a plate with area A and normal n, and the Sun along s:

        air       F = Cd A |n . w| w / |w|, for a wind w that is the dynamic pressure
        sunlight  F = -P A |n . s| ((1 - specular) s + 2 (specular n . s +- diffuse / 3) n)

    A box has the same torque as three such plates through its centre.
    """

    def __init__(self, parameters: SurfaceParameters, mass_centre_m: Vec) -> None:
        x, y, z = parameters.box_m
        centre_m = parameters.box_centre_m
        plates: list[tuple[float, Vec, Vec]] = [
            (y * z, (1.0, 0.0, 0.0), centre_m),
            (x * z, (0.0, 1.0, 0.0), centre_m),
            (x * y, (0.0, 0.0, 1.0), centre_m),
        ]
        plates += [(panel.area_m2, panel.normal, panel.centre_m) for panel in parameters.panels]
        self._plates = [
            (area_m2, normal, plus(place_m, mass_centre_m, -1.0))
            for area_m2, normal, place_m in plates
        ]
        self._drag_coefficient = parameters.drag_coefficient
        self._specular, self._diffuse = parameters.specular, parameters.diffuse
        self._held: Vec = ZERO
        self._held_from_s = -math.inf

    def torque(self, world: World) -> Vec:
        held_s = world.time_s - self._held_from_s
        if held_s >= _HOLD_S or held_s * length(world.rate) >= _HOLD_RAD:
            surroundings, self._held_from_s = world.surroundings, world.time_s
            self._held = self._sum(world.sun_body, surroundings.sunlight, surroundings.wind_body())
        return self._held

    def _sum(self, sun: Vec, sunlight: float, wind: Vec) -> Vec:
        wind_pa, torque = length(wind), ZERO
        drag = self._drag_coefficient / wind_pa if wind_pa else 0.0
        for area_m2, normal, arm_m in self._plates:
            cosine = dot(normal, sun)
            caught_n = SOLAR_PRESSURE_PA * sunlight * area_m2 * abs(cosine)
            recoil = 2 * (self._specular * cosine + math.copysign(self._diffuse / 3, cosine))
            force = scaled(wind, drag * area_m2 * abs(dot(normal, wind)))
            force = plus(force, sun, -caught_n * (1 - self._specular))
            torque = plus(torque, cross(arm_m, plus(force, normal, -caught_n * recoil)))
        return torque
