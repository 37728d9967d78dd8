"""What one wheel is really like, learnt from its commands and its tachometer.

    dh/dt = k u - f F(h)

u is the commanded torque and F the table's friction. A two-state Kalman filter finds the torque
scale k and the friction scale f from sums over blocks of cycles. In such a sum the tachometer's
noise and the command's delay count only at the two ends.
"""

import math

from fsw.devices.wheels.table import WheelTable

_TORQUE_SCALE_SIGMA = 0.07
_FRICTION_SCALE_SIGMA = 2.0
# How far each may wander in `friction_learning_s`.
_TORQUE_SCALE_WALK = 0.003
_FRICTION_SCALE_WALK = 0.03
# The share of the friction that no one scale can fit.
_FRICTION_MISFIT = 0.03
_LEAST_BLOCK_CYCLES = 8
_GATE_SIGMA = 4.0
# So many blocks in a row are gated out, to let a fault be seen before it is learnt.
_BLOCKS_GATED = 2
_MOST_FRICTION_COMPENSATED = 5.0
_NOISE_MEMORY_CYCLES = 50
_NOISE_TRUSTED_CYCLES = 4
_NOISE_BOUND_SIGMA = 5.0
_NOISE_SHARE_OF_TORQUE = 0.03
_LEAST_WINDOW_CYCLES = 3


class TachometerNoise:
    """From the second difference of the speed, which a steady error of torque does not reach.

    `bound` is the most by which a sum of successive changes can be in error, in Nms. Over
    `window_s` that amounts to under 3 % of the motor's torque. Neither holds until `known`.
    """

    def __init__(self) -> None:
        self.known = False
        self.bound = self.window_s = self._variance = 0.0
        self._samples = 0

    def learn(self, size: float, count_nms: float, motor_torque_nm: float, step_s: float) -> None:
        """`size` is the second difference's, less what a late command could explain."""
        if size < 0:
            size = 0.0
        elif self.known and size > 2 * self.bound:
            size = 2 * self.bound
        if self._samples < _NOISE_MEMORY_CYCLES:
            self._samples += 1
            self.known = self._samples >= _NOISE_TRUSTED_CYCLES
        # The weights 1, -2 and 1 give six times the variance of one reading.
        self._variance += (size * size / 6 - self._variance) / self._samples
        bound = _NOISE_BOUND_SIGMA * math.sqrt(self._variance)
        self.bound = count_nms if bound < count_nms else bound
        window_s = self.bound / (_NOISE_SHARE_OF_TORQUE * motor_torque_nm)
        least_s = _LEAST_WINDOW_CYCLES * step_s
        self.window_s = least_s if window_s < least_s else window_s


class WheelModel:
    """The `compensated` scales are those that commands make up for, within a sound wheel's.

    The scales change only at the end of a block, and `blocks` counts those.
    """

    def __init__(self) -> None:
        self.torque_scale = self.compensated_torque_scale = 1.0
        self.friction_scale = self.compensated_friction_scale = 1.0
        self.least_friction_scale = 1.0 - _GATE_SIGMA * _FRICTION_SCALE_SIGMA
        self.blocks = 0
        # The covariance of k and f.
        self._kk = _TORQUE_SCALE_SIGMA * _TORQUE_SCALE_SIGMA
        self._kf = 0.0
        self._ff = _FRICTION_SCALE_SIGMA * _FRICTION_SCALE_SIGMA
        self._gated = 0
        self._cycles = 0
        self._span_s = self._change = self._motor = self._drag = self._first_command = 0.0

    def torque(self, command: float, friction: float) -> float:
        return self.torque_scale * command - self.friction_scale * friction

    def torque_variance(self, command: float, friction: float) -> float:
        kk, kf, ff = self._kk, self._kf, self._ff
        variance = command * (command * kk - 2 * friction * kf) + friction * friction * ff
        return 0.0 if variance < 0 else variance

    def learn(
        self,
        table: WheelTable,
        noise: TachometerNoise,
        command: float,
        friction: float,
        change: float,
        step_s: float,
    ) -> None:
        """From one cycle in which the wheel turned freely."""
        if not self._cycles:
            self._first_command = command
        self._cycles += 1
        self._span_s += step_s
        self._change += change
        self._motor += command * step_s
        self._drag += friction * step_s
        if self._cycles >= _LEAST_BLOCK_CYCLES and self._span_s >= 2 * noise.window_s:
            delay_error = 0.5 * (command - self._first_command) * step_s
            self._update(table, noise.bound, delay_error)
            self._publish(table)
            self.blocks += 1
            self.interrupt()

    def interrupt(self) -> None:
        """Start a new block."""
        self._cycles = 0
        self._span_s = self._change = self._motor = self._drag = 0.0

    def _publish(self, table: WheelTable) -> None:
        k, f, tolerance = self.torque_scale, self.friction_scale, min(table.torque_tolerance, 0.5)
        self.compensated_torque_scale = min(max(k, 1 - tolerance), 1 + tolerance)
        self.compensated_friction_scale = min(max(f, 0.0), _MOST_FRICTION_COMPENSATED)
        self.least_friction_scale = f - _GATE_SIGMA * math.sqrt(max(self._ff, 0.0))

    def _update(self, table: WheelTable, noise_nms: float, delay_error: float) -> None:
        motor, drag, age = self._motor, self._drag, self._span_s / table.friction_learning_s
        # Coulomb and viscous friction may have different scales, so f moves with the speed.
        moved = _FRICTION_SCALE_SIGMA * self._change / table.max_momentum_nms
        self._kk += age * _TORQUE_SCALE_WALK * _TORQUE_SCALE_WALK
        self._ff += age * _FRICTION_SCALE_WALK * _FRICTION_SCALE_WALK + moved * moved
        sigma = math.hypot(noise_nms / 2, delay_error, _FRICTION_MISFIT * drag)
        innovation = self._change - self.torque(motor, drag)
        variance = self.torque_variance(motor, drag) + sigma * sigma
        if innovation * innovation > _GATE_SIGMA * _GATE_SIGMA * variance:
            self._gated += 1
            if self._gated > _BLOCKS_GATED:
                self._kk += _TORQUE_SCALE_SIGMA * _TORQUE_SCALE_SIGMA
                self._ff += _FRICTION_SCALE_SIGMA * _FRICTION_SCALE_SIGMA
            return
        self._gated = 0
        if variance > 0:
            k_link, f_link = self._kk * motor - self._kf * drag, self._kf * motor - self._ff * drag
            self.torque_scale += k_link * innovation / variance
            self.friction_scale += f_link * innovation / variance
            self._kk -= k_link * k_link / variance
            self._kf -= k_link * f_link / variance
            self._ff -= f_link * f_link / variance
