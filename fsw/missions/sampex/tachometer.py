"""Decides which of the tachometer's readings to believe. All are momenta, in Nms."""

import math

from fsw.devices.step_screen import BRIDGE_CYCLES
from fsw.missions.sampex.wheel_watch import Margins

# The rest of these are counts of readings.
_STEADY_RUN = 3
# Until this many have been believed, it may be the first ones that were wrong.
_PROBATION = 120
# A reading that stands still is tested by a short pulse, and is frozen if it outlasts that.
_TEST_AFTER, _TEST_LENGTH, _FROZEN_AFTER, _TEST_AGAIN = 40, 2, 46, 1200


class Tachometer:
    """It keeps bounds on what the wheel can hold, from the last believed reading and the commands.

    A run of readings that began outside them stays refused, although they widen to take it in,
    unless it comes back to the prediction.
    """

    def __init__(self) -> None:
        self._low, self._high = -math.inf, math.inf
        self._last: float | None = None
        self._steady = self._still = self._believed = self._refused = 0
        self._run_is_refused = self._run_is_impossible = False

    @property
    def anchored(self) -> bool:
        """Whether it has seen enough to bound the wheel."""
        return self._high < math.inf

    @property
    def needs_test_pulse(self) -> bool:
        return 0 <= self._still % _TEST_AGAIN - _TEST_AFTER < _TEST_LENGTH

    def widen(self, motor_nm: float, margins: Margins, step_s: float) -> None:
        """Friction only ever takes the wheel toward rest."""
        drag = margins.friction_nm * step_s
        low = self._low + (motor_nm - margins.motor_nm) * step_s
        high = self._high + (motor_nm + margins.motor_nm) * step_s
        self._low, self._high = min(low, max(low - drag, 0.0)), max(high, min(high + drag, 0.0))

    def believes(self, reading: float | None, predicted: float, most: float, gate: float) -> bool:
        """No wheel holds more than `most`."""
        last, self._last = self._last, reading
        steady = reading is not None and last is not None and abs(reading - last) <= gate
        self._steady = self._steady + 1 if steady else 0
        self._still = self._still + 1 if steady and reading == last else 0
        if not steady:
            self._run_is_refused = self._run_is_impossible = False
        if reading is None or not self._is_credible(reading, predicted, most, gate):
            self._refused += 1
            return False
        self._believed, self._refused = self._believed + 1, 0
        self._run_is_refused = self._run_is_impossible = False
        if self.anchored or self._steady >= _STEADY_RUN:
            self._low = self._high = reading
        return True

    def _is_credible(self, reading: float, predicted: float, most: float, gate: float) -> bool:
        if self._still >= _FROZEN_AFTER:
            return False
        settled = self._refused <= BRIDGE_CYCLES or self._steady >= _STEADY_RUN
        if abs(reading - predicted) <= gate:
            return settled
        if self._run_is_impossible or abs(reading) > most:
            self._run_is_impossible = True
            return False
        if self._believed < min(self._steady, _PROBATION):
            return self._steady >= _STEADY_RUN or not self.anchored
        if not self._low - gate <= reading <= self._high + gate:
            self._run_is_refused = True
        return settled and not self._run_is_refused
