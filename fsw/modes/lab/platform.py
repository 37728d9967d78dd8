"""The tables of a platform on an air bearing."""

import math
from functools import cached_property

from fsw.control.slew_limits import SlewTable
from fsw.control.tilt_twist import PoseFrame
from fsw.environment.lab import LabTable
from fsw.maths.quaternions import Quaternion, from_rotation
from fsw.maths.vectors import X_AXIS, Z_AXIS, Vector, angle_between, cross, scale, unit
from fsw.services.clock import CycleTable
from fsw.services.rules import require_unit
from fsw.services.tables import Tables
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# In a cycle. With the gyro's averaging and a cycle of delay, more than this rings.
_MOST_DAMPING = 0.3


class PlatformTable(Table, name="platform"):
    """How far the platform may tilt, and how it hangs when it is not being pointed."""

    up_axis: Vector = real("Up, when it is level", "", -1, 1, shape=(3,), default=Z_AXIS)
    tilt_limit_deg: float = real("No target may tilt it further", "deg", 1, 180, default=20.0)
    damping_per_s: float = real(
        "Hanging, the wheels brake the body rate at this rate", "1/s", 0, 20, default=1.0
    )
    run_down_s: float = real(
        "Hanging, a wheel takes this long to stop from top speed", "s", 1, 1e5, default=300.0
    )
    full_share: float = real(
        "A wheel at this share of its top speed is full, and pointing ends", "", 0.1, 1, default=0.8
    )
    warning_s: float = real("An event comes this long before that", "s", 0, 3600, default=30.0)

    def check(self) -> None:
        require_unit("up_axis", [self.up_axis])

    @cached_property
    def q_level_from_body(self) -> Quaternion:
        return _with_z_on(self.up_axis)


class TurnTable(Table, name="turn"):
    """Limits on planned motion."""

    max_rate_deg_s: float = real("Fastest tilt, and fastest yaw", "deg/s", 1e-3, 60)
    gyroscopic_torque_nm: float = real(
        "Turns slow down to spend only this on momentum", "Nm", 1e-7, 10
    )
    tilt_acceleration_deg_s2: float = real("For tilting", "deg/s^2", 1e-5, 60)
    twist_acceleration_deg_s2: float = real("For yawing", "deg/s^2", 1e-5, 60)
    settling_time_s: float = real("Time constant of the last approach", "s", 0.2, 600, default=0.5)
    arrived_deg: float = real("The plan has arrived within this", "deg", 1e-5, 1, default=0.05)

    def within(self, tilt_limit_deg: float) -> SlewTable:
        """Guidance keeps a tilt within a cone, which here is about the vertical."""
        cone = {"sun_limit_deg": tilt_limit_deg, "sun_margin_deg": 0.0}
        return SlewTable.parse({**self.values(), **cone})


def level_frame(lab: LabTable, platform: PlatformTable) -> PoseFrame:
    """In it, a pose's tilt is from the vertical and its twist is the yaw."""
    return PoseFrame(_with_z_on(lab.east_north_up[2]), platform.q_level_from_body)


def platform_warnings(tables: Tables) -> list[str]:
    if tables.of(PlatformTable).damping_per_s > _MOST_DAMPING * tables.of(CycleTable).rate_hz:
        return ["platform.damping_per_s is too high for the cycle rate"]
    return []


def _with_z_on(up: Vector) -> Quaternion:
    """By the shortest turn, or by half a turn about x if z points down."""
    angle = angle_between(Z_AXIS, up)
    hinge = unit(cross(Z_AXIS, up), X_AXIS) if angle < math.pi else X_AXIS
    return from_rotation(scale(hinge, angle))
