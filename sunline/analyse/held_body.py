"""A simulated body in the hand: it turns as it is told, whatever the torques on it."""

from collections.abc import Callable, Sequence

from sim_bridge.dynamics import BodySetup
from sim_bridge.maths import ZERO, Vec, compose, rotation, scaled


class HeldBody:
    """`rate_at` gives the body rate at a time. `torques` keeps what each stretch put on it."""

    def __init__(self, setup: BodySetup, rate_at: Callable[[float], Vec]) -> None:
        self._rate_at = rate_at
        self._time_s = 0.0
        self.attitude = setup.attitude
        self.rate = rate_at(0.0)
        self.wheel_momenta = list(setup.wheel_momenta)
        self.momentum_gci = ZERO
        self.torques: list[Vec] = []

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        turned = scaled(self._rate_at(self._time_s + duration_s / 2), duration_s)
        self._time_s += duration_s
        self.attitude = compose(self.attitude, rotation(turned))
        self.rate = self._rate_at(self._time_s)
        self.torques.append(torque_body)
        return turned
