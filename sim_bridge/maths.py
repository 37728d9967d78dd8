"""The simulator's own vector and quaternion maths, kept apart so that no flight error can cancel.

Quaternions are scalar last. Each gives a child frame, such as the body, in its parent, such as GCI.
"""

import math
from collections.abc import Sequence

Vec = tuple[float, float, float]
Quat = tuple[float, float, float, float]

ARCSEC = math.pi / 648000
ZERO: Vec = (0.0, 0.0, 0.0)


def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def plus(a: Vec, b: Vec, times: float = 1.0) -> Vec:
    return (a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2])


def scaled(a: Vec, times: float) -> Vec:
    """Adding zero keeps -0.0 out of the truth log."""
    return (0.0 + times * a[0], 0.0 + times * a[1], 0.0 + times * a[2])


def vec(values: Sequence[float]) -> Vec:
    return (float(values[0]), float(values[1]), float(values[2]))


def length(a: Vec) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


def direction(a: Sequence[float]) -> Vec:
    size = math.hypot(*a)
    return (a[0] / size, a[1] / size, a[2] / size)


def unit_quat(q: Sequence[float]) -> Quat:
    return renormalised((float(q[0]), float(q[1]), float(q[2]), float(q[3])))


def renormalised(q: Quat) -> Quat:
    x, y, z, w = q
    size = math.sqrt(x * x + y * y + z * z + w * w)
    return (x / size, y / size, z / size, w / size)


def compose(a: Quat, b: Quat) -> Quat:
    """Hamilton's product: frame a, then b relative to it."""
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def rotate(q: Quat, v: Vec) -> Vec:
    """From the child frame to its parent."""
    x, y, z, w = q
    a, b, c = v
    along, keep, across = 2.0 * (x * a + y * b + z * c), w * w - x * x - y * y - z * z, 2.0 * w
    return (
        keep * a + along * x + across * (y * c - z * b),
        keep * b + along * y + across * (z * a - x * c),
        keep * c + along * z + across * (x * b - y * a),
    )


def rotate_back(q: Quat, v: Vec) -> Vec:
    """From the parent frame to the child."""
    x, y, z, w = q
    a, b, c = v
    along, keep, across = 2.0 * (x * a + y * b + z * c), w * w - x * x - y * y - z * z, 2.0 * w
    return (
        keep * a + along * x - across * (y * c - z * b),
        keep * b + along * y - across * (z * a - x * c),
        keep * c + along * z - across * (x * b - y * a),
    )


def rotation(vector: Vec) -> Quat:
    """About that vector, by its length in radians."""
    half = 0.5 * length(vector)
    k = 0.5 * math.sin(half) / half if half else 0.5
    return (k * vector[0], k * vector[1], k * vector[2], math.cos(half))


def euler_313(first: float, second: float, third: float) -> Quat:
    tilted = compose(rotation((0.0, 0.0, first)), rotation((second, 0.0, 0.0)))
    return compose(tilted, rotation((0.0, 0.0, third)))


def sun_frame(sun_gci: Vec) -> Quat:
    """The RSR frame in GCI: z on the Sun, and x along z crossed with north."""
    right_ascension = math.atan2(sun_gci[1], sun_gci[0])
    return euler_313(right_ascension - math.pi / 2, -math.acos(sun_gci[2]), 0.0)
