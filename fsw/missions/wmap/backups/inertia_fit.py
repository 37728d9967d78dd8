"""The true inertia, fitted in a spin.

What one wheel can do depends on the differences between the moments, and on the products of
inertia. Those are a few percent of the moments, which is no more than the table may be out by.
With A the attitude matrix and h the wheels' momentum,

    h = A H - J w

is linear in the six elements of J and in the system momentum H, which is fixed in space. A Kalman
filter finds all nine.
"""

import math

from fsw.estimate import Estimate
from fsw.mass import MassTable
from fsw.maths.matrices import Matrix, invert_symmetric, is_positive_definite
from fsw.maths.quaternions import IDENTITY, inverse, transform
from fsw.maths.vectors import X_AXIS, Y_AXIS, Z_AXIS, Vector, norm
from fsw.missions.wmap.backups.momentum import CYCLES_UPSET_BY_A_PULSE, MomentumTable
from fsw.missions.wmap.backups.thrust_scales import THRUST_SIGMA
from fsw.modes.controls import Controls

# One sigma, as shares of a moment of inertia or of the momentum.
_MOMENT_SIGMA = 0.04
_PRODUCT_SIGMA = 0.02
_MEASUREMENT_SIGMA = 0.003
_FIRST_MOMENTUM_SIGMA = 0.2

# The state is H, then J's xx, yy, zz, xy, xz and yz. These are the places of J's rows in it.
_ROWS = ((3, 6, 7), (6, 4, 8), (7, 8, 5))
_SIZE = 9


class InertiaFit:
    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self.restart()

    def restart(self) -> None:
        self._attitude_starts = -1
        self._q_body_from_gci = IDENTITY
        self._upset_cycles = 0
        self._values: list[float] = []
        self._covariance: list[list[float]] = []

    @property
    def momentum_body(self) -> Vector:
        x, y, z = self._values[:3]
        return transform(self._q_body_from_gci, (x, y, z))

    @property
    def inverse_inertia(self) -> Matrix:
        xx, yy, zz, xy, xz, yz = self._values[3:]
        inertia = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))
        if is_positive_definite(inertia):
            return invert_symmetric(inertia)
        return self._controls.tables.of(MassTable).inverse_inertia

    def update(self, estimate: Estimate) -> None:
        controls = self._controls
        self._q_body_from_gci = estimate.q_body_from_gci or self._q_body_from_gci
        if self._attitude_starts != estimate.attitude_starts:
            self._start(estimate)
        walk = controls.tables.of(MomentumTable).torque_walk_nms_sqrt_s
        variance = walk * walk * controls.clock.step_s
        q_gci_from_body = inverse(self._q_body_from_gci)
        if controls.thrusters.fired:
            impulse = transform(q_gci_from_body, controls.thrusters.impulse_body)
            self._values[:3] = [a + b for a, b in zip(self._values[:3], impulse, strict=True)]
            variance += (THRUST_SIGMA * norm(impulse)) ** 2
            self._upset_cycles = CYCLES_UPSET_BY_A_PULSE
        for place in range(3):
            self._covariance[place][place] += variance
        if self._upset_cycles:
            self._upset_cycles -= 1
            return
        noise = _MEASUREMENT_SIGMA * norm(estimate.momentum_body)
        for index, axis in enumerate((X_AXIS, Y_AXIS, Z_AXIS)):
            row = [*transform(q_gci_from_body, axis), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
            for place, rate in zip(_ROWS[index], estimate.rate, strict=True):
                row[place] = -rate
            self._correct(row, controls.wheels.momentum_body[index], noise * noise)

    def _start(self, estimate: Estimate) -> None:
        controls = self._controls
        self._attitude_starts = estimate.attitude_starts
        self._upset_cycles = CYCLES_UPSET_BY_A_PULSE
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = controls.tables.of(MassTable).inertia_kg_m2
        momentum = transform(inverse(self._q_body_from_gci), estimate.momentum_body)
        self._values = [*momentum, xx, yy, zz, xy, xz, yz]
        sigmas = [_FIRST_MOMENTUM_SIGMA * norm(momentum)] * 3
        sigmas += [_MOMENT_SIGMA * moment for moment in (xx, yy, zz)]
        sigmas += [_PRODUCT_SIGMA * (xx + yy + zz) / 3] * 3
        self._covariance = [
            [sigma * sigma if i == j else 0.0 for j in range(_SIZE)]
            for i, sigma in enumerate(sigmas)
        ]

    def _correct(self, row: list[float], measured: float, noise_variance: float) -> None:
        links = [_dot(each, row) for each in self._covariance]
        variance = _dot(links, row) + noise_variance
        if variance <= 0:
            return
        step = (measured - _dot(self._values, row)) / variance
        self._values = [
            value + link * step for value, link in zip(self._values, links, strict=True)
        ]
        self._covariance = [
            [element - a * b / variance for element, b in zip(each, links, strict=True)]
            for each, a in zip(self._covariance, links, strict=True)
        ]


def _dot(a: list[float], b: list[float]) -> float:
    return math.fsum([x * y for x, y in zip(a, b, strict=True)])
