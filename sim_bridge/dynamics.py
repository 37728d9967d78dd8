"""A rigid body with balanced wheels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sim_bridge.maths import (
    ZERO,
    Quat,
    Vec,
    dot,
    length,
    plus,
    renormalised,
    rotate,
    rotate_back,
    vec,
)

# No step lets the body turn or nutate further. RK4 then errs by 0.003 arcsec a step at most.
MAX_STEP_RAD = 0.12
# Bounds the work in one cycle if a run diverges.
MAX_STEPS = 200


class BodySetup(NamedTuple):
    """The inertia includes the wheels. Wheel momenta are relative to the body."""

    inertia: Sequence[Vec]
    wheel_axes: Sequence[Vec]
    wheel_inertia: float
    attitude: Quat
    rate: Vec
    wheel_momenta: Sequence[float]


class Body(Protocol):
    """What the simulator needs of its dynamics. `attitude` is GCI to body."""

    attitude: Quat
    rate: Vec
    wheel_momenta: list[float]
    momentum_gci: Vec

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        """Move under constant torques: net on each wheel, and from outside.

        Returns the integral of the body rate, which is what a gyro measures.
        """


BodyFactory = Callable[[BodySetup], Body]


class RigidBody:
    """Integrates attitude and inertial momentum by RK4, and derives the rate from them."""

    def __init__(self, setup: BodySetup) -> None:
        inertia = np.array(setup.inertia)
        axes = np.array(setup.wheel_axes).reshape(-1, 3)
        # A free wheel takes no part in the body's turning about the wheel's own axis.
        platform = inertia - setup.wheel_inertia * axes.T @ axes
        self._least_inertia = float(np.linalg.eigvalsh(platform)[0])
        if self._least_inertia <= 0:
            raise ValueError("the wheels have more inertia than the whole spacecraft")
        first, second, third = np.linalg.inv(platform).tolist()
        self._compliance = (vec(first), vec(second), vec(third))
        self._axes = list(setup.wheel_axes)
        self._wheel_inertia = setup.wheel_inertia
        self.attitude = setup.attitude
        self.rate = setup.rate
        self.wheel_momenta = list(setup.wheel_momenta)
        self._absolute_momenta = [
            relative + setup.wheel_inertia * dot(axis, setup.rate)
            for relative, axis in zip(setup.wheel_momenta, self._axes, strict=True)
        ]
        x, y, z = (inertia @ setup.rate + axes.T @ setup.wheel_momenta).tolist()
        self.momentum_gci = rotate(setup.attitude, (x, y, z))

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        stored, storing = ZERO, ZERO
        for axis, momentum, torque in zip(
            self._axes, self._absolute_momenta, wheel_torques, strict=True
        ):
            stored, storing = plus(stored, axis, momentum), plus(storing, axis, torque)
        fastest = length(self.rate) + length(self.momentum_gci) / self._least_inertia
        steps = min(int(duration_s * fastest / MAX_STEP_RAD) + 1, MAX_STEPS)
        step_s, turned = duration_s / steps, ZERO
        for _ in range(steps):
            turned = plus(turned, self._step(step_s, stored, storing, torque_body))
            stored = plus(stored, storing, step_s)
        self.rate = rate = self._rate(self.attitude, self.momentum_gci, stored)
        self._absolute_momenta = [
            momentum + torque * duration_s
            for momentum, torque in zip(self._absolute_momenta, wheel_torques, strict=True)
        ]
        self.wheel_momenta = [
            momentum - self._wheel_inertia * dot(axis, rate)
            for momentum, axis in zip(self._absolute_momenta, self._axes, strict=True)
        ]
        return turned

    def _rate(self, attitude: Quat, momentum_gci: Vec, stored: Vec) -> Vec:
        x, y, z = rotate_back(attitude, momentum_gci)
        x, y, z = x - stored[0], y - stored[1], z - stored[2]
        (a, b, c), (d, e, f), (g, h, i) = self._compliance
        return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)

    def _step(self, step_s: float, stored: Vec, storing: Vec, torque_body: Vec) -> Vec:
        x0, y0, z0, w0 = self.attitude
        start_momentum = self.momentum_gci
        dx = dy = dz = dw = sum_x = sum_y = sum_z = sum_w = 0.0
        torque_gci = impulse = turned = ZERO
        half, third, sixth = step_s / 2, step_s / 3, step_s / 6
        for ahead, weight in ((0.0, sixth), (half, third), (half, third), (step_s, sixth)):
            q = (x0 + ahead * dx, y0 + ahead * dy, z0 + ahead * dz, w0 + ahead * dw)
            momentum = plus(start_momentum, torque_gci, ahead)
            rate = self._rate(q, momentum, plus(stored, storing, ahead))
            dx, dy, dz, dw = attitude_rate(q, rate)
            torque_gci = rotate(q, torque_body)
            sum_x, sum_y = sum_x + weight * dx, sum_y + weight * dy
            sum_z, sum_w = sum_z + weight * dz, sum_w + weight * dw
            impulse, turned = plus(impulse, torque_gci, weight), plus(turned, rate, weight)
        self.attitude = renormalised((x0 + sum_x, y0 + sum_y, z0 + sum_z, w0 + sum_w))
        self.momentum_gci = plus(start_momentum, impulse)
        return turned


def attitude_rate(q: Quat, rate: Vec) -> Quat:
    x, y, z, w = q
    a, b, c = 0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2]
    return (
        w * a + y * c - z * b,
        w * b + z * a - x * c,
        w * c + x * b - y * a,
        -x * a - y * b - z * c,
    )
