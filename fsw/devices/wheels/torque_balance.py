"""Sets a wheel's change of speed against what a healthy wheel could have done.

A healthy wheel acts on one of its last three commands, with its torque and friction anywhere inside
the table's tolerances. What lies outside that band is averaged over a window, in which the
tachometer's noise counts only at the two ends.
"""

import math

from fsw.devices.wheels.model import TachometerNoise, WheelModel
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
# The learnt model may miss by this many of its own sigmas, and this share of the torques.
_MODEL_SIGMA, _MODEL_MISFIT = 4.0, 0.04


class HealthyWheel:
    """The bounds on a healthy wheel, which hold until its table or the usual scales change.

    The usual scales are the other wheels' mean. What all wheels share is the table's error.
    """

    def __init__(
        self, table: WheelTable, usual_torque_scale: float = 1.0, usual_friction_scale: float = 1.0
    ) -> None:
        self.table = table
        self.friction = table.friction
        self.motor_torque_nm = table.motor_torque_nm
        self.max_momentum_nms = table.max_momentum_nms
        self.count_nms = table.tach_step_rad_s * table.inertia_kg_m2
        self.most_friction_scale = max(
            table.friction_tolerance, _FRICTION_SPREAD * usual_friction_scale
        )
        self._weakest, self._strongest = 1 - table.torque_tolerance, 1 + table.torque_tolerance
        if usual_torque_scale > 1:
            self._strongest *= usual_torque_scale
        else:
            self._weakest *= usual_torque_scale if usual_torque_scale > 0 else 0.0

    def motor_band(self, a: float, b: float, c: float, momentum: float) -> tuple[float, float]:
        """The least and the most that its motor may give for any of three commands."""
        least, most = (a, b) if a < b else (b, a)
        if c < least:
            least = c
        elif c > most:
            most = c
        low = least * (self._weakest if least > 0 else self._strongest)
        high = most * (self._strongest if most > 0 else self._weakest)
        if abs(momentum) > _NEAR_TOP_SPEED * self.max_momentum_nms:
            return (min(low, 0.0), high) if momentum > 0 else (low, max(high, 0.0))
        return low, high


class TorqueBalance:
    """The findings of the last cycle. Those in Nm are net of all tolerances and noise.

    `excess_nm`: torque outside the healthy band.
    `step_nm`: a jump in a single cycle, which is the tachometer's doing and not the motor's.
    `departure`: the distance from this wheel's own learnt model, over the most that is expected.

    `above_nm` and `below_nm` are how far this one cycle lay beyond the band's two edges, noise
    and all. They are negative inside it.
    """

    def __init__(self) -> None:
        self.model = WheelModel()
        self._noise = TachometerNoise()
        self._last_command = self._command_before = 0.0
        self.interrupt()

    @property
    def runaway_nm(self) -> float:
        """Torque that neither the command nor coasting explains."""
        return min(max(self._run_up, self._run_down) - self._noise_nm, self.excess_nm)

    def interrupt(self) -> None:
        """There is nothing to judge in this cycle. What has been learnt is kept."""
        self.excess_nm = self.step_nm = self.departure = self.above_nm = self.below_nm = 0.0
        # Means over the window, and the noise that is left in them.
        self._above = self._below = self._run_up = self._run_down = 0.0
        self._residual = self._leeway = self._noise_nm = 0.0
        self._last_error = self._last_jump = 0.0
        self._cycles = 0
        self.model.interrupt()

    def update(
        self, healthy: HealthyWheel, command: float, momentum: float, change: float, step_s: float
    ) -> None:
        model, noise = self.model, self._noise
        last, before_last = self._last_command, self._command_before
        self._last_command, self._command_before = command, last
        friction = healthy.friction.at(momentum - 0.5 * change)
        mean_command, command_step = 0.5 * (command + last), abs(command - last)
        error = change - model.torque(mean_command, friction) * step_s
        last_error, self._last_error = self._last_error, error
        if self._cycles < 2:
            self._cycles += 1
            return
        from_delay = 0.6 * (command_step + abs(last - before_last)) * step_s
        noise.learn(
            abs(error - last_error) - from_delay, healthy.count_nms, healthy.motor_torque_nm, step_s
        )
        if not noise.known:
            return

        # Whether it may have stopped or reversed within the cycle.
        resting = abs(momentum) < abs(change) + noise.bound
        low, high = healthy.motor_band(command, last, before_last, momentum)
        least_drag, most_drag = _drag_band(friction * healthy.most_friction_scale, resting)
        seen = change / step_s
        self.above_nm = above = seen + least_drag - high
        self.below_nm = below = low - seen - most_drag
        if self._is_step(above, below, 1.5 * noise.bound / step_s):
            model.interrupt()
            return
        gain = step_s / noise.window_s
        self._noise_nm = noise_nm = noise.bound / noise.window_s
        self._above += gain * (above - self._above)
        self._below += gain * (below - self._below)
        self.excess_nm = (self._below if self._below > self._above else self._above) - noise_nm

        # A runaway is beyond a far wider band: any tachometer scale, and half the motor in drag.
        floor = -healthy.motor_torque_nm
        least_drag, most_drag = _drag_band(math.copysign(0.5 * floor, friction), resting)
        run_up = seen + least_drag - (_TACH_SCALE_RANGE * high if high > 0 else 0.0)
        run_down = (_TACH_SCALE_RANGE * low if low < 0 else 0.0) - seen - most_drag
        self._run_up += gain * ((floor if run_up < floor else run_up) - self._run_up)
        self._run_down += gain * ((floor if run_down < floor else run_down) - self._run_down)

        speed = abs(momentum) / healthy.max_momentum_nms
        if resting or speed > _NEAR_TOP_SPEED:
            model.interrupt()
        else:
            model.learn(healthy.table, noise, mean_command, friction, change, step_s)
        if _NEAR_REST < speed < _NEAR_TOP_SPEED:
            leeway = (
                _MODEL_SIGMA * math.sqrt(model.torque_variance(mean_command, friction))
                + _MODEL_MISFIT * (abs(mean_command) + abs(friction))
                + 0.5 * command_step
            )
            self._residual += gain * (error / step_s - self._residual)
            self._leeway += gain * (leeway - self._leeway)
            self.departure = abs(self._residual) / (self._leeway + noise_nm)
        else:
            self._residual = self._leeway = self.departure = 0.0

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
    """The least and the most friction. At rest it may act either way."""
    if resting:
        return -_BREAKAWAY * abs(most_friction), _BREAKAWAY * abs(most_friction)
    return (0.0, most_friction) if most_friction > 0 else (most_friction, 0.0)
