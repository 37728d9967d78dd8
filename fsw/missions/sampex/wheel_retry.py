"""What to do about a wheel that has no spare: rest it, and try it again."""

import math

from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.torque_balance import HealthyWheel, TorqueBalance
from fsw.maths.vectors import clamp
from hal.plain_data import plain_data

_FIRST_REST_S, _LONGEST_REST_S = 20.0, 640.0
# Following its commands for this long after a rest clears a wheel of suspicion.
_CLEARED_AFTER_S = 60.0
# A wheel that stalls this far above its bias has found its top speed.
_TOP_ABOVE_BIAS = 1.05


@plain_data
class Limits:
    """`gate_nms` covers the tachometer's noise and a late command.

    A healthy wheel has up to `friction_nm` at this speed, and `slack_nm` that no model holds.
    """

    gate_nms: float
    slack_nm: float
    friction_nm: float
    bias_nms: float


class WheelRetry:
    """A wheel that does not follow its commands is rested, and tried again ever more seldom.

    The motor or the tachometer may be at fault, and rest is safe for both. The evidence is a
    cumulative sum, never below zero, of the torque beyond each edge of the balance's healthy band.
    Tachometer noise cancels from one cycle to the next in such a sum, and a true fault adds up.

    A tachometer with the wrong sign mimics a runaway, so only speed gained with no command counts
    as one. `runaway_nm` is the momentum so gained beyond the gate, over the length of one cycle.
    """

    def __init__(self) -> None:
        self.balance = TorqueBalance()
        self.top_nms = math.inf
        self.runaway_nm = 0.0
        self._reads_high = False
        self._above_nms = self._below_nms = self._runaway_nms = 0.0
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
        self,
        table: WheelTable,
        limits: Limits,
        motor_nm: float,
        before: float,
        now: float,
        step_s: float,
    ) -> None:
        """From two readings in a row, and the command between them."""
        balance, most_nm = self.balance, 2 * table.motor_torque_nm
        balance.update(HealthyWheel(table), motor_nm, now, now - before, step_s)
        gained = clamp(abs(now) - abs(before), most_nm * step_s)
        self._runaway_nms = 0.0 if motor_nm else max(self._runaway_nms + gained, 0.0)
        self.runaway_nm = max(self._runaway_nms - limits.gate_nms, 0.0) / step_s
        if self.resting:
            return
        above_nm = clamp(balance.above_nm, most_nm) - limits.slack_nm
        below_nm = clamp(balance.below_nm, most_nm) - limits.slack_nm
        self._above_nms = max(self._above_nms + above_nm * step_s, 0.0)
        self._below_nms = max(self._below_nms + below_nm * step_s, 0.0)
        # The balance has already allowed for a late command.
        if max(self._above_nms, self._below_nms) <= limits.gate_nms - most_nm * step_s:
            return
        overshot = motor_nm * (self._above_nms - self._below_nms) > 0
        # What it has learnt from a wheel that misbehaves is of no use.
        self.balance, self._above_nms, self._below_nms = TorqueBalance(), 0.0, 0.0
        if not overshot and motor_nm * now > 0 and abs(now) > _TOP_ABOVE_BIAS * limits.bias_nms:
            self.top_nms, self._top_age_s = abs(now), 0.0
        else:
            self._reads_high |= overshot and abs(motor_nm) > limits.friction_nm + limits.slack_nm
            self._rest_s = min(max(2 * self._rest_s, _FIRST_REST_S), _LONGEST_REST_S)
            self._rest_left_s = self._rest_s
