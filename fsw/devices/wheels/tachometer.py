"""Which of a tachometer's readings to believe."""

# A step of this many times what the motor can do in a cycle is not believed.
_WILD_JUMP = 10
# Nor is a reading of this many times the top speed.
_WILD_SPEED = 1.5
# The first reading may itself be the wild one, so the speed is known once this many agree.
_CONFIRMING_READINGS = 3
_MOST_LEAPS = 5


class TachometerScreen:
    """Once the speed is known, a reading that leaps from it is disbelieved until it comes back.

    `unproven` is the part of the reading that was there from the first, and may be an offset.
    """

    def __init__(self) -> None:
        self.believed = False
        self.unproven = 0.0
        self._started = False
        self._agreeing = 0
        self._last = 0.0
        self._leaps = 0

    def take(self, reading: float | None, estimate: float, most_change: float, top: float) -> None:
        """All in Nms. `reading` is None in a cycle with no answer."""
        if reading is None:
            self.believed, self._agreeing = False, 0
            self._leaps = 0
            return
        known, limit = self._agreeing >= _CONFIRMING_READINGS, _WILD_JUMP * most_change
        agrees = not self._agreeing or abs(reading - (estimate if known else self._last)) < limit
        self.believed = agrees and abs(reading) < _WILD_SPEED * top
        if known:
            # Garbage comes near the truth by chance, so a run of leaps takes a run to make good.
            self._leaps = (
                max(self._leaps - 1, 0) if self.believed else min(self._leaps + 1, _MOST_LEAPS)
            )
            self.believed = self.believed and self._leaps <= 1
        else:
            self._agreeing, self._last = self._agreeing + 1 if self.believed else 1, reading
        if self.believed:
            if not self._started or abs(reading) < abs(self.unproven):
                self.unproven = reading
            self._started = known
