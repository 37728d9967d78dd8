"""Sets a wheel's change of speed against what a healthy wheel could have done.

A healthy wheel acts on one of its last three commands, with its torque and friction anywhere inside
the table's tolerances. What lies outside that band is averaged over a window, in which the
tachometer's noise counts only at the two ends.
"""

import math

from fsw.devices.wheels.model import WheelModel
from fsw.devices.wheels.table import WheelTable

# Stiction may be this many times the Coulomb friction.
_BREAKAWAY = 3.0
# A motor may run out of torque above this share of the top speed.
_NEAR_TOP_SPEED = 0.9
# Below this share of the top speed, friction is too irregular to be predicted closely.
_NEAR_REST = 0.05
# A wheel may have this many times the friction that the others turn out to have.
_FRICTION_SPREAD = 1.5
# The largest scale error of a tachometer that is not taken for a runaway.
_TACH_SCALE_RANGE = 10.0
_MODEL_SIGMA = 4.0
_MODEL_MISFIT = 0.04


class TorqueBalance:
    """The findings of the last cycle. Those in Nm are net of all tolerances and noise.

    `excess_nm`: torque outside the healthy band.
    `runaway_nm`: torque that neither the command nor coasting explains.
    `step_nm`: a jump in a single cycle, which is the tachometer's doing and not the motor's.
    `departure`: the distance from this wheel's own learnt model, over the most that is expected.

    `above_nm` and `below_nm` are how far this one cycle lay beyond the band's two edges, noise
    and all. They are negative inside it.
    """

    def __init__(self) -> None:
        self.model = WheelModel()
        self._commands = (0.0, 0.0, 0.0)
        self.interrupt()

    def interrupt(self) -> None:
        """There is nothing to judge in this cycle. What has been learnt is kept."""
        self.excess_nm = self.runaway_nm = self.step_nm = self.departure = 0.0
        self.above_nm = self.below_nm = 0.0
        self._above = self._below = self._run_up = self._run_down = 0.0
        self._residual = self._leeway = self._last_error = self._last_jump = 0.0
        self._cycles = 0
        self.model.interrupt()

    def update(
        self,
        table: WheelTable,
        command: float,
        momentum: float,
        change: float,
        step_s: float,
        usual_torque_scale: float,
        usual_friction_scale: float,
    ) -> None:
        """The usual scales are the other wheels'. What all wheels share is the table's error."""
        model = self.model
        last, before_last, _ = self._commands
        self._commands = (command, last, before_last)
        self._cycles += 1
        friction = table.friction.at(momentum - 0.5 * change)
        mean_command = 0.5 * (command + last)
        error = change - model.torque(mean_command, friction) * step_s
        if self._cycles > 2:
            from_delay = 0.6 * (abs(command - last) + abs(last - before_last)) * step_s
            model.noise.learn(table, max(abs(error - self._last_error) - from_delay, 0.0), step_s)
        self._last_error = error
        if self._cycles < 3 or not model.noise.known:
            return
        noise, seen = model.noise.bound, change / step_s
        # Whether it may have stopped or reversed within the cycle.
        resting = abs(momentum) < abs(change) + noise
        most_friction = max(table.friction_tolerance, _FRICTION_SPREAD * usual_friction_scale)
        low, high = self._motor_band(table, momentum, usual_torque_scale)
        least_drag, most_drag = _drag_band(friction * most_friction, resting)
        above, below = seen + least_drag - high, low - seen - most_drag
        self.above_nm, self.below_nm = above, below
        if self._is_step(above, below, 1.5 * noise / step_s):
            model.interrupt()
            return
        window_s = model.noise.window_s
        gain, floor, noise_nm = step_s / window_s, -table.motor_torque_nm, noise / window_s
        self._above += gain * (above - self._above)
        self._below += gain * (below - self._below)
        self.excess_nm = max(self._above, self._below) - noise_nm

        least_drag, most_drag = _drag_band(math.copysign(0.5 * floor, friction), resting)
        run_up = seen + least_drag - (_TACH_SCALE_RANGE * high if high > 0 else 0.0)
        run_down = (_TACH_SCALE_RANGE * low if low < 0 else 0.0) - seen - most_drag
        self._run_up += gain * (max(run_up, floor) - self._run_up)
        self._run_down += gain * (max(run_down, floor) - self._run_down)
        self.runaway_nm = min(max(self._run_up, self._run_down) - noise_nm, self.excess_nm)

        speed = abs(momentum) / table.max_momentum_nms
        if resting or speed > _NEAR_TOP_SPEED:
            model.interrupt()
        else:
            model.learn(table, mean_command, friction, change, step_s)
        if _NEAR_REST < speed < _NEAR_TOP_SPEED:
            leeway = (
                _MODEL_SIGMA * math.sqrt(model.torque_variance(mean_command, friction))
                + _MODEL_MISFIT * (abs(mean_command) + abs(friction))
                + 0.5 * abs(command - last)
            )
            self._residual += gain * (error / step_s - self._residual)
            self._leeway += gain * (leeway - self._leeway)
            self.departure = abs(self._residual) / (self._leeway + noise_nm)
        else:
            self._residual = self._leeway = self.departure = 0.0

    def _motor_band(
        self, table: WheelTable, momentum: float, usual_scale: float
    ) -> tuple[float, float]:
        tolerance = table.torque_tolerance
        weakest, strongest = 1 - tolerance, 1 + tolerance
        if usual_scale > 1:
            strongest *= usual_scale
        else:
            weakest *= usual_scale if usual_scale > 0 else 0.0
        a, b, c = self._commands
        least, most = (a, b) if a < b else (b, a)
        least, most = c if c < least else least, c if c > most else most
        low = least * (weakest if least > 0 else strongest)
        high = most * (strongest if most > 0 else weakest)
        if abs(momentum) > _NEAR_TOP_SPEED * table.max_momentum_nms:
            return (min(low, 0.0), high) if momentum > 0 else (low, max(high, 0.0))
        return low, high

    def _is_step(self, above: float, below: float, noise_nm: float) -> bool:
        """A motor's fault lasts, so a jump counts as torque only once it has been repeated."""
        if above <= noise_nm and below <= noise_nm:
            self._last_jump = self.step_nm = 0.0
            return False
        beyond = max(above, below) - noise_nm
        last_jump, self._last_jump = self._last_jump, beyond if above > below else -beyond
        repeated = abs(self._last_jump - last_jump) < beyond and last_jump != 0
        self.step_nm = 0.0 if repeated else beyond
        return not repeated


def _drag_band(most_friction: float, resting: bool) -> tuple[float, float]:
    if resting:
        return -_BREAKAWAY * abs(most_friction), _BREAKAWAY * abs(most_friction)
    return (0.0, most_friction) if most_friction > 0 else (most_friction, 0.0)
