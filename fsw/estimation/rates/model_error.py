"""How far a sound spacecraft's rate can be from what Euler's equation predicts."""

import math

from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import ZERO, Vector, add_scaled, dot, limit_norm, norm, scale

# Moments 5 % out in opposite senses, with products of 2 %.
_INERTIA_ERROR = 0.12
_RINGING_MEMORY_S = 8.0
_FIT_PASSES = 3


class ModelError:
    """All torques are means over the last cycle.

    `torque` is what the body felt and the model did not predict, and `unexplained` the part of it
    that late, weak or strong thrusters cannot account for. `ringing` is the usual size of that
    part, in Nm: sensor noise, and any bending mode.
    """

    def __init__(self) -> None:
        self.torque = self.unexplained = ZERO
        self.ringing = 0.0
        self.from_inertia = 0.0
        self._from_thrust = 0.0
        self._mean = ZERO
        self._variance = 0.0

    @property
    def expected(self) -> float:
        """The most that `unexplained` should be, in Nm."""
        return self.from_inertia + 2 * self.ringing

    def predict(
        self, mass: MassTable, rate: Vector, wheels: Wheels, thrusters: Thrusters, step_s: float
    ) -> float:
        """Before the gyros are read. Returns the most that the predicted rate may be out by."""
        self.ringing = math.sqrt(self._variance)
        gyroscopic = norm(rate) * norm(multiply(mass.inertia_kg_m2, rate))
        self.from_inertia = _INERTIA_ERROR * (gyroscopic + norm(wheels.change_body) / step_s)
        self._from_thrust = 0.0
        for each in thrusters.spreads:
            self._from_thrust += norm(each.torque) * max(each.high, -each.low)
        return (self.expected + self.ringing + self._from_thrust) * step_s / mass.least_moment

    def update(
        self, mass: MassTable, innovation: Vector, thrusters: Thrusters, step_s: float
    ) -> None:
        """`innovation` is the measured mean rate, less the predicted one."""
        self.torque = rest = scale(multiply(mass.inertia_kg_m2, innovation), 1 / step_s)
        if spreads := thrusters.spreads:
            shares = [0.0] * len(spreads)
            for _ in range(_FIT_PASSES):
                for index, each in enumerate(spreads):
                    best = shares[index] + dot(rest, each.torque) / dot(each.torque, each.torque)
                    share = min(max(best, each.low), each.high)
                    rest = add_scaled(rest, each.torque, shares[index] - share)
                    shares[index] = share
        self.unexplained = rest

    def learn(self, most_nm: float, step_s: float) -> None:
        """A steady torque is no ringing. One jump counts as at most `most_nm` beyond the usual."""
        gain = min(step_s / _RINGING_MEMORY_S, 1.0)
        (x, y, z), (a, b, c) = self.unexplained, self._mean
        x, y, z = limit_norm((x - a, y - b, z - c), self.expected + most_nm)
        self._mean = (a + gain * x, b + gain * y, c + gain * z)
        self._variance += gain * (x * x + y * y + z * z - self._variance)
