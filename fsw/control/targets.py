"""What the payload can follow from orbit, and the roll that keeps the arrays near the Sun."""

import math

from fsw.axes import AxesTable
from fsw.control.guidance import SlewLimits
from fsw.control.payload_guidance import Aim, roll_between
from fsw.control.tracker_sight import with_tracker_clear
from fsw.environment.earth import Site
from fsw.environment.surroundings import Surroundings
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Vector,
    across,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    subtract,
    unit,
)

# The half turn at noon is at most this many times as fast as the target, and this share of the
# slew limit. It is spread over this many times the Sun's least angle from the payload's line.
_TURN_RATIO, _TURN_SHARE, _TURN_WIDTH = 10.0, 0.8, 3.0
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


def arrays_on_sun(axes: AxesTable, plan: Aim, sun: Vector) -> Aim:
    """With the payload as near to where it stands as that allows."""
    outward = unit(across(plan.payload, sun), plan.second)
    cosine, sine = dot(axes.sun, axes.payload), dot(axes.sun, axes.across_payload)
    payload = add_scaled(scale(sun, cosine), outward, sine)
    second = add_scaled(scale(sun, sine), outward, -cosine)
    return Aim(payload, second if axes.roll_matters else _kept(plan, payload))


def along_line(
    axes: AxesTable, limits: SlewLimits, plan: Aim, line: Vector, velocity: Vector, sun: Vector
) -> Aim:
    """`line` runs from the spacecraft to the target, and changes at `velocity`."""
    next_line = add_scaled(line, velocity, limits.step_s)
    payload, swing = unit(line), _swing(line, velocity)
    next_payload, next_swing = unit(next_line), _swing(next_line, velocity)
    if not axes.roll_matters:
        return Aim(payload, _kept(plan, payload), swing, next_swing)
    second = _toward_sun(plan, payload, swing, sun, limits.top_speed)
    next_second = _toward_sun(plan, next_payload, next_swing, sun, limits.top_speed)
    roll = roll_between(payload, second, next_payload, next_second)
    return Aim(payload, second, swing, next_swing, roll / limits.step_s)


def _swing(line: Vector, velocity: Vector) -> Vector:
    return scale(cross(line, velocity), 1 / dot(line, line))


def _kept(plan: Aim, payload: Vector) -> Vector:
    return unit(across(plan.second, payload), cross(plan.payload, plan.second))


def _toward_sun(plan: Aim, payload: Vector, swing: Vector, sun: Vector, top_speed: float) -> Vector:
    """The second axis: toward the Sun, but for a Sun that would pass too near the payload's line.

    With the Sun at x along the payload's path and y beside it, the roll is atan2(y, x), and peaks
    at swing / y. So a small y is raised smoothly as x goes through zero, on the side that the
    arrays are already on. The half turn is then centred on noon or midnight, where it costs least.
    """
    speed, toward = norm(swing), across(sun, payload)
    if speed:
        least = abs(dot(sun, payload)) * max(1 / _TURN_RATIO, speed / (_TURN_SHARE * top_speed))
        beside = scale(swing, 1 / speed)
        x, y = dot(sun, cross(beside, payload)), dot(sun, beside)
        if abs(y) < least and abs(x) < _TURN_WIDTH * least:
            window = (1 - (x / (_TURN_WIDTH * least)) ** 2) ** 2
            raised = math.copysign(least, dot(plan.second, beside))
            toward = add_scaled(toward, beside, window * (raised - y))
    return unit(toward, _kept(plan, payload))
