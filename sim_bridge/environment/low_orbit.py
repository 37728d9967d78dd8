"""What a low orbit adds to the world: shadow, field, albedo, air and disturbing torques."""

import math
from typing import Annotated, Literal

from sim_bridge.dynamics import Body
from sim_bridge.environment.air import wind_gci
from sim_bridge.environment.earthshine import earthshine_along
from sim_bridge.environment.geomagnetic import MAX_DEGREE, field_along
from sim_bridge.environment.light import (
    sunlight_past_cylinder,
    sunlight_past_limb,
    view_factor,
)
from sim_bridge.environment.orbit import EARTH_MU_M3_S2, EARTH_RADIUS_M, Orbit
from sim_bridge.environment.surroundings import Surroundings
from sim_bridge.maths import ZERO, Quat, Vec, cross, dot, length, plus, rotate_back, scaled
from sim_bridge.parameters import Section, Share, Size, Triple, within

FULL = "full"


class EnvironmentParameters(Section):
    """`drag_n` has one size all round the orbit, and acts `drag_centre_m` from the mass centre.

    `field_error_nt` is the RMS size of what the true field has beyond IGRF. `ephemeris_error_km`
    is how far the uplinked orbit is from the true one: along the track, and at most across it.
    """

    detail: Literal["full", "simple"] = "full"
    field_degree: Annotated[int, within(1, MAX_DEGREE)] = MAX_DEGREE
    field_error_nt: Annotated[float, within(0, 1e4)] = 0.0
    ephemeris_error_km: tuple[
        Annotated[float, within(-1000, 1000)], Annotated[float, within(-1000, 1000)]
    ] = (0.0, 0.0)
    albedo: Share = 0.3
    albedo_variation: Share = 0.0
    density_scale: Annotated[float, within(0, 1000)] = 1.0
    drag_n: Size = 0.0
    drag_centre_m: Triple = (0.0, 0.0, 0.0)
    residual_dipole_a_m2: Triple = (0.0, 0.0, 0.0)


class LowOrbit(Surroundings):
    """The orbit is SGP4's at each cycle, which costs no more than interpolating it would.

    rho is the Earth's angular radius.
    """

    def __init__(
        self,
        parameters: EnvironmentParameters,
        orbit: Orbit,
        inertia: tuple[Vec, Vec, Vec],
        seed: int,
    ) -> None:
        super().__init__()
        self.columns = [
            *(f"pos_{axis}_m" for axis in "xyz"),
            *(f"vel_{axis}_m_s" for axis in "xyz"),
            "eclipse",
            *(f"field_{axis}_t" for axis in "xyz"),
        ]
        self._orbit, self._inertia = orbit, inertia
        self._field = field_along(orbit, parameters.field_degree, parameters.field_error_nt, seed)
        self._earthshine = earthshine_along(
            orbit, parameters.albedo, parameters.albedo_variation, seed
        )
        self._density_scale = parameters.density_scale
        self._drag_n, self._drag_centre_m = parameters.drag_n, parameters.drag_centre_m
        self._residual_dipole = parameters.residual_dipole_a_m2
        self._attitude: Quat = (0.0, 0.0, 0.0, 1.0)
        self._position_gci = self._velocity_gci = self._field_gci = ZERO
        self._zenith_body = self._toward_light_body = ZERO
        self._sin_rho, self._brightness = 1.0, 0.0
        self._gradient_torque = self._drag_torque = ZERO

    def update(self, unix_s: float, attitude: Quat, sun_body: Vec) -> None:
        self._attitude = attitude
        self._position_gci, self._velocity_gci = self._orbit.state(unix_s)
        self._field_gci = self._field.at(unix_s)
        self.field_body = rotate_back(attitude, self._field_gci)
        radius_m = length(self._position_gci)
        self._sin_rho = EARTH_RADIUS_M / radius_m
        self._zenith_body = scaled(rotate_back(attitude, self._position_gci), 1.0 / radius_m)
        self._update_light(unix_s, dot(self._zenith_body, sun_body))
        self._update_torques(radius_m)

    def truth(self) -> tuple[float, ...]:
        (x, y, z), (u, v, w), (a, b, c) = self._position_gci, self._velocity_gci, self._field_gci
        return (x, y, z, u, v, w, 1.0 - self.sunlight, a, b, c)

    def torque(self, dipole_body: Vec, body: Body, duration_s: float) -> Vec:
        """Magnetic, gravity-gradient, and that of `drag_n`."""
        field = self._mean_field(body, duration_s)
        magnetic = cross(plus(dipole_body, self._residual_dipole), field)
        torque = plus(magnetic, self._gradient_torque)
        return plus(torque, self._drag_torque) if self._drag_n else torque

    def wind_body(self) -> Vec:
        wind = rotate_back(self._attitude, wind_gci(self._position_gci, self._velocity_gci))
        return scaled(wind, self._density_scale)

    def earthshine(self, normal_body: Vec) -> float:
        """From an even disc of the Earth's size, about the middle of its light."""
        if not self._brightness:
            return 0.0
        return self._brightness * view_factor(
            dot(normal_body, self._toward_light_body), self._sin_rho
        )

    def is_near_earth(self, direction_body: Vec, margin: float) -> bool:
        return -dot(direction_body, self._zenith_body) > math.cos(math.asin(self._sin_rho) + margin)

    def _update_torques(self, radius_m: float) -> None:
        """Those that are held through the cycle. The gradient's is 3 mu / r^3 z x J z."""
        zenith, (x, y, z) = self._zenith_body, self._inertia
        gradient = cross(zenith, (dot(x, zenith), dot(y, zenith), dot(z, zenith)))
        self._gradient_torque = scaled(gradient, 3.0 * EARTH_MU_M3_S2 / radius_m**3)
        if self._drag_n:
            velocity = rotate_back(self._attitude, self._velocity_gci)
            arm = cross(self._drag_centre_m, velocity)
            self._drag_torque = scaled(arm, -self._drag_n / length(velocity))

    def _update_light(self, unix_s: float, sun_height: float) -> None:
        self.sunlight = sunlight_past_limb(sun_height, self._sin_rho)
        irradiance = self._earthshine.at(unix_s)
        size = length(irradiance)
        self._brightness = size / (self._sin_rho * self._sin_rho)
        if size:
            self._toward_light_body = scaled(rotate_back(self._attitude, irradiance), 1.0 / size)

    def _mean_field(self, body: Body, duration_s: float) -> Vec:
        """As the body turns by a = rate * duration, the field turns the other way in it:

            mean = B - (1 - cos |a|) / |a|^2 * a x B + (1 - sin |a| / |a|) / |a|^2 * a x (a x B)

        In a tumble that is many degrees a cycle, and decides whether B-dot damps it.
        """
        field = rotate_back(body.attitude, self._field_gci)
        turned = scaled(body.rate, duration_s)
        angle, swept = length(turned), cross(turned, field)
        if angle < 1e-3:
            return plus(field, swept, -0.5)
        square = angle * angle
        field = plus(field, swept, (math.cos(angle) - 1) / square)
        return plus(field, cross(turned, swept), (1 - math.sin(angle) / angle) / square)


class SimpleLowOrbit(LowOrbit):
    """The shadow is a cylinder, and the whole Earth is as bright as the point below.

    The field is held still in the body through each cycle, which suits slow rates alone.
    """

    def __init__(
        self,
        parameters: EnvironmentParameters,
        orbit: Orbit,
        inertia: tuple[Vec, Vec, Vec],
        seed: int,
    ) -> None:
        super().__init__(parameters, orbit, inertia, seed)
        self._albedo = parameters.albedo

    def earthshine(self, normal_body: Vec) -> float:
        """The view factor is exact with the whole disc in sight, and a parabola as it sets."""
        if not self._brightness:
            return 0.0
        sin_rho, facing = self._sin_rho, -dot(normal_body, self._zenith_body)
        if facing < sin_rho:
            facing = max(facing + sin_rho, 0.0) ** 2 / (4 * sin_rho)
        return self._brightness * sin_rho * sin_rho * facing

    def _update_light(self, unix_s: float, sun_height: float) -> None:
        self.sunlight = sunlight_past_cylinder(sun_height, self._sin_rho)
        self._brightness = self._albedo * max(sun_height, 0.0)

    def _mean_field(self, body: Body, duration_s: float) -> Vec:
        return self.field_body
