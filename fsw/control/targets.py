"""What the payload can follow from orbit: nadir, or a site on the ground."""

import math

from fsw.axes import AxesTable
from fsw.control.aims import Aim, along_line, arrays_on_sun
from fsw.control.slew_limits import SlewLimits
from fsw.control.tracker_sight import with_tracker_clear
from fsw.environment.earth import Site
from fsw.environment.surroundings import Surroundings
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Vector,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    subtract,
)

# The slew to a rising site is given this many times as long as a half turn takes.
_LEAD_HALF_TURNS = 1.5
# The Earth's turning moves a site up to this far across the track meanwhile.
_TRACK_MARGIN = 1.5 * DEGREE


class Target:
    """Something for the payload to follow. `direction` is its latest, in GCI, or None."""

    def __init__(self) -> None:
        self.direction: Vector | None = None

    def aim(
        self, axes: AxesTable, limits: SlewLimits, plan: Aim, orbit: Surroundings, unix_s: float
    ) -> Aim:
        raise NotImplementedError


class Nadir(Target):
    """The Earth's centre."""

    def aim(
        self, axes: AxesTable, limits: SlewLimits, plan: Aim, orbit: Surroundings, unix_s: float
    ) -> Aim:
        line, velocity = scale(orbit.position_km, -1.0), scale(orbit.velocity_km_s, -1.0)
        aim = along_line(axes, limits, plan, line, velocity, orbit.sun_gci)
        self.direction = aim.payload
        return aim


class GroundSite(Target):
    """A place on the Earth. The Sun comes first, until a slew must start to meet it rising.

    Through a pass, one of `boresights_body` is kept `above_limb`, at the arrays' expense.
    """

    def __init__(self, site: Site) -> None:
        super().__init__()
        self.site = site
        self.elevation = math.nan
        self.waiting = True
        self.boresights_body: list[Vector] = []
        self.above_limb = 0.0

    def aim(
        self, axes: AxesTable, limits: SlewLimits, plan: Aim, orbit: Surroundings, unix_s: float
    ) -> Aim:
        place = self.site.at(unix_s)
        line = subtract(place.position_km, orbit.position_km)
        velocity = subtract(place.velocity_km_s, orbit.velocity_km_s)
        self.elevation = angle_between(place.up, line) - math.pi / 2
        self.waiting = self.elevation < 0 and not (
            dot(line, velocity) < 0 and _soon_in_view(place.position_km, orbit, limits)
        )
        if self.waiting:
            self.direction = None
            return arrays_on_sun(axes, plan, orbit.sun_gci)
        aim = along_line(axes, limits, plan, line, velocity, orbit.sun_gci)
        self.direction = aim.payload
        return with_tracker_clear(
            axes, aim, plan, orbit.position_km, self.boresights_body, self.above_limb
        )


def _soon_in_view(site_km: Vector, orbit: Surroundings, limits: SlewLimits) -> bool:
    """In angles at the Earth's centre: near the track, and within a slew's time of the horizon."""
    radius_km = norm(orbit.position_km)
    horizon = math.acos(min(norm(site_km) / radius_km, 1.0))
    half_turn_s = math.pi / limits.top_speed + limits.top_speed / limits.acceleration
    lead = _LEAD_HALF_TURNS * half_turn_s * norm(orbit.velocity_km_s) / radius_km
    if angle_between(site_km, orbit.position_km) > horizon + lead:
        return False
    normal = cross(orbit.position_km, orbit.velocity_km_s)
    return abs(angle_between(site_km, normal) - math.pi / 2) < horizon + _TRACK_MARGIN
