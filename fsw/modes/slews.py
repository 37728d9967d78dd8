"""The commands that give Inertial Mode its target."""

import math

from fsw.control.goals import GciHold, Profile, ProfileTable, RsrHold
from fsw.control.guidance import Goal, SlewTable
from fsw.control.tilt_twist import Pose, pose_of
from fsw.maths.quaternions import (
    IDENTITY,
    Quaternion,
    compose,
    from_euler_313,
    inverse,
    normalise,
    transform,
)
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, angle_between, scale
from fsw.missions.wmap.observing import ScanTable
from fsw.missions.wmap.state import State
from fsw.modes.names import INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import SunlineBiasTable
from fsw.services.commands import RejectedError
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

    euler_313_deg: Vector = real("RSR to body", "deg", -360, 360, shape=(3,))
    override: bool = flag(_OVERRIDE, default=False)


class SlewToSun(Command, name="slew_to_sun", service=130, subtype=4):
    """Slew to the stored attitude with +z on the Sun: Euler angles (0, 0, 0)."""


class SlewToScanStart(Command, name="slew_to_scan_start", service=130, subtype=5):
    """Slew to the stored attitude on the scan's cone: Euler angles (0, Sun angle, 0)."""


class FollowQuaternions(Command, name="follow_quaternions", service=130, subtype=6):
    """Start the `quaternions` table from its time zero."""

    override: bool = flag(_OVERRIDE, default=False)


class Slews:
    def __init__(self, state: State) -> None:
        self._state = state
        handle = state.services.commands.handle
        handle(SlewGci, self._to_gci)
        handle(
            SlewRsr,
            lambda c: self._to_rsr(from_euler_313(*scale(c.euler_313_deg, DEGREE)), c.override),
        )
        handle(SlewToSun, lambda c: self._to_rsr(IDENTITY))
        handle(SlewToScanStart, self._to_scan_start)
        handle(FollowQuaternions, self._follow)

    def _to_gci(self, command: SlewGci) -> None:
        q_rsr_from_gci = self._state.attitude.ephemeris.q_rsr_from_gci
        pose = pose_of(compose(normalise(command.quaternion), inverse(q_rsr_from_gci)))
        target = compose(self._off_the_limit(pose, 0j).attitude(), q_rsr_from_gci)
        self._aim(GciHold(target), abs(pose.tilt), command.override)

    def _to_rsr(self, q_body_from_rsr: Quaternion, override: bool = False) -> None:
        pose = pose_of(q_body_from_rsr)
        x, y, _ = self._state.tables.of(SunlineBiasTable).rotation
        bias = complex(x, y)
        self._aim(RsrHold(self._off_the_limit(pose, bias)), abs(pose.tilt + bias), override)

    def _off_the_limit(self, pose: Pose, bias: complex) -> Pose:
        """Holding right on the limit would cross it half of the time."""
        limit, tilt = self._sun_limit(), pose.tilt + bias
        inner = limit - self._state.tables.of(SlewTable).sun_margin_deg * DEGREE
        if not inner < abs(tilt) <= limit + _EPHEMERIS_ERROR:
            return pose
        return Pose(tilt * inner / abs(tilt) - bias, pose.twist)

    def _to_scan_start(self, command: SlewToScanStart) -> None:
        self._to_rsr(
            from_euler_313(0.0, self._state.tables.of(ScanTable).sun_angle_deg * DEGREE, 0.0)
        )

    def _follow(self, command: FollowQuaternions) -> None:
        table = self._state.tables.of(ProfileTable)
        if not table.times_s:
            raise RejectedError("the quaternions table is empty")
        limit = math.pi if command.override else self._sun_limit()
        self._aim(
            Profile(table, limit),
            max(map(self._sun_angle_at, table.q_body_from_gci)),
            command.override,
        )

    def _aim(self, goal: Goal, sun_angle: float, override: bool) -> None:
        mode = self._state.modes.current.name
        if mode not in (INERTIAL, THRUSTER_INERTIAL):
            raise RejectedError(f"a slew needs {INERTIAL} or {THRUSTER_INERTIAL}, not {mode}")
        outside = sun_angle > self._sun_limit() + _EPHEMERIS_ERROR
        if outside and not override:
            raise RejectedError(
                f"the Sun would be {sun_angle / DEGREE:.2f} deg from +z, beyond the limit of "
                f"{self._sun_limit() / DEGREE:g}; override=true allows it"
            )
        self._state.pointing.aim(goal, waive_sun_limit=outside)

    def _sun_limit(self) -> float:
        return self._state.tables.of(SlewTable).sun_limit_deg * DEGREE

    def _sun_angle_at(self, q_body_from_gci: Quaternion) -> float:
        sun_gci = self._state.attitude.ephemeris.sun_gci
        return angle_between(Z_AXIS, transform(normalise(q_body_from_gci), sun_gci))
