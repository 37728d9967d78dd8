"""Three-vectors as tuples."""

import math
from collections.abc import Sequence

Vector = tuple[float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)
X_AXIS: Vector = (1.0, 0.0, 0.0)
Y_AXIS: Vector = (0.0, 1.0, 0.0)
Z_AXIS: Vector = (0.0, 0.0, 1.0)
UNKNOWN: Vector = (math.nan, math.nan, math.nan)

_TOO_SHORT_FOR_A_DIRECTION = 1e-150


def add(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def subtract(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vector, factor: float) -> Vector:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    """a + factor b"""
    return (a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2])


def interpolate(a: Vector, b: Vector, share: float) -> Vector:
    """a + share (b - a), which is also one step of a low-pass filter."""
    x, y, z = a
    return (x + share * (b[0] - x), y + share * (b[1] - y), z + share * (b[2] - z))


def weighted_sum(vectors: Sequence[Vector], weights: Sequence[float]) -> Vector:
    x = y = z = 0.0
    for (vx, vy, vz), weight in zip(vectors, weights, strict=True):
        x += weight * vx
        y += weight * vy
        z += weight * vz
    return (x, y, z)


def mean(vectors: list[Vector]) -> Vector:
    x = y = z = 0.0
    for a, b, c in vectors:
        x, y, z = x + a, y + b, z + c
    share = 1 / len(vectors)
    return (x * share, y * share, z * share)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    ax, ay, az = a
    bx, by, bz = b
    return (ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


def across(a: Vector, axis: Vector) -> Vector:
    """The part of `a` that is perpendicular to a unit axis."""
    (x, y, z), (u, v, w) = a, axis
    along = x * u + y * v + z * w
    return (x - along * u, y - along * v, z - along * w)


def norm(a: Vector) -> float:
    x, y, z = a
    return math.sqrt(x * x + y * y + z * z)


def distance(a: Vector, b: Vector) -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return math.sqrt(x * x + y * y + z * z)


def unit(a: Vector, fallback: Vector = ZERO) -> Vector:
    """The direction of `a`, or `fallback` if it has none."""
    x, y, z = a
    length = math.sqrt(x * x + y * y + z * z)
    if not _TOO_SHORT_FOR_A_DIRECTION < length < math.inf:
        return fallback
    return (x / length, y / length, z / length)


def angle_between(a: Vector, b: Vector) -> float:
    """Unlike acos of a dot product, this is exact near 0 and pi and cannot leave its domain."""
    (ax, ay, az), (bx, by, bz) = a, b
    x, y, z = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    return math.atan2(math.sqrt(x * x + y * y + z * z), ax * bx + ay * by + az * bz)


def angle_about(axis: Vector, start: Vector, end: Vector) -> float:
    """The signed angle from `start`, which is square to a unit axis, to `end`."""
    (ax, ay, az), (bx, by, bz) = start, end
    x, y, z = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    return math.atan2(x * axis[0] + y * axis[1] + z * axis[2], ax * bx + ay * by + az * bz)


def turn_between(seen: Vector, expected: Vector) -> Vector:
    """The least turn of the body that moves a direction from `expected` to `seen`."""
    axis, cosine = cross(seen, expected), dot(seen, expected)
    sine = norm(axis)
    angle = math.atan2(sine, cosine)
    return scale(axis, angle / sine) if sine else (angle, 0.0, 0.0)


def limit_norm(a: Vector, limit: float) -> Vector:
    """Shorten `a` to `limit` if need be, keeping its direction."""
    length = norm(a)
    return a if length <= limit else scale(a, limit / length)


def clamp(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


def wrap(angle: float) -> float:
    """The same angle in -pi to pi."""
    return math.remainder(angle, math.tau)
