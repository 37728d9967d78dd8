"""Two tests of a lone wheel's tachometer, which come before the common screen."""

# Counts of equal readings.
_TEST_AFTER, _TEST_LENGTH, _FROZEN_AFTER, _TEST_AGAIN = 40, 2, 46, 1200
# Counts of steady readings. Garbage lands within the gate of its last reading one time in 20.
_SETTLED_AFTER, _SETTLED_AFTER_A_LEAP = 3, 8


class StartUpTest:
    """At a start nothing predicts the speed, so readings can be judged only by one another.

    They are believed from the first. If one leaps, all are `erratic` until they have settled.
    """

    def __init__(self) -> None:
        self.erratic = False
        self._last: float | None = None
        self._steady_readings = 0
        self._settled = False

    def take(self, reading: float | None, gate: float) -> None:
        if reading is None or self._settled:
            return
        leapt = self._last is not None and abs(reading - self._last) >= gate
        self._last, self._steady_readings = reading, 0 if leapt else self._steady_readings + 1
        needed = _SETTLED_AFTER_A_LEAP if self.erratic else _SETTLED_AFTER
        self._settled = self._steady_readings >= needed
        self.erratic = (self.erratic or leapt) and not self._settled


class FrozenTest:
    """A sound tachometer may repeat itself at a steady speed, but not through a short pulse."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._repeats = 0

    @property
    def wants_pulse(self) -> bool:
        return 0 <= self._repeats % _TEST_AGAIN - _TEST_AFTER < _TEST_LENGTH

    def is_frozen(self, reading: float | None) -> bool:
        """Call it once in each cycle."""
        self._repeats = self._repeats + 1 if reading is not None and reading == self._last else 0
        self._last = reading
        return self._repeats >= _FROZEN_AFTER
