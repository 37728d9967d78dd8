"""The latitude u and longitude v about a wheel's lever, as one_wheel_law.py defines them."""

import math

from fsw.maths.matrices import Matrix, multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    X_AXIS,
    Z_AXIS,
    Vector,
    add_scaled,
    clamp,
    cross,
    dot,
    norm,
    scale,
    unit,
)

# b is the mean slope of f within this of v = 0.
_PROBE = 10 * DEGREE
_SMALL = 0.5 * DEGREE
_MOST_NEWTON_STEPS = 6
# A balance line beyond this longitude is of no use.
_FURTHEST = 60 * DEGREE


class Chart:
    """The coordinates and the free motion, for a cone. The sense of v makes b positive."""

    def __init__(self, inverse_inertia: Matrix, axis: Vector, bias_nms: float, cone: float) -> None:
        self._inverse_inertia = inverse_inertia
        self._bias_nms = bias_nms
        self.full_cone = cone
        lever = multiply(inverse_inertia, axis)
        self._pole = pole = unit(lever)
        self._latitude = math.asin(clamp(pole[2], 1.0))
        # An angle from +z is about sqrt(u^2 + metric v^2).
        self.metric = max(1 - pole[2] * pole[2], 1e-3)
        self._meridian = unit(add_scaled(Z_AXIS, pole, -pole[2]), X_AXIS)
        self._east = cross(pole, self._meridian)
        slope = (self.free_rates(0.0, _PROBE)[0] - self.free_rates(0.0, -_PROBE)[0]) / (2 * _PROBE)
        sense = math.copysign(1.0, slope)
        self._east = scale(self._east, sense)
        self.slope = max(abs(slope), 1e-9)
        self.wheel_effect = sense * norm(lever)
        middle = self.solve_balance(0.0, 0.0)
        low, high = self.solve_balance(-cone, middle), self.solve_balance(cone, middle)
        self._line = (middle, (high - low) / (2 * cone), (high + low - 2 * middle) / (2 * cone**2))

    def locate(self, momentum_body: Vector) -> tuple[float, float]:
        n = unit(momentum_body)
        latitude = math.asin(clamp(dot(n, self._pole), 1.0))
        return latitude - self._latitude, math.atan2(dot(n, self._east), dot(n, self._meridian))

    def free_rates(self, u: float, v: float) -> tuple[float, float]:
        """f and g."""
        latitude = self._latitude + u
        outward = add_scaled(scale(self._meridian, math.cos(v)), self._east, math.sin(v))
        eastward = add_scaled(scale(self._east, math.cos(v)), self._meridian, -math.sin(v))
        radius = math.cos(latitude)
        n = add_scaled(scale(outward, radius), self._pole, math.sin(latitude))
        change = scale(cross(n, multiply(self._inverse_inertia, n)), self._bias_nms / radius)
        return dot(change, self._pole), dot(change, eastward)

    def solve_balance(self, u: float, guess: float) -> float:
        """v0, by Newton's method."""
        v = guess
        for _ in range(_MOST_NEWTON_STEPS):
            here = self.free_rates(u, v)[0]
            slope = (self.free_rates(u, v + _SMALL)[0] - here) / _SMALL
            step = clamp(here / max(slope, 0.1 * self.slope), 2 * _PROBE)
            v = clamp(v - step, _FURTHEST)
            if abs(step) < _SMALL:
                break
        return v

    def balance(self, u: float) -> float:
        """v0, as the parabola through three of its points."""
        constant, linear, square = self._line
        return constant + u * (linear + u * square)

    def angle(self, u: float, v: float) -> float:
        """From +z."""
        along, across = self._cosine_parts(u)
        return math.acos(clamp(along + across * math.cos(v), 1.0))

    def half_width(self, u: float, cone: float) -> float:
        """The |v| that is on a cone, or 0 beyond its ends."""
        along, across = self._cosine_parts(u)
        return math.acos(clamp((math.cos(cone) - along) / across, 1.0))

    def nearest_balance(self) -> float:
        """The u at which the balance line comes nearest to +z."""
        constant, linear, _ = self._line
        return -self.metric * constant * linear / (1 + self.metric * linear * linear)

    def balance_angle(self, u: float) -> float:
        return self.angle(u, self.balance(u))

    def _cosine_parts(self, u: float) -> tuple[float, float]:
        origin, latitude = self._latitude, self._latitude + u
        return math.sin(origin) * math.sin(latitude), math.cos(origin) * math.cos(latitude)
