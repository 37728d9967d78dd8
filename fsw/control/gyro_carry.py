"""The field between its readings, carried by the gyros.

The magnetometer alone cannot see the rate along the field, so in a tumble its own prediction
is tens of degrees out before the next reading. That costs B-dot about a fifth of its torque.
"""

from fsw.estimate import FieldMotion
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, across, distance, norm, scale, unit

# Two readings give the rate across the field to within this share of the whole rate.
_AGREEMENT = 0.3
# Slower than this there is little to gain, so the loop at rest is the same with any gyro or none.
_SLOWEST = 3 * DEGREE


class GyroCarry:
    """The gyros are used from each pair of readings that bears them out, until the next."""

    def __init__(self) -> None:
        self._field: Vector | None = None

    def improve(
        self, motion: FieldMotion, mean_rate: Vector | None, step_s: float, lead_s: float
    ) -> FieldMotion:
        """`mean_rate` is over the last `step_s`, and a dipole acts `lead_s` from now."""
        if mean_rate is None or motion.now is None or norm(mean_rate) < _SLOWEST:
            self._field = None
            return motion
        if motion.readings:
            midway = _turned(motion.now, mean_rate, -0.5 * step_s)
            gap = distance(across(mean_rate, unit(midway)), motion.rate_across)
            self._field = motion.now if gap < _AGREEMENT * norm(mean_rate) else None
        elif self._field is not None:
            self._field = _turned(self._field, mean_rate, step_s)
        if self._field is None or motion.ahead is None:
            return motion
        ahead = _turned(self._field, mean_rate, lead_s)
        rate_across = across(mean_rate, unit(ahead))
        return FieldMotion(self._field, ahead, rate_across, motion.readings, motion.torque)


def _turned(field: Vector, rate: Vector, time_s: float) -> Vector:
    return transform(from_rotation(scale(rate, time_s)), field)
