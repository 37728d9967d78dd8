"""The roll about the payload axis that keeps a star tracker clear of the Earth.

With a site low on the horizon and the Sun overhead, the best roll for the arrays turns a tracker
on their far side to the ground, for most of the pass.
"""

import math

from fsw.axes import AxesTable
from fsw.control.aims import Aim
from fsw.environment.surroundings import EARTH_RADIUS_KM
from fsw.maths.vectors import (
    Vector,
    across,
    add_scaled,
    angle_about,
    cross,
    dot,
    norm,
    scale,
    unit,
    wrap,
)

# The cost of rolling away from the plan, relative to that of rolling off the Sun. It is hysteresis.
_PLAN_WEIGHT = 0.25


def with_tracker_clear(
    axes: AxesTable,
    aim: Aim,
    plan: Aim,
    position_km: Vector,
    boresights_body: list[Vector],
    above_limb: float,
) -> Aim:
    """The aim, rolled as little as leaves one tracker clear. It stands if no roll would do.

    With a and b the angles from the payload to the zenith and to the tracker, and phi the roll
    between those two, the tracker's zenith angle has the cosine cos a cos b + sin a sin b cos phi.
    """
    up, payload = unit(position_km), aim.payload
    least_cosine = -math.cos(math.asin(min(EARTH_RADIUS_KM / norm(position_km), 1.0)) + above_limb)
    up_across = across(up, payload)
    best, least_cost = 0.0, math.inf
    for boresight in boresights_body:
        reach = norm(up_across) * norm(across(boresight, axes.payload))
        needed = least_cosine - dot(up, payload) * dot(boresight, axes.payload)
        offset = angle_about(axes.payload, axes.across_payload, boresight)
        phi = angle_about(payload, up_across, aim.second) + offset
        if reach * math.cos(phi) >= needed:
            return aim
        if needed < reach:
            widest, planned = (
                math.acos(needed / reach),
                angle_about(payload, aim.second, plan.second),
            )
            for roll in (wrap(widest - phi), wrap(-widest - phi)):
                cost = abs(roll) + _PLAN_WEIGHT * abs(wrap(roll - planned))
                if cost < least_cost:
                    best, least_cost = roll, cost
    if not best:
        return aim
    second = scale(aim.second, math.cos(best))
    second = add_scaled(second, cross(payload, aim.second), math.sin(best))
    return Aim(payload, second, aim.swing, aim.next_swing)
