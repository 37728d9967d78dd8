"""Getting a single wheel past the two places on the cone where it cannot change the angle.

They come when the momentum, seen down +z, lies along the wheel's axis. If the body's asymmetry is
widening the cone just there, the cone law drags the momentum back to that place and holds it while
the angle runs away. But there the wheel has its full power to move the momentum round the cone. So
it hurries it on, to keep the one coordinate that it cannot touch, the tilt along its axis, in
bounds.
"""

import math

from fsw.estimation.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, add_scaled, angle_between, cross, dot
from fsw.wmap.backups.cone import ConeLaw, closing_axis
from fsw.wmap.state import State
from tlm_cmd.fields import real


class BlindSpotConeLaw(ConeLaw):
    """The cone law, with the fields that get a single wheel past its blind spots."""

    blind_within_deg: float = real("It acts this near the wheel's azimuth", "deg", 0, 80)
    blind_margin_deg: float = real(
        "The bound on the tilt is this far outside the cone", "deg", 0, 10
    )
    blind_dip_gain: float = real("How much a widening drift tightens that bound", "", 0, 10)
    blind_dip_deg: float = real("The most that it does", "deg", 0, 10)
    blind_time_s: float = real("Time constant of the approach to the bound", "s", 1, 3600)
    blind_gain: float = real("Speed round the cone, for each unit of excess approach", "", 0, 100)


def past_blind_spot(
    state: State,
    law: BlindSpotConeLaw,
    centre_body: Vector,
    cone: float,
    index: int,
    wanted_nms: float,
) -> float:
    """The wheel momentum to use in place of `wanted_nms`. Mostly it is the same."""
    wheels, closing = state.wheels, closing_axis(centre_body)
    lever = multiply(state.tables.of(MassTable).inverse_inertia, wheels.table.unit_axes[index])
    outward, reach = cross(closing, Z_AXIS), math.hypot(lever[0], lever[1])
    side = math.copysign(1.0, dot(lever, outward))
    cosine, sine = side * dot(lever, outward) / reach, -side * dot(lever, closing) / reach
    angle = angle_between(Z_AXIS, centre_body)
    if cosine < math.cos(law.blind_within_deg * DEGREE) or angle < 0.5 * cone:
        return wanted_nms
    free_rate = add_scaled(state.rates.rate, lever, wheels.momenta[index])
    widening = -dot(free_rate, closing)
    circling = angle * (free_rate[2] - dot(free_rate, outward) / math.tan(angle))
    # The free path leaves the circle at this slope, so a chord must start that much further in.
    slope = max(widening, 0.0) / max(abs(circling), abs(widening), 1e-12)
    dip = min(law.blind_dip_gain * slope**2 * cone, law.blind_dip_deg * DEGREE)
    margin = law.blind_margin_deg * DEGREE
    # Pulling back any harder from beyond the bound would swing the cone wider on the far side.
    room = max(cone + margin - dip - angle * cosine, -margin)
    excess = widening * cosine + circling * sine - room / law.blind_time_s
    if excess <= 0:
        return wanted_nms
    onward = side * math.copysign(1.0, circling)
    push = min(law.blind_gain * excess / reach, law.wheel_limit_nms(state))
    return onward * max(onward * wanted_nms, push)
