"""The commands that give Inertial Mode its target."""

import math

from fsw.axes import AxesTable
from fsw.control.goals import GciHold, Profile, ProfileTable, RsrHold
from fsw.control.guidance import Goal, SlewTable
from fsw.control.tilt_twist import Pose, pose_of
from fsw.maths.quaternions import (
    IDENTITY,
    Quaternion,
    from_euler_313,
    normalise,
)
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import Vector, scale
from fsw.modes.names import INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing
from fsw.services.commands import RejectedError
from fsw.services.context import Services
from fsw.services.rules import require_unit
from tlm_cmd.declarations import Command
from tlm_cmd.fields import flag, real

_OVERRIDE = "Go even if the Sun leaves its limit"
# The onboard Sun is good to this, so a target on the limit by the true Sun is not refused.
_EPHEMERIS_ERROR = 5 * ARCSEC


class SlewGci(Command, name="slew_gci", service=130, subtype=2):
    """Slew, then hold still in inertial space."""

    quaternion: Quaternion = real("GCI to body, scalar last", "", -1, 1, shape=(4,))
    override: bool = flag(_OVERRIDE, default=False)

    def check(self) -> None:
        require_unit("quaternion", [self.quaternion])


class SlewRsr(Command, name="slew_rsr", service=130, subtype=3):
    """Slew, then follow the Sun."""

    euler_313_deg: Vector = real(
        "RSR to the array frame, which has z on the Sun axis", "deg", -360, 360, shape=(3,)
    )
    override: bool = flag(_OVERRIDE, default=False)


class SlewToSun(Command, name="slew_to_sun", service=130, subtype=4):
    """Slew to the stored attitude with the Sun axis on the Sun: Euler angles (0, 0, 0)."""


class FollowQuaternions(Command, name="follow_quaternions", service=130, subtype=6):
    """Start the `quaternions` table from its time zero."""

    override: bool = flag(_OVERRIDE, default=False)


class Slews:
    def __init__(self, services: Services, pointing: Pointing) -> None:
        self._services = services
        self._pointing = pointing
        handle = services.commands.handle
        handle(SlewGci, self._to_gci)
        handle(
            SlewRsr,
            lambda c: self.to_rsr(from_euler_313(*scale(c.euler_313_deg, DEGREE)), c.override),
        )
        handle(SlewToSun, lambda c: self.to_rsr(IDENTITY))
        handle(FollowQuaternions, self._follow)

    def _to_gci(self, command: SlewGci) -> None:
        frame = self._pointing.sun_frame()
        pose = frame.pose(normalise(command.quaternion))
        target = frame.q_body_from_gci(self._off_the_limit(pose, 0j))
        self._aim(GciHold(target), abs(pose.tilt), command.override)

    def to_rsr(self, q_array_from_rsr: Quaternion, override: bool = False) -> None:
        pose = pose_of(q_array_from_rsr)
        x, y, _ = self._pointing.bias.rotation
        bias = complex(x, y)
        self._aim(RsrHold(self._off_the_limit(pose, bias)), abs(pose.tilt + bias), override)

    def _off_the_limit(self, pose: Pose, bias: complex) -> Pose:
        """Holding right on the limit would cross it half of the time."""
        limit, tilt = self._sun_limit(), pose.tilt + bias
        inner = limit - self._services.tables.of(SlewTable).sun_margin_deg * DEGREE
        if not inner < abs(tilt) <= limit + _EPHEMERIS_ERROR:
            return pose
        return Pose(tilt * inner / abs(tilt) - bias, pose.twist)

    def _follow(self, command: FollowQuaternions) -> None:
        table = self._services.tables.of(ProfileTable)
        if not table.times_s:
            raise RejectedError("the quaternions table is empty")
        limit = math.pi if command.override else self._sun_limit()
        self._aim(
            Profile(table, limit),
            max(map(self._sun_angle_at, table.q_body_from_gci)),
            command.override,
        )

    def _aim(self, goal: Goal, sun_angle: float, override: bool) -> None:
        mode = self._services.modes.current.name
        if mode not in (INERTIAL, THRUSTER_INERTIAL):
            raise RejectedError(f"a slew needs {INERTIAL} or {THRUSTER_INERTIAL}, not {mode}")
        outside = sun_angle > self._sun_limit() + _EPHEMERIS_ERROR
        if outside and not override:
            axis = self._services.tables.of(AxesTable).sun_axis_name
            raise RejectedError(
                f"the Sun would be {sun_angle / DEGREE:.2f} deg from {axis}, beyond the limit of "
                f"{self._sun_limit() / DEGREE:g}; override=true allows it"
            )
        self._pointing.aim(goal, waive_sun_limit=outside)

    def _sun_limit(self) -> float:
        return self._services.tables.of(SlewTable).sun_limit_deg * DEGREE

    def _sun_angle_at(self, q_body_from_gci: Quaternion) -> float:
        return abs(self._pointing.sun_frame().pose(normalise(q_body_from_gci)).tilt)
