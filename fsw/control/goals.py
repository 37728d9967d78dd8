"""What guidance can be asked to chase."""

import bisect
import cmath
import math
from itertools import pairwise

from fsw.axes import AxesTable
from fsw.control.tilt_twist import Pose, PoseFrame
from fsw.maths.quaternions import (
    Quaternion,
    compose,
    from_axes,
    from_rotation,
    inverse,
    normalise,
    rotation_between,
    transform,
)
from fsw.maths.vectors import Z_AXIS, Vector, across, cross, norm, scale, unit, wrap
from fsw.services.rules import require, require_one_each, require_unit
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

MAX_PROFILE_POINTS = 128

_AT_REST = Pose(0j, 0.0)
# With the Sun nearer a star's line than this, in radians, no roll is much better than another.
_ON_THE_LINE = 0.01


class ProfileTable(Table, name="quaternions", deliberate=True):
    """The command quaternion table: attitudes to pass through, at steady rates between them."""

    times_s: tuple[float, ...] = real(
        "Time from `follow_quaternions`", "s", 0, 1e7, up_to=MAX_PROFILE_POINTS, default=()
    )
    q_body_from_gci: tuple[Quaternion, ...] = real(
        "Attitude at each time", "", -1, 1, shape=(4,), up_to=MAX_PROFILE_POINTS, default=()
    )

    def check(self) -> None:
        require_one_each(len(self.times_s), "times", q_body_from_gci=self.q_body_from_gci)
        require_unit("q_body_from_gci", self.q_body_from_gci)
        require(all(a < b for a, b in pairwise(self.times_s)), "times_s", "must increase")

    def attitude_at(self, time_s: float) -> Quaternion:
        """The first and last attitudes are held before and after."""
        after = bisect.bisect(self.times_s, time_s)
        start = normalise(self.q_body_from_gci[max(after - 1, 0)])
        if after in (0, len(self.times_s)):
            return start
        share = (time_s - self.times_s[after - 1]) / (self.times_s[after] - self.times_s[after - 1])
        turn = rotation_between(start, self.q_body_from_gci[after])
        return compose(from_rotation(scale(turn, share)), start)


class Goal:
    """Where a goal leaves tilt or twist free, only its rate is matched."""

    free_tilt = False
    free_twist = False

    def advance(self, step_s: float, frame: PoseFrame) -> tuple[Pose, Pose]:
        """The goal now and `step_s` later. It then stands at the later time."""
        raise NotImplementedError


class Stop(Goal):
    """Come to rest, wherever that is."""

    free_tilt = True
    free_twist = True

    def advance(self, step_s: float, frame: PoseFrame) -> tuple[Pose, Pose]:
        return _AT_REST, _AT_REST


class RsrHold(Goal):
    """An attitude that follows the Sun."""

    def __init__(self, pose: Pose, free_twist: bool = False) -> None:
        self._pose = pose
        self.free_twist = free_twist

    def advance(self, step_s: float, frame: PoseFrame) -> tuple[Pose, Pose]:
        return self._pose, self._pose


class _InertialHold(Goal):
    """An attitude given in GCI, whose pose is worked out again whenever the frame moves."""

    def __init__(self) -> None:
        self._frame: PoseFrame | None = None
        self._pose = _AT_REST

    def attitude(self, frame: PoseFrame) -> Quaternion:
        """`q_body_from_gci`"""
        raise NotImplementedError

    def advance(self, step_s: float, frame: PoseFrame) -> tuple[Pose, Pose]:
        if frame is not self._frame:
            self._frame, self._pose = frame, frame.pose(self.attitude(frame))
        return self._pose, self._pose


class GciHold(_InertialHold):
    """An attitude fixed among the stars."""

    def __init__(self, q_body_from_gci: Quaternion) -> None:
        super().__init__()
        self._q_body_from_gci = normalise(q_body_from_gci)

    def attitude(self, frame: PoseFrame) -> Quaternion:
        return self._q_body_from_gci


class StarHold(_InertialHold):
    """The payload on a star, rolled to keep the arrays as near the moving Sun as that allows."""

    def __init__(self, axes: AxesTable, star_gci: Vector, q_body_from_gci: Quaternion) -> None:
        """The roll of `q_body_from_gci` stands while the Sun does not choose one."""
        super().__init__()
        self.star_gci = star_gci
        self._roll_matters = axes.roll_matters
        self._q_body_from_pair = inverse(_pair_frame(axes.payload, axes.across_payload))
        second = transform(inverse(q_body_from_gci), axes.across_payload)
        payload = transform(inverse(q_body_from_gci), axes.payload)
        self._second = second if norm(across(second, star_gci)) > _ON_THE_LINE else payload

    def attitude(self, frame: PoseFrame) -> Quaternion:
        sun = transform(inverse(frame.q_frame_from_gci), Z_AXIS)
        if self._roll_matters and norm(across(sun, self.star_gci)) > _ON_THE_LINE:
            self._second = sun
        return compose(self._q_body_from_pair, _pair_frame(self.star_gci, self._second))


def _pair_frame(first: Vector, toward: Vector) -> Quaternion:
    """The frame with x on `first`, and y as near to `toward` as that allows."""
    second = unit(across(toward, first))
    return from_axes((first, second, cross(first, second)))


class Profile(Goal):
    """The command quaternion table. Between its points the tilt is kept within `sun_limit`."""

    def __init__(self, table: ProfileTable, sun_limit: float) -> None:
        self._table = table
        self._sun_limit = sun_limit
        self._time_s = 0.0

    def advance(self, step_s: float, frame: PoseFrame) -> tuple[Pose, Pose]:
        tilt, twist = self._angles(self._time_s, frame)
        self._time_s += step_s
        next_tilt, next_twist = self._angles(self._time_s, frame)
        tilt_rate, twist_rate = (next_tilt - tilt) / step_s, wrap(next_twist - twist) / step_s
        return (
            Pose(tilt, twist, tilt_rate, twist_rate),
            Pose(next_tilt, next_twist, tilt_rate, twist_rate),
        )

    def _angles(self, time_s: float, frame: PoseFrame) -> tuple[complex, float]:
        pose = frame.pose(self._table.attitude_at(time_s))
        return cmath.rect(min(abs(pose.tilt), self._sun_limit), cmath.phase(pose.tilt)), pose.twist


class Cone(Goal):
    """The compound spin: +z circles the Sun line while the body spins about it.

    tilt = sun angle exp(i (azimuth + precession t)),  twist rate = precession + spin
    """

    free_twist = True

    def __init__(self, azimuth: float) -> None:
        self._azimuth = azimuth
        self.sun_angle = self.precession_rate = self.spin_rate = 0.0

    def advance(self, step_s: float, frame: PoseFrame) -> tuple[Pose, Pose]:
        precession, twist_rate = self.precession_rate, self.precession_rate + self.spin_rate
        tilt = cmath.rect(self.sun_angle, self._azimuth)
        self._azimuth = math.remainder(self._azimuth + precession * step_s, math.tau)
        next_tilt = cmath.rect(self.sun_angle, self._azimuth)
        return (
            Pose(tilt, 0.0, 1j * precession * tilt, twist_rate),
            Pose(next_tilt, twist_rate * step_s, 1j * precession * next_tilt, twist_rate),
        )
