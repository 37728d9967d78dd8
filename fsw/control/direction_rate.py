"""The body rate with no gyro, from Euler's equation and the motion of the Sun and the field.

For each direction u, with its estimate v:  dv/dt = v x w + 2 zeta n (u - v),  dw/dt += n^2 u x v.
The field turns in space by about 0.1 deg/s, so while the Sun is seen, the field gives only the
rate about the Sun line.
"""

from fsw.estimate import FieldMotion
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    across,
    add,
    add_scaled,
    cross,
    dot,
    limit_norm,
    norm,
    scale,
    subtract,
    unit,
)

# n and 2 zeta.
_SUN_RAD_S, _FIELD_RAD_S = 0.15, 0.05
_TWICE_DAMPING = 1.6
# A rate error above this is too large for the loops to pull in, and is taken from the field's rate.
_PULL_IN = 3 * DEGREE
# No body that these loops can follow turns this far in a cycle.
_MOST_TURN = 1.0


class DirectionRate:
    """`sun_body` is the smoothed Sun, while it is seen."""

    def __init__(self) -> None:
        self.rate = ZERO
        self.sun_body: Vector | None = None
        self._field: Vector | None = None
        self._since_field_s = 0.0

    def start_from(self, rate: Vector) -> None:
        self.rate, self.sun_body, self._field = rate, None, None

    def predict(
        self, mass: MassTable, impulse: Vector, wheel_momentum: Vector, step_s: float
    ) -> None:
        """`impulse` is what the actuators gave the body in the last cycle."""
        middle = add_scaled(
            self.rate, _rate_change(mass, self.rate, impulse, wheel_momentum, step_s), 0.5
        )
        rate = add(self.rate, _rate_change(mass, middle, impulse, wheel_momentum, step_s))
        self.rate = limit_norm(rate, _MOST_TURN / step_s)
        turned = from_rotation(scale(middle, step_s))
        if self.sun_body is not None:
            self.sun_body = transform(turned, self.sun_body)
        if self._field is not None:
            self._field = transform(turned, self._field)

    def correct(self, sun_body: Vector | None, motion: FieldMotion, step_s: float) -> None:
        if sun_body is None or self.sun_body is None:
            self.sun_body = sun_body
        else:
            self.rate = add_scaled(
                self.rate, cross(sun_body, self.sun_body), _SUN_RAD_S**2 * step_s
            )
            self.sun_body = _drawn_toward(self.sun_body, sun_body, _SUN_RAD_S * step_s)
        self._since_field_s += step_s
        if motion.now is None:
            self._field = None
        elif motion.readings:
            self._take_field(unit(motion.now), motion)
            self._since_field_s = 0.0

    def _take_field(self, field: Vector, motion: FieldMotion) -> None:
        error = subtract(motion.rate_across, across(self.rate, field))
        if self._field is None or (motion.readings >= 2 and norm(error) > _PULL_IN):
            self.rate, self._field = add(self.rate, error), field
            return
        turn, sun = cross(field, self._field), self.sun_body
        if sun is not None:
            turn = scale(sun, dot(turn, sun))
        n_dt = min(_FIELD_RAD_S * self._since_field_s, 1 / _TWICE_DAMPING)
        self.rate = add_scaled(self.rate, turn, _FIELD_RAD_S * n_dt)
        self._field = _drawn_toward(self._field, field, n_dt)


def _rate_change(
    mass: MassTable, rate: Vector, impulse: Vector, wheel_momentum: Vector, step_s: float
) -> Vector:
    """J dw = impulse + H x w dt"""
    momentum = add(multiply(mass.inertia_kg_m2, rate), wheel_momentum)
    return multiply(mass.inverse_inertia, add_scaled(impulse, cross(momentum, rate), step_s))


def _drawn_toward(estimate: Vector, seen: Vector, n_dt: float) -> Vector:
    gain = min(_TWICE_DAMPING * n_dt, 1.0)
    return unit(add_scaled(estimate, subtract(seen, estimate), gain), seen)
