"""Signs, in a magnetometer's own readings, that they cannot be the Earth's field.

None uses a model or another sensor, so none can be raised by a wrong orbit, date or gyro.
"""

import math

from hal.records import Values

# In low orbit the field moves by tens of nT a second. One coil may sit at a turning point of it.
FROZEN_S, _STUCK_COIL_S = 10.0, 120.0
# Along any orbit, the strength changes by under 5 % in this time.
_SWING_WINDOW_S = 20.0
# Turning cannot change it, except by twice the offset that the table has left out.
_MOST_SWING = 0.3


class FieldChecks:
    """`frozen` is for all coils at once, `stuck_coil` for any one, and `swings` for their norm."""

    def __init__(self) -> None:
        self.frozen = self.stuck_coil = self.swings = False
        self._counts: Values = ()
        self._changed_s = [0.0, 0.0, 0.0]
        self._window_start_s = 0.0
        self._weakest, self._strongest = math.inf, 0.0

    def take_counts(self, counts: Values, now_s: float) -> None:
        last, self._counts = self._counts, counts
        for coil in range(3):
            if not last or counts[coil] != last[coil]:
                self._changed_s[coil] = now_s
        self.frozen = now_s - max(self._changed_s) > FROZEN_S
        self.stuck_coil = not self.frozen and now_s - min(self._changed_s) > _STUCK_COIL_S

    def take_strength(self, strength: float, now_s: float) -> None:
        """Of a reading that has passed the screen for spikes."""
        if now_s - self._window_start_s > _SWING_WINDOW_S:
            self.swings = self._weakest < (1 - _MOST_SWING) * self._strongest
            self._window_start_s, self._weakest, self._strongest = now_s, strength, strength
        self._weakest = min(self._weakest, strength)
        self._strongest = max(self._strongest, strength)
