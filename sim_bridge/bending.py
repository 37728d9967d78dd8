"""One bending mode on each axis, laid over the motion of any rigid `Body`.

With a share s of the inertia J in the mode, the hub answers a torque T with

    angle = T / (J p^2) + s / (1 - s) * T / (J (p^2 + 2 zeta w p + w^2))

where w is the frequency of the free spacecraft. T / J is taken from the rigid body's own
acceleration, so wheels, thrusters and gyroscopic torques all drive the mode. It carries no net
momentum: what the hub gains, the appendage loses.
"""

import math
from collections.abc import Sequence

from hal.plain_data import plain_data
from sim_bridge.dynamics import Body, BodySetup
from sim_bridge.maths import (
    ZERO,
    Quat,
    Vec,
    compose,
    cross,
    dot,
    plus,
    rotate_back,
    rotation,
    scaled,
)
from sim_bridge.parameters import LONGEST_AGE_S, BendingParameters


@plain_data
class _Oscillation:
    """The mode from `start_s` on, about the deflection `rest` that a steady torque would hold."""

    start_s: float
    rest: Vec
    offset: Vec
    rate: Vec


class BendingBody:
    """The hub, which carries every sensor and actuator. The mode is solved exactly."""

    def __init__(self, rigid: Body, setup: BodySetup, mode: BendingParameters) -> None:
        self._rigid = rigid
        self._wheel_axes, self._wheel_inertia = list(setup.wheel_axes), setup.wheel_inertia
        natural = 2 * math.pi * mode.frequency_hz
        self._stiffness = natural * natural
        self._decay = mode.damping * natural
        self._damped = natural * math.sqrt(1 - mode.damping * mode.damping)
        self._gain = mode.inertia_share / (1 - mode.inertia_share)
        self._time_s = 0.0
        self._history = [_Oscillation(-LONGEST_AGE_S, ZERO, ZERO, ZERO)]
        self._bend, self._bend_rate = ZERO, ZERO
        self.attitude: Quat = rigid.attitude
        self.rate: Vec = rigid.rate
        self.wheel_momenta: list[float] = list(rigid.wheel_momenta)
        self.momentum_gci: Vec = rigid.momentum_gci

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        rigid, rate_before = self._rigid, self._rigid.rate
        turned = rigid.advance(duration_s, wheel_torques, torque_body)
        rate_change = plus(rigid.rate, rate_before, -1.0)
        rest = scaled(rate_change, self._gain / (duration_s * self._stiffness))
        oscillation = _Oscillation(
            self._time_s, rest, plus(self._bend, rest, -1.0), self._bend_rate
        )
        self._history.append(oscillation)
        self._time_s += duration_s
        while self._history[1].start_s < self._time_s - LONGEST_AGE_S:
            del self._history[0]

        bend, bend_rate = self._solve(oscillation, duration_s)
        bent = plus(bend, self._bend, -1.0)
        # The mode's equation, integrated once, gives its mean deflection.
        lag = plus(plus(bend_rate, self._bend_rate, -1.0), bent, 2 * self._decay)
        mean_bend = plus(rest, lag, -1 / (self._stiffness * duration_s))
        self._bend, self._bend_rate = bend, bend_rate
        self._follow_rigid()
        return plus(plus(turned, bent), cross(turned, mean_bend))

    def bend_ago(self, age_s: float) -> Vec:
        """The rotation vector from the rigid body to the hub."""
        time_s, index = self._time_s - age_s, len(self._history) - 1
        while index and self._history[index].start_s > time_s:
            index -= 1
        oscillation = self._history[index]
        return self._solve(oscillation, time_s - oscillation.start_s)[0]

    def _solve(self, oscillation: _Oscillation, elapsed_s: float) -> tuple[Vec, Vec]:
        fade, phase = math.exp(-self._decay * elapsed_s), self._damped * elapsed_s
        cosine, sine = fade * math.cos(phase), fade * math.sin(phase) / self._damped
        bend = plus(
            plus(oscillation.rest, oscillation.offset, cosine + self._decay * sine),
            oscillation.rate,
            sine,
        )
        rate = scaled(oscillation.rate, cosine - self._decay * sine)
        return bend, plus(rate, oscillation.offset, -self._stiffness * sine)

    def _follow_rigid(self) -> None:
        rigid, hub_from_rigid = self._rigid, rotation(self._bend)
        self.attitude = compose(rigid.attitude, hub_from_rigid)
        self.rate = plus(rotate_back(hub_from_rigid, rigid.rate), self._bend_rate)
        self.momentum_gci = rigid.momentum_gci
        self.wheel_momenta = [
            momentum - self._wheel_inertia * dot(axis, self._bend_rate)
            for momentum, axis in zip(rigid.wheel_momenta, self._wheel_axes, strict=True)
        ]
