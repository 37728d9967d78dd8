"""Where a platform's mass centre is, from the momentum that gravity gives it.

    change of H + integral(w x H) = m r x integral(g)

All in the body frame, with H the system momentum and r from the pivot. A Kalman filter takes one
such equation from each block of cycles. The part of r along g has no torque, so it is learnt only
once the platform has tilted.
"""

import math

from fsw.mass import MassTable
from fsw.maths.matrices import add_matrices, diagonal, multiply, outer_sum, subtract_matrices
from fsw.maths.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    subtract,
)

_BLOCK_S = 2.0
# As shares of the radius of gyration: the first sigma of r, and its walk in the root of a second.
_FIRST_SIGMA, _WALK = 5e-3, 1e-6
# What each term of the equation may be out by, as a share, and the error of the tilt in radians.
_INERTIA_ERROR, _GYROSCOPIC_ERROR, _TILT_ERROR = 0.1, 0.05, 0.005
# Beyond this a hand has touched the platform, or a weight has been moved.
_GATE_SIGMA = 6.0
_BLOCKS_GATED = 2


class MassCentre:
    """`offset_m` is r. `known` says that the torque at the present attitude has been measured."""

    def __init__(self) -> None:
        self.offset_m = ZERO
        self.known = False
        self._covariance = diagonal(0.0, 0.0, 0.0)
        self._gated = 0
        self.interrupt()

    @property
    def sigma_m(self) -> Vector:
        (x, _, _), (_, y, _), (_, _, z) = self._covariance
        return (math.sqrt(max(x, 0.0)), math.sqrt(max(y, 0.0)), math.sqrt(max(z, 0.0)))

    def interrupt(self) -> None:
        """Start a new block."""
        self._first: tuple[Vector, Vector] | None = None
        self._span_s = 0.0
        self._weight = self._gyroscopic = ZERO

    def torque(self, mass: MassTable, gravity_body: Vector) -> Vector:
        return scale(cross(self.offset_m, gravity_body), mass.mass_kg)

    def update(
        self,
        mass: MassTable,
        rate: Vector,
        momentum: Vector,
        gravity_body: Vector,
        noise_nms: float,
        step_s: float,
    ) -> None:
        """`noise_nms` is that of one reading of the momentum."""
        if self._first is None:
            self._first = (rate, momentum)
            return
        self._span_s += step_s
        self._weight = add_scaled(self._weight, gravity_body, mass.mass_kg * step_s)
        self._gyroscopic = add_scaled(self._gyroscopic, cross(rate, momentum), step_s)
        if self._span_s < _BLOCK_S:
            return
        first_rate, first_momentum = self._first
        sigma = norm(
            (
                2 * noise_nms + _TILT_ERROR * norm(self.offset_m) * norm(self._weight),
                _INERTIA_ERROR * norm(multiply(mass.inertia_kg_m2, subtract(rate, first_rate))),
                _GYROSCOPIC_ERROR * norm(self._gyroscopic),
            )
        )
        self._take(mass, add(subtract(momentum, first_momentum), self._gyroscopic), sigma)
        self.interrupt()
        self._first = (rate, momentum)

    def _take(self, mass: MassTable, impulse: Vector, sigma: float) -> None:
        radius_squared = mass.least_moment / mass.mass_kg
        if not self.known:
            first = _FIRST_SIGMA * _FIRST_SIGMA * radius_squared
            self.offset_m, self._covariance = ZERO, diagonal(first, first, first)
        walk = _WALK * _WALK * radius_squared * self._span_s
        offset = self.offset_m
        covariance = add_matrices(self._covariance, diagonal(walk, walk, walk))
        for axis in (X_AXIS, Y_AXIS, Z_AXIS):
            row = cross(self._weight, axis)
            link = multiply(covariance, row)
            variance = dot(row, link) + sigma * sigma
            residual = dot(impulse, axis) - dot(row, offset)
            if self.known and residual * residual > _GATE_SIGMA * _GATE_SIGMA * variance:
                self._gated += 1
                self.known = self._gated < _BLOCKS_GATED
                return
            offset = add_scaled(offset, link, residual / variance)
            covariance = subtract_matrices(covariance, outer_sum([link], [1 / variance]))
        self.offset_m, self._covariance, self._gated, self.known = offset, covariance, 0, True
