"""The law that follows a reference: equation 11 of Markley et al.

    T = J [F (kd w_e + kp e + ki integral(e)) + dw_c/dt] + w_c x H

All in the body frame, with e the rotation from the estimate to the reference, and F the
structural filter.
"""

from functools import cached_property

from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.maths.matrices import Matrix, multiply
from fsw.maths.quaternions import Quaternion, rotation_between
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, cross, limit_norm
from hal.plain_data import plain_data
from tlm_cmd.fields import real
from tlm_cmd.record import Record


@plain_data
class Reference:
    """The planned attitude and body rate now, and the rate a cycle later."""

    q_body_from_gci: Quaternion
    rate: Vector
    next_rate: Vector


class Gains(Record):
    """A PID loop, given as the response that it should have."""

    bandwidth_rad_s: float = real("Natural frequency", "rad/s", 1e-3, 20)
    damping: float = real("Damping ratio", "", 0.3, 3)
    integral_rate: float = real("The integrator's corner, as a share of the bandwidth", "", 0, 0.5)
    error_limit_deg: float = real(
        "Larger errors, and the integral, count as this", "deg", 0.01, 180
    )

    @cached_property
    def pid(self) -> tuple[float, float, float]:
        """kp, ki and kd, for each unit of inertia."""
        bandwidth = self.bandwidth_rad_s
        return bandwidth**2, self.integral_rate * bandwidth**3, 2 * self.damping * bandwidth


class Tracking:
    """`error` is e before its limit. The integral stands still while the wheels are saturated."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.error = self._integral = ZERO
        self._filter = StructuralFilter()

    def torque(
        self,
        gains: Gains,
        structure: StructuralFilterTable,
        inertia: Matrix,
        reference: Reference,
        q_body_from_gci: Quaternion,
        rate: Vector,
        momentum_body: Vector,
        step_s: float,
        saturated: bool,
    ) -> Vector:
        kp, ki, kd = gains.pid
        limit = gains.error_limit_deg * DEGREE
        self.error = rotation_between(q_body_from_gci, reference.q_body_from_gci)
        error = limit_norm(self.error, limit)
        if not saturated:
            self._integral = limit_norm(add_scaled(self._integral, error, ki * step_s), kp * limit)
        (ex, ey, ez), (ix, iy, iz), (wx, wy, wz) = error, self._integral, rate
        (cx, cy, cz), (nx, ny, nz) = reference.rate, reference.next_rate
        pid = (
            ix + kp * ex + kd * (cx - wx),
            iy + kp * ey + kd * (cy - wy),
            iz + kp * ez + kd * (cz - wz),
        )
        feedback = self._filter.apply(structure, gains.bandwidth_rad_s, gains.damping, step_s, pid)
        acceleration = add_scaled(feedback, (nx - cx, ny - cy, nz - cz), 1 / step_s)
        # The torque holds for a whole cycle, so the gyroscopic term is taken at its middle.
        midway_rate = ((cx + nx) * 0.5, (cy + ny) * 0.5, (cz + nz) * 0.5)
        midway_momentum = add_scaled(momentum_body, cross(rate, momentum_body), -0.5 * step_s)
        return add(multiply(inertia, acceleration), cross(midway_rate, midway_momentum))
