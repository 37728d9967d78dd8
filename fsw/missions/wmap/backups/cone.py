"""Holding +z on a cone about the momentum bias, with two wheels.

For the angle a from +z to any direction that is fixed in space, with azimuth p in the body,

    da/dt = -w . e,    w = J^-1 (H - h),    e = (-sin p, cos p, 0)

so a wheel's momentum, not its torque, moves the angle, by (J^-1 axis) . e for each Nms.
"""

import math
from collections.abc import Sequence

from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import RPM
from fsw.maths.vectors import (
    X_AXIS,
    Z_AXIS,
    Vector,
    angle_between,
    clamp,
    cross,
    dot,
    norm,
    subtract,
    unit,
    weighted_sum,
)
from fsw.missions.wmap.backups.momentum import MomentumFilter
from fsw.modes.controls import Controls
from tlm_cmd.fields import real
from tlm_cmd.record import Record

# Of the wheel limit: the share that asymmetry may take, and the most that it may add beyond that.
_HOLDING_SHARE = 0.5
_MOST_EXTRA = 2.5


class ConeLaw(Record):
    """The fields that the one-wheel and two-wheel tables share."""

    cone_deg: float = real("The angle to hold", "deg", 1, 60)
    settling_time_s: float = real("Time constant of error reduction", "s", 1, 3600)
    max_opening_deg_s: float = real("The fastest that it opens the cone", "deg/s", 1e-4, 10)
    escape_deg: float = real("Nearer the cone's axis than this, Sun escape acts", "deg", 0, 60)
    wheel_limit_rpm: float = real("Anti-runaway: the most asked of a wheel", "rpm", 1, 10000)
    least_effect: float = real("A wheel with less of its axis along e is eased off", "", 0.01, 1)

    def wheel_limit_nms(self, controls: Controls) -> float:
        return self.wheel_limit_rpm * RPM * controls.wheels.table.inertia_kg_m2


def closing_axis(centre_body: Vector) -> Vector:
    """e: turning the body about this brings +z toward the cone's axis."""
    return unit(cross(Z_AXIS, centre_body), X_AXIS)


def fastest_from_rest(controls: Controls, rest: Sequence[float]) -> float:
    """The largest gap, in Nms, between a live wheel and its resting momentum."""
    wheels = controls.wheels
    return max(
        abs(now - resting) if live else 0.0
        for now, resting, live in zip(wheels.momenta, rest, wheels.live, strict=True)
    )


def stored_at_rest(controls: Controls, rest: Sequence[float]) -> Vector:
    """The wheels' momentum in the body frame, once the live ones are at rest."""
    wheels = controls.wheels
    at_rest = [
        resting if live else now
        for now, resting, live in zip(wheels.momenta, rest, wheels.live, strict=True)
    ]
    return weighted_sum(wheels.table.unit_axes, at_rest)


def free_drift(
    controls: Controls, momentum: MomentumFilter, centre_body: Vector, rest: Sequence[float]
) -> float:
    """da/dt with the live wheels at rest."""
    stored = stored_at_rest(controls, rest)
    taken = multiply(controls.tables.of(MassTable).inverse_inertia, stored)
    return dot(subtract(taken, momentum.free_rate), closing_axis(centre_body))


def cone_momenta(
    controls: Controls,
    law: ConeLaw,
    centre_body: Vector,
    cone: float,
    momentum: MomentumFilter,
    rest: Sequence[float],
    allowance: float,
) -> list[float]:
    """The momentum that each wheel should have, to bring +z to `cone` radians from a direction.

    h_i = rest_i + sat(c_i r / (sum(c^2) + (least_effect |J^-1 e|)^2)),  c_i = (J^-1 axis_i) . e

    r = min((cone - a) / T, max_opening) - drift is the rate that the wheels must give the angle a.
    This is the damped least-squares solution of sum(c_i (h_i - rest_i)) = r. `allowance`
    multiplies the wheel limit.
    """
    wheels, working, axis = controls.wheels, controls.wheels.live, closing_axis(centre_body)
    lever = multiply(controls.tables.of(MassTable).inverse_inertia, axis)
    effects = [
        dot(each, lever) if works else 0.0
        for each, works in zip(wheels.table.unit_axes, working, strict=True)
    ]
    usual_limit = law.wheel_limit_nms(controls)
    limit = allowance * usual_limit
    angle = angle_between(Z_AXIS, centre_body)
    if angle < min(math.radians(law.escape_deg), 0.5 * cone):
        # Sun escape. On the axis e is all noise, but any steady wheel speed leads away from it.
        outward = math.copysign(limit, math.fsum(effects))
        return [resting + outward * works for resting, works in zip(rest, working, strict=True)]
    # Error reduction. The drift is measured, so it needs no model of the body's asymmetry.
    drift = free_drift(controls, momentum, centre_body, rest)
    wanted = min((cone - angle) / law.settling_time_s, math.radians(law.max_opening_deg_s)) - drift
    reach = math.fsum(effect * effect for effect in effects) + (law.least_effect * norm(lever)) ** 2
    # An asymmetric body takes wheel momentum just to stay on its cone, whatever the limit says.
    holding = (
        abs(free_drift(controls, momentum, momentum.body, rest)) * max(map(abs, effects)) / reach
    )
    limit += min(max(holding - _HOLDING_SHARE * usual_limit, 0.0), _MOST_EXTRA * usual_limit)
    # Anti-runaway. A wheel is steered to a speed, so past the limit it is always being braked.
    return [
        resting + clamp(wanted * effect / reach, limit)
        for effect, resting in zip(effects, rest, strict=True)
    ]
