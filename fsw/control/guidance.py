"""Guidance: a reference attitude that chases a goal within what the wheels can do.

Slews, the scan's entry and exit, and a change of cone are all this one chase, so the reference
never jumps, whenever the goal changes.
"""

import math
from typing import Protocol

from fsw.control.tilt_twist import Pose, SunFrame
from fsw.maths.quaternions import Quaternion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, wrap
from hal.plain_data import plain_data
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# Braking is planned at this share of the limit, so that there is some left to correct with.
_BRAKING_SHARE = 0.8
_ROUNDING = 1e-7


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


@plain_data
class SlewLimits:
    """For one step of a plan, in radians. `acceleration` is the one that suits any axis."""

    top_speed: float
    acceleration: float
    settling_s: float
    step_s: float


def slew_limits(table: SlewTable, momentum_nms: float, step_s: float) -> SlewLimits:
    top_speed = table.max_rate_deg_s * DEGREE
    if top_speed * momentum_nms > table.gyroscopic_torque_nm:
        top_speed = table.gyroscopic_torque_nm / momentum_nms
    acceleration = min(table.tilt_acceleration_deg_s2, table.twist_acceleration_deg_s2) * DEGREE
    return SlewLimits(top_speed, acceleration, max(table.settling_time_s, 3 * step_s), step_s)


class Goal(Protocol):
    """Where a goal leaves tilt or twist free, only its rate is matched."""

    free_tilt: bool
    free_twist: bool

    def span(self, step_s: float, frame: SunFrame) -> tuple[Pose, Pose]:
        """The goal now and `step_s` later. It then stands at the later time."""


@plain_data
class Reference:
    """The planned attitude and body rate now, and the rate a cycle later."""

    q_body_from_gci: Quaternion
    rate: Vector
    next_rate: Vector


class Guidance:
    """`distance` is the angle still to go, with an allowance for rate still to be matched."""

    def __init__(self) -> None:
        self.restart(Pose(0j, 0.0))

    def restart(self, pose: Pose) -> None:
        self.pose = pose
        self.arrived = False
        self.distance = 0.0
        self._rate = pose.body_rate()

    def step(
        self,
        table: SlewTable,
        goal: Goal,
        frame: SunFrame,
        momentum_nms: float,
        step_s: float,
    ) -> Reference:
        pose, rate = self.pose, self._rate
        now, later = goal.span(step_s, frame)
        limits = slew_limits(table, momentum_nms, step_s)
        top_speed, settling_s = limits.top_speed, limits.settling_s
        tilt_gap, tilt_closing = _close(
            0j if goal.free_tilt else pose.tilt - now.tilt,
            pose.tilt_rate - now.tilt_rate,
            top_speed,
            table.tilt_acceleration_deg_s2 * DEGREE,
            settling_s,
            step_s,
            goal.free_tilt,
        )
        twist_gap, twist_closing = _close(
            0.0 if goal.free_twist else wrap(pose.twist - now.twist),
            pose.twist_rate - now.twist_rate,
            top_speed,
            table.twist_acceleration_deg_s2 * DEGREE,
            settling_s,
            step_s,
            goal.free_twist,
        )
        tilt = later.tilt + tilt_gap + (pose.tilt - now.tilt if goal.free_tilt else 0j)
        twist = later.twist + twist_gap.real + (pose.twist - now.twist if goal.free_twist else 0.0)
        planned = Pose(
            tilt, wrap(twist), later.tilt_rate + tilt_closing, later.twist_rate + twist_closing.real
        )
        self.pose = _kept_in_cone(table, pose, planned, later, step_s)
        self.distance = (
            abs(tilt_gap) + abs(twist_gap) + settling_s * (abs(tilt_closing) + abs(twist_closing))
        )
        self.arrived = self.distance < table.arrived_deg * DEGREE
        self._rate = self.pose.body_rate()
        return Reference(
            frame.q_body_from_gci(pose), frame.to_body(rate), frame.to_body(self._rate)
        )


def _kept_in_cone(table: SlewTable, pose: Pose, planned: Pose, goal: Pose, step_s: float) -> Pose:
    """Brake in a straight line if, after the planned step, the tilt could not stop inside the cone.

    Turning toward a new goal spends acceleration that the old one had set aside for braking.
    """
    most = table.tilt_acceleration_deg_s2 * DEGREE
    reach = _stopping_angle(planned, most)
    if reach <= table.sun_limit_deg * DEGREE or not pose.tilt_rate:
        return planned
    if reach <= max(_stopping_angle(pose, most), _stopping_angle(goal, most)) + _ROUNDING:
        return planned
    rate = pose.tilt_rate * max(1 - most * step_s / abs(pose.tilt_rate), 0.0)
    tilt = pose.tilt + 0.5 * (pose.tilt_rate + rate) * step_s
    return Pose(tilt, planned.twist, rate, planned.twist_rate)


def _stopping_angle(pose: Pose, braking: float) -> float:
    return abs(pose.tilt + pose.tilt_rate * abs(pose.tilt_rate) / (2 * braking))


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


def _close(
    gap: complex,
    closing: complex,
    top_speed: float,
    acceleration: float,
    settling_s: float,
    step_s: float,
    rate_only: bool,
) -> tuple[complex, complex]:
    """One step of a gap and its rate toward zero, in about the least time that the limits allow.

    With x = gap + rate dt, the rate moves toward -min(v(|x|), top speed) x / |x| by at most a dt.
    """
    ahead = gap + closing * step_s
    distance, wanted = abs(ahead), 0j
    if distance and not rate_only:
        speed = closing_speed(distance, acceleration, settling_s)
        wanted = -ahead / distance * min(speed, top_speed)
    change = wanted - closing
    if abs(change) > acceleration * step_s:
        change *= acceleration * step_s / abs(change)
    return gap + (closing + 0.5 * change) * step_s, closing + change
