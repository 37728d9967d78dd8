"""Getting a single wheel past the two places on the cone where it cannot change the angle.

They come when the momentum, seen down +z, lies along the wheel's axis. If the body's asymmetry is
widening the cone just there, the cone law drags the momentum back to that place and holds it while
the angle runs away. But there the wheel has its full power to move the momentum round the cone. So
it hurries it on, to keep the one coordinate that it cannot touch, the tilt along its axis, in
bounds.

That tilt stops growing at a balance some way past the spot, which the body's true inertia sets. If
the balance is far past it, the momentum is held there rather than sent on round the cone.
"""

import math

from fsw.estimation.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Z_AXIS,
    ZERO,
    Vector,
    add,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    unit,
)
from fsw.wmap.backups.cone import ConeLaw
from fsw.wmap.state import State
from tlm_cmd.fields import real

# The table's inertia counts as much as this long with all of the momentum on each axis.
_PRIOR_S = 0.1
# The balance is found by interpolating out to this azimuth, and a little beyond.
_PROBE = 30 * DEGREE
_FURTHEST_BALANCE = 1.5


class BlindSpotConeLaw(ConeLaw):
    """The cone law, with the fields that get a single wheel past its blind spots."""

    blind_within_deg: float = real("It acts this near the wheel's azimuth", "deg", 0, 80)
    blind_margin_deg: float = real(
        "The bound on the tilt is this far outside the cone", "deg", 0, 10
    )
    blind_dip_gain: float = real("How much a far balance tightens that bound", "", 0, 10)
    blind_dip_deg: float = real("The most that it does", "deg", 0, 10)
    blind_time_s: float = real("Time constant of the approach to the bound", "s", 1, 3600)
    blind_gain: float = real("Speed round the cone, for each unit of excess approach", "", 0, 100)


class Compliance:
    """The rate about each body axis for 1 Nms, fitted in flight: the table may be 5 % out."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.restart()

    def restart(self) -> None:
        self._products = self._squares = ZERO

    def learn(self, momentum_body: Vector) -> None:
        state, step_s = self._state, self._state.clock.step_s
        in_wheels = multiply(state.tables.of(MassTable).inverse_inertia, state.wheels.momentum_body)
        free_rate = add(state.rates.rate, in_wheels)
        self._products = add_scaled(self._products, _each_times(free_rate, momentum_body), step_s)
        self._squares = add_scaled(self._squares, _each_times(momentum_body, momentum_body), step_s)

    def free_rate(self, momentum_body: Vector) -> Vector:
        """The body rate with the wheels at rest."""
        table = self._state.tables.of(MassTable).inverse_inertia
        prior = _PRIOR_S * dot(momentum_body, momentum_body)
        x, y, z = (
            (self._products[i] + prior * table[i][i]) / (self._squares[i] + prior) for i in range(3)
        )
        return _each_times((x, y, z), momentum_body)


def _each_times(a: Vector, b: Vector) -> Vector:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


class _BlindSpot:
    """The nearer of the two. `tilt` is the momentum's along the wheel's axis, toward that spot."""

    def __init__(self, lever: Vector, centre_body: Vector) -> None:
        self.reach = math.hypot(lever[0], lever[1])
        self.side = math.copysign(1.0, lever[0] * centre_body[0] + lever[1] * centre_body[1])
        self._axis = scale(lever, self.side / self.reach)
        self._size = norm(centre_body)

    def momentum_at(self, angle: float, azimuth: float) -> Vector:
        """For a cone angle, and an azimuth counted from the spot."""
        towards = math.atan2(self._axis[1], self._axis[0]) + azimuth
        across = math.sin(angle)
        return scale(
            (across * math.cos(towards), across * math.sin(towards), math.cos(angle)), self._size
        )

    def azimuth_cosine(self, momentum: Vector) -> float:
        return dot(unit((momentum[0], momentum[1], 0.0)), self._axis)

    def tilt(self, momentum: Vector) -> float:
        return dot(momentum, self._axis) / self._size

    def tilt_rate(self, momentum: Vector, rate: Vector) -> float:
        return dot(cross(momentum, rate), self._axis) / self._size


def past_blind_spot(
    state: State,
    law: BlindSpotConeLaw,
    compliance: Compliance,
    centre_body: Vector,
    cone: float,
    index: int,
    wanted_nms: float,
) -> float:
    """The wheel momentum to use in place of `wanted_nms`. Mostly it is the same."""
    wheels = state.wheels
    lever = multiply(state.tables.of(MassTable).inverse_inertia, wheels.table.unit_axes[index])
    spot = _BlindSpot(lever, centre_body)
    if (
        spot.azimuth_cosine(centre_body) < math.cos(law.blind_within_deg * DEGREE)
        or angle_between(Z_AXIS, centre_body) <= 0.5 * cone
    ):
        return wanted_nms
    margin = law.blind_margin_deg * DEGREE
    before, at, after = (
        spot.tilt_rate(each, compliance.free_rate(each))
        for each in (spot.momentum_at(cone, azimuth) for azimuth in (-_PROBE, 0.0, _PROBE))
    )
    # The tilt stops growing this far past the spot, and the bound must let the cone hold there.
    sense = 1.0 if after < before else -1.0
    fall = at - min(before, after)
    balance = _PROBE * min(at / fall, _FURTHEST_BALANCE) if at > 0 and fall > 0 else 0.0
    dip = min(law.blind_dip_gain * (1 - math.cos(balance)) * cone, law.blind_dip_deg * DEGREE)
    balanced = spot.momentum_at(cone + margin, math.acos(max(1 - dip / cone, 0.0)) if dip else 0.0)
    # Pulling back any harder from beyond the bound would swing the cone wider on the far side.
    room = max(spot.tilt(balanced) - spot.tilt(centre_body), -margin)
    free_rate = add_scaled(state.rates.rate, lever, wheels.momenta[index])
    excess = spot.tilt_rate(centre_body, free_rate) - room / law.blind_time_s
    onward = -spot.side * sense
    push = min(law.blind_gain * excess / spot.reach, law.wheel_limit_nms(state))
    return onward * max(onward * wanted_nms, push)
