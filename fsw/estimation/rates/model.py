"""Euler's equation over one cycle, from what the actuators did."""

from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import Vector, add, add_scaled, cross, norm, scale, subtract
from hal.plain_data import plain_data

# With more turn than this in a cycle, in radians, the gyroscopic torque is far from constant.
_FAST_TURN = 0.2


@plain_data
class RateChange:
    """The rate's change from the cycle's start to its mean, and from its mean to its end."""

    early: Vector
    late: Vector


def rate_change(
    mass: MassTable,
    rate: Vector,
    momentum_body: Vector,
    wheels: Wheels,
    thrusters: Thrusters,
    step_s: float,
    torque: Vector | None = None,
) -> RateChange:
    """`rate` and `momentum_body` are those at the start of the cycle. `torque` is from outside."""
    given_up = wheels.change_body
    if torque is not None:
        given_up = add_scaled(given_up, torque, -step_s)
    if norm(rate) * step_s > _FAST_TURN:
        change = _in_a_tumble(mass, rate, momentum_body, given_up, step_s)
    else:
        # The momentum at mid-cycle, and half of the impulse w x H + dh/dt that the body loses.
        (p, q, r), (x, y, z), (u, v, w), t = rate, momentum_body, given_up, 0.5 * step_s
        x, y, z = x - t * (q * z - r * y), y - t * (r * x - p * z), z - t * (p * y - q * x)
        x, y, z = q * z - r * y, r * x - p * z, p * y - q * x
        half = multiply(mass.inverse_inertia, (-u / 2 - t * x, -v / 2 - t * y, -w / 2 - t * z))
        change = RateChange(half, half)
    if not thrusters.fired:
        return change
    late = multiply(mass.inverse_inertia, thrusters.late_impulse_body)
    early = subtract(multiply(mass.inverse_inertia, thrusters.impulse_body), late)
    return RateChange(add(change.early, early), add(change.late, late))


def _in_a_tumble(
    mass: MassTable, rate: Vector, momentum_body: Vector, given_up: Vector, step_s: float
) -> RateChange:
    """Two steps of the midpoint rule, and Simpson's for the mean."""
    stored = subtract(momentum_body, multiply(mass.inertia_kg_m2, rate))

    def over_a_cycle(at: Vector) -> Vector:
        gyroscopic = cross(add(multiply(mass.inertia_kg_m2, at), stored), at)
        return multiply(mass.inverse_inertia, subtract(scale(gyroscopic, step_s), given_up))

    middle = add_scaled(rate, over_a_cycle(add_scaled(rate, over_a_cycle(rate), 0.25)), 0.5)
    end = add_scaled(middle, over_a_cycle(add_scaled(middle, over_a_cycle(middle), 0.25)), 0.5)
    mean = scale(add_scaled(add(rate, end), middle, 4.0), 1 / 6)
    return RateChange(subtract(mean, rate), subtract(end, mean))
