"""Attitude relative to the RSR frame, as a tilt of +z and then a twist about it.

The tilt is a rotation vector in the RSR x-y plane, held as a complex number whose length is the
Sun angle. A straight line between two tilts inside a cone stays inside it, which an eigenaxis
slew does not. In 3-1-3 Euler angles the tilt is theta exp(i phi), and the twist is phi + psi.

Here +z is that of the array frame, which is the body frame turned to put the Sun axis there.
"""

import cmath
import math

from fsw.maths.quaternions import Quaternion, compose, from_euler_313, inverse, transform
from fsw.maths.vectors import ZERO, Vector
from hal.plain_data import plain_data

_NO_TILT = 1e-9


@plain_data
class Pose:
    """A tilt and a twist, with their rates."""

    tilt: complex
    twist: float
    tilt_rate: complex = 0j
    twist_rate: float = 0.0

    def attitude(self) -> Quaternion:
        """`q_body_from_frame`"""
        theta, phi = cmath.polar(self.tilt)
        return from_euler_313(phi, theta, self.twist - phi)

    def body_rate(self) -> Vector:
        """Equation 8 of Markley et al., in a form that holds at zero tilt."""
        theta, phi = cmath.polar(self.tilt)
        sine, versine = _over_angle(theta)
        local = self.tilt_rate * cmath.rect(1.0, -phi)
        across = complex(local.real, local.imag * sine) * cmath.rect(1.0, phi - self.twist)
        return (across.real, across.imag, self.twist_rate - local.imag * versine)


def pose_of(q_body_from_frame: Quaternion, body_rate: Vector = ZERO) -> Pose:
    x, y, z, w = q_body_from_frame
    twist = 2 * math.atan2(z, w)
    theta = 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))
    phi = math.atan2(y, x) + twist / 2
    sine, versine = _over_angle(theta)
    across = complex(body_rate[0], body_rate[1]) * cmath.rect(1.0, twist - phi)
    sideways = across.imag / max(sine, _NO_TILT)
    tilt_rate = complex(across.real, sideways) * cmath.rect(1.0, phi)
    return Pose(cmath.rect(theta, phi), twist, tilt_rate, body_rate[2] + sideways * versine)


@plain_data
class PoseFrame:
    """The frame that poses are measured from: RSR in space, or a level one in a laboratory.

    `q_array_from_body` is None where the two are one. A frame is replaced, and never changed.
    """

    q_frame_from_gci: Quaternion
    q_array_from_body: Quaternion | None = None

    def pose(self, q_body_from_gci: Quaternion, body_rate: Vector = ZERO) -> Pose:
        q_body_from_frame = compose(q_body_from_gci, inverse(self.q_frame_from_gci))
        turn = self.q_array_from_body
        if turn is None:
            return pose_of(q_body_from_frame, body_rate)
        return pose_of(compose(turn, q_body_from_frame), transform(turn, body_rate))

    def q_body_from_gci(self, pose: Pose) -> Quaternion:
        attitude, turn = compose(pose.attitude(), self.q_frame_from_gci), self.q_array_from_body
        return attitude if turn is None else compose(inverse(turn), attitude)

    def to_body(self, vector_array: Vector) -> Vector:
        turn = self.q_array_from_body
        return vector_array if turn is None else transform(inverse(turn), vector_array)


def _over_angle(theta: float) -> tuple[float, float]:
    """sin(theta) / theta and (1 - cos(theta)) / theta."""
    if theta < _NO_TILT:
        return 1.0, 0.0
    return math.sin(theta) / theta, (1 - math.cos(theta)) / theta
