"""The steady torque that unequal thrusters and an offset mass centre put on a burning body."""

from fsw.maths.vectors import ZERO, Vector, add, scale


class BurnTorque:
    """The mean, since the burn began, of the torque that the model did not predict.

    T = sum(T_k) / (n - 1/2), over n cycles.

    It is found in a few cycles, far sooner than an integrator could. Its gain then falls as 1/n,
    so it does not drive a bending mode.
    """

    def __init__(self) -> None:
        self._sum = ZERO
        self._cycles = -1

    def estimate(self, unmodelled: Vector | None) -> Vector:
        """Call it in each cycle of the burn, from the one that commands the first pulse."""
        if self._cycles < 0:
            self._cycles = 0
        elif unmodelled is not None:
            self._sum, self._cycles = add(self._sum, unmodelled), self._cycles + 1
        # A mean rate shows only half of its own cycle's torque.
        return scale(self._sum, 1 / max(self._cycles - 0.5, 1.0))
