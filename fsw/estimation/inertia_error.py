"""The error in each moment of inertia, learnt from how a rate observer's model goes wrong.

In WMAP's scan, 5 % of inertia costs the observer half of the precession rate's tolerance. This is
recursive least squares on its innovations, with their sensitivity carried through its own gain.
"""

from fsw.estimation.mass import MassTable
from fsw.maths.matrices import (
    Matrix,
    add_matrices,
    diagonal,
    invert_symmetric,
    multiply,
    product,
    scale_matrix,
    transpose,
)
from fsw.maths.vectors import ZERO, Vector, add, limit_norm, scale, subtract

# Old evidence fades, since fuel is spent and a fault may have been taken for inertia.
_MEMORY_S = 3000.0
_MOST_DOUBTS = 3


class InertiaError:
    """`shares` is how much each true moment exceeds the table's."""

    def __init__(self, mass: MassTable) -> None:
        self.mass = mass
        self.shares = ZERO
        self._information = diagonal(0.0, 0.0, 0.0)
        self._sensitivity = diagonal(0.0, 0.0, 0.0)

    def missed_change(self, rate: Vector, acceleration: Vector, step_s: float) -> Vector:
        """The change of rate over a cycle that the table's inertia leaves out."""
        effect = scale_matrix(_acceleration_per_share(self.mass, rate, acceleration), step_s)
        self._sensitivity = add_matrices(self._sensitivity, effect)
        return multiply(effect, self.shares)

    def learn(
        self, innovation: Vector, observed: Vector, doubt: float, noise: float, step_s: float
    ) -> Vector:
        """`observed` is 1 on each axis that the observer serves. Returns the amendment to the rate.

        `doubt` is the shares' size before any evidence, and `noise` is the innovation's.
        """
        seen = product(diagonal(*observed), self._sensitivity)
        weighted = scale_matrix(transpose(seen), 1 / (noise * noise))
        kept = max(1 - step_s / _MEMORY_S, 0.0)
        self._information = add_matrices(
            scale_matrix(self._information, kept), product(weighted, seen)
        )
        prior = 1 / (doubt * doubt)
        covariance = invert_symmetric(
            add_matrices(self._information, diagonal(prior, prior, prior))
        )
        before = self.shares
        step = multiply(covariance, multiply(weighted, innovation))
        self.shares = limit_norm(add(before, step), _MOST_DOUBTS * doubt)
        return multiply(seen, subtract(self.shares, before))

    def fade(self, observed: Vector, gain: float) -> None:
        """The observer has taken `gain` of its error away, and a gyro all of it on its own axis."""
        self._sensitivity = product(diagonal(*scale(observed, 1 - gain)), self._sensitivity)


def _acceleration_per_share(mass: MassTable, rate: Vector, acceleration: Vector) -> Matrix:
    """From Euler's equation: -J^-1 (dJ dw/dt + w x dJ w), with a column for each moment."""
    x, y, z = rate
    inertia = mass.inertia_kg_m2
    torque = (
        (acceleration[0], -y * z, y * z),
        (x * z, acceleration[1], -x * z),
        (-x * y, x * y, acceleration[2]),
    )
    moments = diagonal(-inertia[0][0], -inertia[1][1], -inertia[2][2])
    return product(mass.inverse_inertia, product(torque, moments))
