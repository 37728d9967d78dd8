"""Each thruster's true thrust over the table's, learnt from what its shots did to the momentum."""

from fsw.maths.vectors import ZERO, Vector, add, clamp, dot, norm, subtract

# One sigma of an unproven thruster's scale.
THRUST_SIGMA = 0.1
# One sigma of a change in the filtered momentum, in pulses.
_CHANGE_SIGMA_PULSES = 0.3
# The filter has found a shot's true effect by then. Later changes are other torques' doing.
_LEARNING_CYCLES = 200


class ThrustScales:
    """s = s0 + k (dH . I / I^2 - s0), for a commanded impulse I. k is near 1 for a large shot."""

    def __init__(self) -> None:
        self._scales: dict[int, float] = {}
        self._thruster = self._cycles_left = 0
        self._before = self._commanded = ZERO
        self._first_scale, self._pulse_nms = 1.0, 0.0

    def of(self, number: int) -> float:
        return self._scales.get(number, 1.0)

    def note_shot(self, number: int, impulse: Vector, pulse_nms: float, before: Vector) -> None:
        """Call it for each cycle of a shot, with vectors in a frame that is fixed in space."""
        if number != self._thruster or self._cycles_left < _LEARNING_CYCLES:
            self._thruster, self._first_scale = number, self.of(number)
            self._before, self._commanded = before, ZERO
        self._commanded = add(self._commanded, impulse)
        self._pulse_nms, self._cycles_left = pulse_nms, _LEARNING_CYCLES

    def learn(self, momentum: Vector) -> None:
        size = norm(self._commanded)
        if not (self._cycles_left and size):
            return
        self._cycles_left -= 1
        seen = dot(subtract(momentum, self._before), self._commanded) / (size * size)
        gain = 1 / (1 + (_CHANGE_SIGMA_PULSES * self._pulse_nms / (THRUST_SIGMA * size)) ** 2)
        scale = self._first_scale + gain * (seen - self._first_scale)
        self._scales[self._thruster] = 1 + clamp(scale - 1, 3 * THRUST_SIGMA)
