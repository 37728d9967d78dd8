"""Whether a wheel's speed changes as its commanded torque says that it should.

In a steady scan a motor gives little more than friction. To see that go missing, the error of the
friction model must be learnt.
"""

from fsw.actuators.wheels import WheelTable
from fsw.maths.vectors import clamp

# Until it is learnt, friction may be out by this many times its Coulomb part.
_FRICTION_DOUBT = 2


class TorqueBalance:
    """`residual` is the last cycle's torque by tachometer, less the commanded one."""

    def __init__(self) -> None:
        self.residual = 0.0
        self._friction_error = 0.0
        self._unlearnt = 1.0

    def update(
        self,
        table: WheelTable,
        torque: float,
        momentum: float,
        change: float,
        step_s: float,
        steady: bool,
    ) -> float:
        """The torque that is missing or extra, beyond what is excused."""
        self.residual = change / step_s + table.friction.at(momentum - 0.5 * change) - torque
        doubt = _FRICTION_DOUBT * table.coulomb_friction_nm
        error = self.residual - self._friction_error
        # Near rest, friction is anywhere between its two values.
        resting = abs(momentum) < table.motor_torque_nm * step_s
        if steady and not resting:
            gain = min(step_s / table.friction_learning_s, 1.0)
            self._friction_error += gain * clamp(error, doubt)
            self._unlearnt -= gain * self._unlearnt
        else:
            self._friction_error, self._unlearnt, error = 0.0, 1.0, self.residual
        excused = table.torque_tolerance * abs(torque) + doubt * (self._unlearnt + resting)
        return abs(error) - excused
