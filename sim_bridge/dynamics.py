"""A rigid body with balanced wheels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hal.plain_data import plain_data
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


@plain_data
class _Rotor:
    """`momentum` is about its axis, and absolute: the body's turning is part of it."""

    axis: Vec
    momentum: float


class RigidBody:
    """Integrates the attitude q and the momentum H in GCI by RK4, and derives the rate w.

        dq/dt = q w / 2,    dH/dt = T in GCI,    w = J^-1 (H in the body frame - h)

    h is the rotors' absolute momentum, and J the inertia less theirs about their axes.
    """

    def __init__(self, setup: BodySetup) -> None:
        inertia = np.array(setup.inertia)
        axes = np.array(setup.wheel_axes).reshape(-1, 3)
        platform = inertia - setup.wheel_inertia * axes.T @ axes
        self._least_inertia = float(np.linalg.eigvalsh(platform)[0])
        if self._least_inertia <= 0:
            raise ValueError("the wheels have more inertia than the whole spacecraft")
        first, second, third = np.linalg.inv(platform).tolist()
        self._inverse_inertia = (vec(first), vec(second), vec(third))
        self._wheel_inertia = setup.wheel_inertia
        self.attitude = setup.attitude
        self.rate = setup.rate
        self.wheel_momenta = list(setup.wheel_momenta)
        self._rotors = [
            _Rotor(axis, relative + setup.wheel_inertia * dot(axis, setup.rate))
            for relative, axis in zip(setup.wheel_momenta, setup.wheel_axes, strict=True)
        ]
        x, y, z = (inertia @ setup.rate + axes.T @ setup.wheel_momenta).tolist()
        self.momentum_gci = rotate(setup.attitude, (x, y, z))

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        h, h_rate = self._drive_rotors(duration_s, wheel_torques)
        fastest = length(self.rate) + length(self.momentum_gci) / self._least_inertia
        steps = min(int(duration_s * fastest / MAX_STEP_RAD) + 1, MAX_STEPS)
        step_s, turned = duration_s / steps, ZERO
        for _ in range(steps):
            h_middle, h_end = plus(h, h_rate, step_s / 2.0), plus(h, h_rate, step_s)
            turned = plus(turned, self._step(step_s, h, h_middle, h_end, torque_body))
            h = h_end
        self.rate = rate = self._rate(self.attitude, self.momentum_gci, h)
        inertia = self._wheel_inertia
        self.wheel_momenta = [
            rotor.momentum - inertia * dot(rotor.axis, rate) for rotor in self._rotors
        ]
        return turned

    def _drive_rotors(self, duration_s: float, torques: Sequence[float]) -> tuple[Vec, Vec]:
        """Advances each rotor. Returns h as it was before, and dh/dt."""
        hx = hy = hz = tx = ty = tz = 0.0
        for rotor, torque in zip(self._rotors, torques, strict=True):
            x, y, z = rotor.axis
            momentum = rotor.momentum
            hx, hy, hz = hx + momentum * x, hy + momentum * y, hz + momentum * z
            tx, ty, tz = tx + torque * x, ty + torque * y, tz + torque * z
            rotor.momentum = momentum + torque * duration_s
        return (hx, hy, hz), (tx, ty, tz)

    def _rate(self, attitude: Quat, momentum_gci: Vec, h: Vec) -> Vec:
        x, y, z = rotate_back(attitude, momentum_gci)
        x, y, z = x - h[0], y - h[1], z - h[2]
        (a, b, c), (d, e, f), (g, i, j) = self._inverse_inertia
        return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + i * y + j * z)

    def _step(self, step_s: float, h: Vec, h_middle: Vec, h_end: Vec, torque_body: Vec) -> Vec:
        """Returns the integral of the rate."""
        q, momentum, half_s = self.attitude, self.momentum_gci, step_s / 2.0

        w1 = self._rate(q, momentum, h)
        dq1, torque1 = attitude_rate(q, w1), rotate(q, torque_body)

        q2 = _euler_step(q, dq1, half_s)
        w2 = self._rate(q2, plus(momentum, torque1, half_s), h_middle)
        dq2, torque2 = attitude_rate(q2, w2), rotate(q2, torque_body)

        q3 = _euler_step(q, dq2, half_s)
        w3 = self._rate(q3, plus(momentum, torque2, half_s), h_middle)
        dq3, torque3 = attitude_rate(q3, w3), rotate(q3, torque_body)

        q4 = _euler_step(q, dq3, step_s)
        w4 = self._rate(q4, plus(momentum, torque3, step_s), h_end)
        dq4, torque4 = attitude_rate(q4, w4), rotate(q4, torque_body)

        sixth, third = step_s / 6.0, step_s / 3.0
        self.attitude = renormalised(
            (
                q[0] + (0.0 + sixth * dq1[0] + third * dq2[0] + third * dq3[0] + sixth * dq4[0]),
                q[1] + (0.0 + sixth * dq1[1] + third * dq2[1] + third * dq3[1] + sixth * dq4[1]),
                q[2] + (0.0 + sixth * dq1[2] + third * dq2[2] + third * dq3[2] + sixth * dq4[2]),
                q[3] + (0.0 + sixth * dq1[3] + third * dq2[3] + third * dq3[3] + sixth * dq4[3]),
            )
        )
        self.momentum_gci = plus(momentum, _rk4_sum(step_s, torque1, torque2, torque3, torque4))
        return _rk4_sum(step_s, w1, w2, w3, w4)


def _euler_step(q: Quat, dq: Quat, step_s: float) -> Quat:
    x, y, z, w = q
    return (x + step_s * dq[0], y + step_s * dq[1], z + step_s * dq[2], w + step_s * dq[3])


def _rk4_sum(step_s: float, a: Vec, b: Vec, c: Vec, d: Vec) -> Vec:
    """(a + 2 b + 2 c + d) step / 6. As in `scaled`, the zero keeps out -0.0."""
    sixth, third = step_s / 6.0, step_s / 3.0
    return (
        0.0 + sixth * a[0] + third * b[0] + third * c[0] + sixth * d[0],
        0.0 + sixth * a[1] + third * b[1] + third * c[1] + sixth * d[1],
        0.0 + sixth * a[2] + third * b[2] + third * c[2] + sixth * d[2],
    )


def attitude_rate(q: Quat, rate: Vec) -> Quat:
    x, y, z, w = q
    a, b, c = 0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2]
    return (
        w * a + y * c - z * b,
        w * b + z * a - x * c,
        w * c + x * b - y * a,
        -x * a - y * b - z * c,
    )
