"""The gate on each of the two vectors, against its prediction."""

# After this many cycles without a vector, its innovation may be a step in the sensor.
_LONGEST_GAP = 3


class JumpGate:
    """Holds back a vector that has jumped from its prediction, until the jump has lasted.

    `moved` says that one admitted in this cycle may move the estimate without the body's turning.
    `lasting_jumps` counts those admitted in a row only because they lasted.
    """

    def __init__(self) -> None:
        self.moved = False
        self.lasting_jumps = 0
        self._gap = 0
        self._jumping_s = 0.0

    def miss(self) -> None:
        self.moved = False
        self._gap += 1

    def admits(self, innovation: float, limit: float, patience_s: float, step_s: float) -> bool:
        jumped = innovation > limit
        if jumped and self._jumping_s < patience_s:
            self._jumping_s += step_s
            self.miss()
            return False
        self.lasting_jumps = self.lasting_jumps + 1 if jumped else 0
        self.moved = jumped or self._gap > _LONGEST_GAP
        self._gap, self._jumping_s = 0, 0.0
        return True
