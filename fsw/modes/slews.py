"""The commands that give Inertial Mode its target."""

import math

from fsw.axes import AxesTable
from fsw.control.goals import GciHold, Goal, Profile, ProfileTable, RsrHold, StarHold
from fsw.control.slew_limits import SlewTable
from fsw.control.tilt_twist import Pose, pose_of
from fsw.maths.quaternions import IDENTITY, Quaternion, from_euler_313, normalise, transform
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, angle_between, scale
from fsw.modes.names import INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing
from fsw.services.commands import RejectedError
from fsw.services.context import Services
from fsw.services.rules import require_unit
from fsw.services.tables import Tables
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


class PointAtStar(Command, name="point_at_star", service=130, subtype=13):
    """Slew the payload to a star, with the arrays as near the Sun as that allows."""

    ra_deg: float = real("Right ascension, in J2000", "deg", -180, 360)
    dec_deg: float = real("Declination", "deg", -90, 90)
    override: bool = flag(_OVERRIDE, default=False)


def stored_profile(tables: Tables) -> ProfileTable:
    profile = tables.of(ProfileTable)
    if not profile.times_s:
        raise RejectedError("the quaternions table is empty")
    return profile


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
        handle(PointAtStar, self._to_star)

    def _to_gci(self, command: SlewGci) -> None:
        frame = self._pointing.sun_frame()
        pose = frame.pose(normalise(command.quaternion))
        target = frame.q_body_from_gci(self._inside_the_margin(pose, 0j))
        self._aim(GciHold(target), [pose], command.override)

    def _to_star(self, command: PointAtStar) -> None:
        ra, dec = command.ra_deg * DEGREE, command.dec_deg * DEGREE
        star = (math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec))
        attitude = self._services.modes.estimate.q_body_from_gci or IDENTITY
        goal = StarHold(self._services.tables.of(AxesTable), star, attitude)
        frame = self._pointing.sun_frame()
        self._aim(goal, [frame.pose(goal.attitude(frame))], command.override)

    def to_rsr(self, q_array_from_rsr: Quaternion, override: bool = False) -> None:
        pose = pose_of(q_array_from_rsr)
        x, y, _ = self._pointing.bias.rotation
        bias = complex(x, y)
        goal = RsrHold(self._inside_the_margin(pose, bias))
        self._aim(goal, [Pose(pose.tilt + bias, pose.twist)], override)

    def _inside_the_margin(self, pose: Pose, bias: complex) -> Pose:
        """Holding right on the limit would cross it half of the time."""
        limit, tilt = self._sun_limit(), pose.tilt + bias
        inner = limit - self._services.tables.of(SlewTable).sun_margin_deg * DEGREE
        if not inner < abs(tilt) <= limit + _EPHEMERIS_ERROR:
            return pose
        return Pose(tilt * inner / abs(tilt) - bias, pose.twist)

    def _follow(self, command: FollowQuaternions) -> None:
        table = stored_profile(self._services.tables)
        limit = math.pi if command.override else self._sun_limit()
        frame = self._pointing.sun_frame()
        poses = [frame.pose(normalise(each)) for each in table.q_body_from_gci]
        self._aim(Profile(table, limit), poses, command.override)

    def _aim(self, goal: Goal, poses: list[Pose], override: bool) -> None:
        """`poses` are those that the goal asks for."""
        mode = self._services.modes.current.name
        if mode not in (INERTIAL, THRUSTER_INERTIAL):
            raise RejectedError(f"a slew needs {INERTIAL} or {THRUSTER_INERTIAL}, not {mode}")
        self._guard_payload(poses)
        sun_angle = max([abs(pose.tilt) for pose in poses])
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

    def _guard_payload(self, poses: list[Pose]) -> None:
        axes, frame = self._services.tables.of(AxesTable), self._pointing.sun_frame()
        suns_body = [frame.to_body(transform(pose.attitude(), Z_AXIS)) for pose in poses]
        nearest = min([angle_between(axes.payload, sun) for sun in suns_body])
        if nearest < axes.keep_out:
            raise RejectedError(
                f"the payload would be {nearest / DEGREE:.2f} deg from the Sun, inside its"
                f" keep-out of {axes.keep_out / DEGREE:g} with the margin"
            )
