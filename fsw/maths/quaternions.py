"""Attitude quaternions: scalar last, multiplied in the order of their attitude matrices.

`q_b_from_a` takes a vector's components in frame a to its components in frame b, and
`compose(q_c_from_b, q_b_from_a)` is `q_c_from_a` (Lefferts, Markley and Shuster, 1982).
"""

import math

from fsw.maths.matrices import Matrix
from fsw.maths.vectors import ZERO, Vector

Quaternion = tuple[float, float, float, float]

IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)
UNKNOWN_ATTITUDE: Quaternion = (math.nan, math.nan, math.nan, math.nan)


def compose(q: Quaternion, p: Quaternion) -> Quaternion:
    qx, qy, qz, qw = q
    px, py, pz, pw = p
    return (
        qw * px + pw * qx - qy * pz + qz * py,
        qw * py + pw * qy - qz * px + qx * pz,
        qw * pz + pw * qz - qx * py + qy * px,
        qw * pw - qx * px - qy * py - qz * pz,
    )


def inverse(q: Quaternion) -> Quaternion:
    return (-q[0], -q[1], -q[2], q[3])


def normalise(q: Quaternion) -> Quaternion:
    x, y, z, w = q
    length = math.sqrt(x * x + y * y + z * z + w * w)
    return (x / length, y / length, z / length, w / length)


def transform(q_b_from_a: Quaternion, v_a: Vector) -> Vector:
    qx, qy, qz, qw = q_b_from_a
    x, y, z = v_a
    tx, ty, tz = 2.0 * (y * qz - z * qy), 2.0 * (z * qx - x * qz), 2.0 * (x * qy - y * qx)
    return (
        x + qw * tx + ty * qz - tz * qy,
        y + qw * ty + tz * qx - tx * qz,
        z + qw * tz + tx * qy - ty * qx,
    )


def from_rotation(rotation: Vector) -> Quaternion:
    """The frame that results from turning by a rotation vector, in closed form."""
    x, y, z = rotation
    angle = math.sqrt(x * x + y * y + z * z)
    k = math.sin(0.5 * angle) / angle if angle > 1e-8 else 0.5
    return (k * x, k * y, k * z, math.cos(0.5 * angle))


def to_rotation(q: Quaternion) -> Vector:
    """The rotation vector the short way round, so q and -q give the same."""
    x, y, z, w = q
    sine = math.sqrt(x * x + y * y + z * z)
    if sine < 1e-150:
        return ZERO
    k = math.copysign(2.0 * math.atan2(sine, abs(w)) / sine, w)
    return (k * x, k * y, k * z)


def rotation_between(q_from: Quaternion, q_to: Quaternion) -> Vector:
    """The body-frame rotation vector that turns one attitude into the other."""
    x, y, z, w = q_from
    return to_rotation(compose(q_to, (-x, -y, -z, w)))


def from_euler_313(phi: float, theta: float, psi: float) -> Quaternion:
    sine, cosine = math.sin(0.5 * theta), math.cos(0.5 * theta)
    difference, total = 0.5 * (phi - psi), 0.5 * (phi + psi)
    return (
        sine * math.cos(difference),
        sine * math.sin(difference),
        cosine * math.sin(total),
        cosine * math.cos(total),
    )


def to_matrix(q: Quaternion) -> Matrix:
    x, y, z, w = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        (2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


def from_axes(axes_a: Matrix) -> Quaternion:
    """`q_b_from_a`, given b's three axes in a. Shepperd's choice of pivot avoids cancellation."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = axes_a
    if xx + yy + zz > max(xx, max(yy, zz)):
        return normalise((yz - zy, zx - xz, xy - yx, 1 + xx + yy + zz))
    if xx >= yy and xx >= zz:
        return normalise((1 + xx - yy - zz, xy + yx, xz + zx, yz - zy))
    if yy >= zz:
        return normalise((xy + yx, 1 - xx + yy - zz, yz + zy, zx - xz))
    return normalise((xz + zx, yz + zy, 1 - xx - yy + zz, xy - yx))
