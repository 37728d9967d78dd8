"""Letting a platform hang from its pivot: the swing is damped, and gravity empties the wheels.

    T = -k J w + h / max(tau, |h| / T_most)

h is the horizontal part of the wheels' momentum. Its torque leans the platform a little, until
gravity's is equal and opposite. Gravity has no torque about the vertical, so that part stays in
the wheels. A platform whose mass centre is above the pivot does not hang: it sinks onto its stop.
"""

from fsw.devices.wheels.drive import Wheels
from fsw.maths.matrices import Matrix, multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Vector,
    across,
    add,
    add_scaled,
    clamp,
    dot,
    limit_norm,
    norm,
    scale,
    weighted_sum,
)

# tau, as a share of the time for a whole run-down.
_TAU_SHARE = 0.05
# Friction is as large as these torques, so each wheel's speed is held to a plan, this tightly.
SERVO_CYCLES = 10
# Damping cannot double the rate and add this. A reversed gyro or wheel can.
_RATE_MARGIN = 10 * DEGREE
# Nor can it change the momentum about the vertical by this share of a wheel's within this time.
_MOMENTUM_SHARE, _MOMENTUM_MEMORY_S = 0.15, 60.0


class Hanger:
    """`gave_up` says that the platform did not answer as it should, so that the wheels coast."""

    def __init__(self) -> None:
        self.gave_up = False
        self._planned: list[float] = []
        self._fastest = self._vertical_nms = 0.0

    def wheel_torques(
        self,
        damping_per_s: float,
        run_down_s: float,
        inertia: Matrix,
        wheels: Wheels,
        rate: Vector,
        up_body: Vector,
        period_s: float,
    ) -> list[float] | None:
        table, body_momentum = wheels.table, multiply(inertia, rate)
        vertical_nms = dot(add(body_momentum, wheels.momentum_body), up_body)
        if len(self._planned) != len(wheels.momenta):
            self._planned, self._vertical_nms = list(wheels.momenta), vertical_nms
            self._fastest = 2 * norm(rate) + _RATE_MARGIN
        gained = vertical_nms - self._vertical_nms
        self._vertical_nms += gained * period_s / _MOMENTUM_MEMORY_S
        if norm(rate) > self._fastest or abs(gained) > _MOMENTUM_SHARE * table.max_momentum_nms:
            self.gave_up = True
        if self.gave_up:
            return None
        held = [h if live else 0.0 for h, live in zip(wheels.momenta, wheels.live, strict=True)]
        level = across(weighted_sum(table.unit_axes, held), up_body)
        emptying = limit_norm(
            scale(level, 1 / (_TAU_SHARE * run_down_s)), table.max_momentum_nms / run_down_s
        )
        torque = add_scaled(emptying, body_momentum, -damping_per_s)
        if wheels.full_control:
            return self._with_speed_servo(wheels, wheels.torques_for(torque), period_s)
        return self._with_speed_servo(
            wheels, [-dot(axis, torque) for axis in table.unit_axes], period_s
        )

    def _with_speed_servo(
        self, wheels: Wheels, torques: list[float], period_s: float
    ) -> list[float]:
        """T + (integral(T) - h) / servo time, on each wheel. The lag is limited."""
        servo_s, corrected = SERVO_CYCLES * period_s, []
        for index, (torque, momentum) in enumerate(zip(torques, wheels.momenta, strict=True)):
            limit = wheels.table.torque_limit_nm / 2
            behind = clamp(self._planned[index] - momentum, limit * servo_s)
            self._planned[index] = momentum + behind + clamp(torque, limit) * period_s
            corrected.append(torque + behind / servo_s)
        return corrected
