"""3 x 3 matrices as tuples of rows."""

from collections.abc import Iterable, Sequence

from fsw.maths.vectors import Vector, add, cross, dot, scale

Matrix = tuple[Vector, Vector, Vector]

# Axes that give less than this determinant lie too near one plane to tell three directions apart.
_SPANNING_DETERMINANT = 1e-3


def diagonal(x: float, y: float, z: float) -> Matrix:
    return ((x, 0.0, 0.0), (0.0, y, 0.0), (0.0, 0.0, z))


def cross_matrix(vector: Vector) -> Matrix:
    """[v x]. A small turn e of the body changes a direction v in it by [v x] e."""
    x, y, z = vector
    return ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))


def multiply(m: Matrix, v: Vector) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = m
    x, y, z = v
    return (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z)


def add_matrices(m: Matrix, n: Matrix) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    (j, k, p), (q, r, s), (t, u, v) = n
    return ((a + j, b + k, c + p), (d + q, e + r, f + s), (g + t, h + u, i + v))


def add_diagonal(m: Matrix, v: Vector) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    return ((a + v[0], b, c), (d, e + v[1], f), (g, h, i + v[2]))


def subtract_matrices(m: Matrix, n: Matrix) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    (j, k, p), (q, r, s), (t, u, v) = n
    return ((a - j, b - k, c - p), (d - q, e - r, f - s), (g - t, h - u, i - v))


def scale_matrix(m: Matrix, factor: float) -> Matrix:
    return (scale(m[0], factor), scale(m[1], factor), scale(m[2], factor))


def product(m: Matrix, n: Matrix) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    (j, k, p), (q, r, s), (t, u, v) = n
    return (
        (a * j + b * q + c * t, a * k + b * r + c * u, a * p + b * s + c * v),
        (d * j + e * q + f * t, d * k + e * r + f * u, d * p + e * s + f * v),
        (g * j + h * q + i * t, g * k + h * r + i * u, g * p + h * s + i * v),
    )


def transpose(m: Matrix) -> Matrix:
    (a, b, c), (d, e, f), (g, h, i) = m
    return ((a, d, g), (b, e, h), (c, f, i))


def trace(m: Matrix) -> float:
    return m[0][0] + m[1][1] + m[2][2]


def determinant(m: Matrix) -> float:
    return dot(m[0], cross(m[1], m[2]))


def invert_symmetric(m: Matrix) -> Matrix:
    """For a positive definite matrix, by L D L^T: cofactors would square its condition number."""
    (a, b, c), (_, d, e), (_, _, f) = m
    p, q = b / a, c / a
    second = d - p * b
    r = (e - q * b) / second
    zz = 1.0 / (f - q * c - r * r * second)
    s = p * r - q
    xy, xz, yz = -p / second - r * s * zz, s * zz, -r * zz
    return (
        (1.0 / a + p * p / second + s * xz, xy, xz),
        (xy, 1.0 / second - r * yz, yz),
        (xz, yz, zz),
    )


def is_positive_definite(m: Matrix) -> bool:
    """Sylvester's test, for a symmetric matrix."""
    return m[0][0] > 0 and m[0][0] * m[1][1] > m[0][1] ** 2 and determinant(m) > 0


def outer_sum(axes: Iterable[Vector], weights: Iterable[float]) -> Matrix:
    """The sum of weight * axis * axis^T."""
    x, y, z = diagonal(0.0, 0.0, 0.0)
    for axis, weight in zip(axes, weights, strict=True):
        x = add(x, scale(axis, weight * axis[0]))
        y = add(y, scale(axis, weight * axis[1]))
        z = add(z, scale(axis, weight * axis[2]))
    return (x, y, z)


def about_axis(axis: Vector, along: float, across: float) -> Matrix:
    """The symmetric matrix with eigenvalue `along` on a unit axis and `across` elsewhere."""
    x, y, z = axis
    k = along - across
    xy, xz, yz = k * x * y, k * x * z, k * y * z
    return (
        (across + k * x * x, xy, xz),
        (xy, across + k * y * y, yz),
        (xz, yz, across + k * z * z),
    )


def gram(axes: Sequence[Vector]) -> Matrix:
    return outer_sum(axes, [1.0] * len(axes))


def spans_space(axes: Sequence[Vector]) -> bool:
    return determinant(gram(axes)) > _SPANNING_DETERMINANT


def dual_axes(axes: Sequence[Vector]) -> tuple[Vector, ...]:
    """The pseudo-inverse of a set of axes that spans space, one vector for each.

    Weighted by readings along the axes they sum to the least-squares vector. Dotted with a
    vector they give its smallest split over the axes.
    """
    inverse = invert_symmetric(gram(axes))
    return tuple(multiply(inverse, axis) for axis in axes)
