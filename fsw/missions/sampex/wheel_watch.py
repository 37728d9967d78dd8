"""Judges the wheel against what a healthy one could have done, over as long as the evidence runs.

Each test is a cumulative sum: of the speed change beyond its bound, never below zero. Tachometer
noise and command delay cancel from one cycle to the next in such a sum, and a true fault adds up.
"""

import math

from fsw.maths.vectors import clamp
from hal.plain_data import plain_data

_FIRST_REST_S, _LONGEST_REST_S = 20.0, 640.0
_CLEARED_AFTER_S = 60.0
# A wheel that stalls this far above its bias has found its top speed.
_TOP_ABOVE_BIAS = 1.05


@plain_data
class Margins:
    """A healthy wheel in this cycle: its greatest motor error, friction and change of speed.

    `gate_nms` covers the tachometer's noise and a late command.
    """

    motor_nm: float
    friction_nm: float
    most_step_nms: float
    gate_nms: float
    bias_nms: float


class WheelWatch:
    """A wheel that does not follow its commands is rested, and tried again ever more seldom.

    The motor or the tachometer may be at fault, and rest is safe for both. Only a wheel that gains
    speed with no command is running away, however slowly. `runaway_nm` is what it has so gained
    beyond the gate, over the length of one cycle.
    """

    def __init__(self) -> None:
        self.top_nms = math.inf
        self.runaway_nm = 0.0
        self._reads_high = False
        self._too_fast_nms = self._too_slow_nms = self._unbidden_nms = 0.0
        self._rest_s = self._rest_left_s = self._top_age_s = 0.0

    @property
    def resting(self) -> bool:
        return self._rest_left_s > 0

    @property
    def suspect(self) -> bool:
        """It has been rested, and has not yet followed its commands for long since.

        A tachometer that reads high stays suspect: at a steady speed it would pass for sound.
        """
        return self._rest_s > 0 or self._reads_high

    def wait(self, step_s: float) -> None:
        self.runaway_nm = 0.0
        self._rest_left_s -= step_s
        if self._rest_left_s < -_CLEARED_AFTER_S:
            self._rest_s = 0.0
        self._top_age_s += step_s
        if self._top_age_s > _LONGEST_REST_S:
            self.top_nms = math.inf

    def judge(
        self, before: float, now: float, motor_nm: float, margins: Margins, step_s: float
    ) -> None:
        """From two readings in a row, and the command between them."""
        change = clamp(now - before, margins.most_step_nms)
        slack = (margins.motor_nm + margins.friction_nm) * step_s
        gain = clamp(abs(now) - abs(before), margins.most_step_nms)
        self._unbidden_nms = 0.0 if motor_nm else max(self._unbidden_nms + gain, 0.0)
        self.runaway_nm = max(self._unbidden_nms - margins.gate_nms, 0.0) / step_s
        excess = change - motor_nm * step_s
        self._too_fast_nms = max(self._too_fast_nms + excess - slack, 0.0)
        self._too_slow_nms = max(self._too_slow_nms - excess - slack, 0.0)
        if max(self._too_fast_nms, self._too_slow_nms) <= margins.gate_nms:
            return
        overshot = motor_nm * (self._too_fast_nms - self._too_slow_nms) > 0
        self._too_fast_nms = self._too_slow_nms = 0.0
        if not overshot and motor_nm * now > 0 and abs(now) > _TOP_ABOVE_BIAS * margins.bias_nms:
            self.top_nms, self._top_age_s = abs(now), 0.0
        elif not self.resting:
            self._reads_high |= overshot and abs(motor_nm) > margins.friction_nm
            self._rest_s = min(max(2 * self._rest_s, _FIRST_REST_S), _LONGEST_REST_S)
            self._rest_left_s = self._rest_s
