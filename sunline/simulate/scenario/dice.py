"""How a value is taken from an as-built range: at random, at an end, or mildly."""

import math

from numpy.random import Generator

from sim_bridge.maths import Quat, Vec, cross, direction, rotation, scaled

MILD_SHARE = 0.2


class Dice:
    """Draws uniformly over each range. `reach` is the share taken of a departure with no range."""

    reach = 1.0

    def __init__(self, random: Generator) -> None:
        self.random = random

    def between(self, low: float, high: float, exact: float, count: int) -> list[float]:
        return [float(value) for value in self.random.uniform(low, high, count)]

    def around(self, exact: float, error: float, count: int) -> list[float]:
        return self.between(exact - error, exact + error, exact, count)

    def up_to(self, high: float, exact: float = 0.0) -> float:
        return self.between(exact, high, exact, 1)[0]

    def toss(self) -> bool:
        return bool(self.random.random() < 0.5)

    def turn(self, angle_deg: float, across: Vec | None = None) -> Quat:
        """By exactly that angle, about any axis, or about any that is square to `across`."""
        axis = direction(self.random.standard_normal(3).tolist())
        hinge = direction(cross(across, axis)) if across else axis
        return rotation(scaled(hinge, self.reach * math.radians(angle_deg)))


class ExtremeDice(Dice):
    """Takes one end or the other of each range, and never the end that is exact."""

    def between(self, low: float, high: float, exact: float, count: int) -> list[float]:
        return [high if low == exact or self.toss() else low for _ in range(count)]


class MildDice(Dice):
    """Goes a fifth of the way to each range's ends: the high one, then the low one, in turn."""

    reach = MILD_SHARE

    def between(self, low: float, high: float, exact: float, count: int) -> list[float]:
        ends = [high if low == exact or index % 2 == 0 else low for index in range(count)]
        return [exact + self.reach * (end - exact) for end in ends]

    def toss(self) -> bool:
        return False
