"""How far a sound spacecraft's rate can be from what Euler's equation predicts."""

import math

from fsw.devices.thrusters.drive import Spread, Thrusters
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
    part, in Nm: sensor noise, and any bending mode. `from_inertia` is what a wrong inertia could
    add, and `expected` is the most that `unexplained` should be.
    """

    def __init__(self) -> None:
        self.torque = self.unexplained = ZERO
        self.ringing = self.from_inertia = self.expected = 0.0
        self._mean = ZERO
        self._variance = 0.0

    def predict(
        self,
        mass: MassTable,
        rate: Vector,
        speed: float,
        wheels: Wheels,
        thrusters: Thrusters,
        step_s: float,
    ) -> float:
        """Before the gyros are read. Returns the most that the predicted rate may be out by."""
        self.ringing = math.sqrt(self._variance)
        gyroscopic = speed * norm(multiply(mass.inertia_kg_m2, rate))
        self.from_inertia = _INERTIA_ERROR * (gyroscopic + norm(wheels.change_body) / step_s)
        self.expected = self.from_inertia + 2 * self.ringing
        from_thrust = 0.0
        for each in thrusters.spreads:
            from_thrust += norm(each.torque) * max(each.high, -each.low)
        return (self.expected + self.ringing + from_thrust) * step_s / mass.least_moment

    def update(
        self,
        mass: MassTable,
        innovation: Vector,
        wheels: Wheels,
        thrusters: Thrusters,
        step_s: float,
    ) -> None:
        """`innovation` is the measured mean rate, less the predicted one."""
        self.torque = torque = scale(multiply(mass.inertia_kg_m2, innovation), 1 / step_s)
        spreads = thrusters.spreads
        self.unexplained = _beyond_thrusters(torque, spreads) if spreads else torque
        # The ringing is a variance about the mean, since a steady torque is none of it.
        # One jump counts as at most a wheel's torque beyond what is expected.
        gain = min(step_s / _RINGING_MEMORY_S, 1.0)
        (x, y, z), (a, b, c) = self.unexplained, self._mean
        x, y, z = limit_norm((x - a, y - b, z - c), self.expected + wheels.table.motor_torque_nm)
        self._mean = (a + gain * x, b + gain * y, c + gain * z)
        self._variance += gain * (x * x + y * y + z * z - self._variance)


def _beyond_thrusters(torque: Vector, spreads: list[Spread]) -> Vector:
    """What is left after a least-squares fit of each thruster's share, within its bounds."""
    shares = [0.0] * len(spreads)
    for _ in range(_FIT_PASSES):
        for index, each in enumerate(spreads):
            best = shares[index] + dot(torque, each.torque) / dot(each.torque, each.torque)
            share = min(max(best, each.low), each.high)
            torque = add_scaled(torque, each.torque, shares[index] - share)
            shares[index] = share
    return torque
