"""How fast a plan may turn, speed up and brake."""

import math

from fsw.maths.units import DEGREE
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# Braking is planned at this share of the limit, so that there is some left to correct with.
_BRAKING_SHARE = 0.8
# A faster last approach would overshoot, from the delay of sampling.
_LEAST_SETTLING_STEPS = 3


class SlewTable(Table, name="slew"):
    """Limits on planned motion."""

    sun_limit_deg: float = real("Targets must keep the Sun this near the Sun axis", "deg", 1, 180)
    sun_margin_deg: float = real("Targets nearer that limit are moved in to here", "deg", 0, 1)
    max_rate_deg_s: float = real("Fastest tilt, and fastest twist", "deg/s", 1e-3, 60)
    gyroscopic_torque_nm: float = real(
        "Slews slow down to spend only this on momentum", "Nm", 1e-7, 10
    )
    tilt_acceleration_deg_s2: float = real("For tilting the Sun axis", "deg/s^2", 1e-5, 60)
    twist_acceleration_deg_s2: float = real(
        "For turning about it, and spin-up", "deg/s^2", 1e-5, 60
    )
    settling_time_s: float = real("Time constant of the last approach", "s", 0.2, 600)
    arrived_deg: float = real("The plan has arrived within this", "deg", 1e-5, 1)


class SlewLimits:
    """The table in radians, for steps of `step_s`. `acceleration` suits any axis."""

    def __init__(self, table: SlewTable, step_s: float) -> None:
        self.table = table
        self.step_s = step_s
        self.sun_limit = table.sun_limit_deg * DEGREE
        self.tilt_acceleration = table.tilt_acceleration_deg_s2 * DEGREE
        self.twist_acceleration = table.twist_acceleration_deg_s2 * DEGREE
        self.acceleration = min(self.tilt_acceleration, self.twist_acceleration)
        self.settling_s = max(table.settling_time_s, _LEAST_SETTLING_STEPS * step_s)
        self.arrived_within = table.arrived_deg * DEGREE
        self.top_speed = self._max_rate = table.max_rate_deg_s * DEGREE
        self._gyroscopic_torque_nm = table.gyroscopic_torque_nm

    def allow_for_momentum(self, momentum_nms: float) -> None:
        """top speed = min(max rate, gyroscopic torque / |H|)"""
        if self._max_rate * momentum_nms > self._gyroscopic_torque_nm:
            self.top_speed = self._gyroscopic_torque_nm / momentum_nms
        else:
            self.top_speed = self._max_rate


def closing_speed(distance: float, acceleration: float, settling_s: float) -> float:
    """The fastest approach that can still stop in the distance d, braking at b.

    v = d / T below d = b T^2, and sqrt(b (2 d - b T^2)) above it.
    """
    braking = _BRAKING_SHARE * acceleration
    # This curve meets the final straight line at the same slope, so braking never saturates.
    corner = braking * settling_s * settling_s
    if distance < corner:
        return distance / settling_s
    return math.sqrt(braking * (2 * distance - corner))
