"""Euler's equation over one cycle, from what the wheels and thrusters did."""

from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import Vector, add, add_scaled, cross, scale, subtract
from hal.plain_data import plain_data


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
) -> RateChange:
    """`rate` and `momentum_body` are those at the start of the cycle."""
    midway = add_scaled(momentum_body, cross(rate, momentum_body), -0.5 * step_s)
    steady_half = scale(add_scaled(wheels.change_body, cross(rate, midway), step_s), -0.5)
    half = multiply(mass.inverse_inertia, steady_half)
    if not thrusters.fired:
        return RateChange(half, half)
    late = multiply(mass.inverse_inertia, thrusters.late_impulse_body)
    early = subtract(multiply(mass.inverse_inertia, thrusters.impulse_body), late)
    return RateChange(add(half, early), add(half, late))
