"""What a low orbit adds to the world: shadow, field, albedo and disturbing torques."""

from typing import Annotated

from sim_bridge.maths import NOTHING, Vec, cross, dot, length, plus, turn_back
from sim_bridge.parameters import Section, Size, Triple, within
from sim_bridge.sampex.geomagnetic import MAX_DEGREE, FieldAlongOrbit
from sim_bridge.sampex.orbit import EARTH_MU_M3_S2, EARTH_RADIUS_M, Orbit
from sim_bridge.world import World


class EnvironmentParameters(Section):
    """Drag has one size all round the orbit. `drag_centre_m` is from the mass centre."""

    field_degree: Annotated[int, within(1, MAX_DEGREE)]
    albedo: Annotated[float, within(0, 1)]
    drag_n: Size
    drag_centre_m: Triple
    residual_dipole_a_m2: Triple


class Environment:
    """`update` brings it to the world's present instant, and tells the world if it is sunlit."""

    def __init__(
        self, parameters: EnvironmentParameters, orbit: Orbit, inertia: tuple[Vec, Vec, Vec]
    ) -> None:
        self._albedo = parameters.albedo
        self._drag_n, self._drag_centre_m = parameters.drag_n, parameters.drag_centre_m
        self._residual_dipole = parameters.residual_dipole_a_m2
        self._orbit = orbit
        self._inertia = inertia
        self._field = FieldAlongOrbit(orbit, parameters.field_degree)
        self.position_gci = self.velocity_gci = self.field_gci = self.field_body = NOTHING
        self._zenith_body = self._velocity_body = NOTHING
        self._radius_m = EARTH_RADIUS_M
        self._earth_brightness = 0.0

    def update(self, world: World) -> None:
        unix_s, attitude = world.epoch_s + world.time_s, world.body.attitude
        self.position_gci, self.velocity_gci = self._orbit.state(unix_s)
        self.field_gci = self._field.at(unix_s)
        self.field_body = turn_back(attitude, self.field_gci)
        self._radius_m = radius_m = length(self.position_gci)
        self._zenith_body = plus(NOTHING, turn_back(attitude, self.position_gci), 1 / radius_m)
        self._velocity_body = turn_back(attitude, self.velocity_gci)
        sun_height = dot(self._zenith_body, world.sun_body)
        self._earth_brightness = self._albedo * max(sun_height, 0.0)
        # The shadow is a cylinder.
        world.sunlit = sun_height > 0 or 1 - sun_height**2 > (EARTH_RADIUS_M / radius_m) ** 2

    def earthshine(self, normal_body: Vec) -> float:
        """On a flat plate, as a share of full Sun, from an Earth as bright as the point below.

        The view factor is exact with the whole disc in sight, and a parabola as it sets.
        """
        if not self._earth_brightness:
            return 0.0
        edge, facing = EARTH_RADIUS_M / self._radius_m, -dot(normal_body, self._zenith_body)
        if facing < edge:
            facing = max(facing + edge, 0.0) ** 2 / (4 * edge)
        return self._earth_brightness * edge * edge * facing

    def torque(self, dipole_body: Vec) -> Vec:
        """Magnetic, gravity-gradient and aerodynamic, in the body frame."""
        zenith, velocity = self._zenith_body, self._velocity_body
        magnetic = cross(plus(dipole_body, self._residual_dipole), self.field_body)
        x, y, z = self._inertia
        gradient = cross(zenith, (dot(x, zenith), dot(y, zenith), dot(z, zenith)))
        return plus(
            plus(magnetic, gradient, 3 * EARTH_MU_M3_S2 / self._radius_m**3),
            cross(self._drag_centre_m, velocity),
            -self._drag_n / length(velocity),
        )
