"""The filter's covariance, and the steps that change it.

At this size numpy's calls cost far more than their arithmetic. So the arrays are allocated once,
floats are packed straight into their memory, and each step is only matrix products.
"""

# ruff: noqa: N803, N806 (matrices have the capitals that they have in the equations)

import numpy as np

from fsw.estimation.kalman.arrays import Array, Block, Rows, identity
from fsw.maths.matrices import Matrix
from fsw.maths.vectors import Vector


def joseph_update(P: Array, K: Array, H: Array, R: Array) -> Array:
    """(I - K H) P (I - K H)^T + K R K^T, which holds for any gain and stays positive."""
    L = identity(len(P)) - K.dot(H)
    updated: Array = L.dot(P).dot(L.T) + K.dot(R).dot(K.T)
    return updated


class Covariance:
    """`P`, and the `F` and `Q` that move it on. Write into them, and never replace them.

    The first `core` states are the attitude's three, and then the bias's if there is one.
    """

    def __init__(self, P: Array, core: int) -> None:
        size = len(P)
        self._left: Array = np.vstack([np.eye(size), np.eye(size)]).T
        self._right: Array = np.zeros((2 * size, size))
        self.P: Array = np.array(P, order="C")
        self.F: Array = self._left[:, :size]
        self.Q: Array = self._right[size:]
        self._F_diagonal: Array = np.einsum("ii->i", self.F)
        self._Q_diagonal: Array = np.einsum("ii->i", self.Q)
        self._Ft: Array = self.F.T
        self._product: Array = self._right[:size]
        self._L: Array = np.eye(size).T
        self._P_memory, self._product_memory = self.P.data.cast("B"), self._product.data.cast("B")
        self._F_columns = Rows(self._Ft, [3, 3, 3, 6, 6, 6][:core])
        self._L_columns = Rows(self._L.T, [core] * 3)
        self._Q_rows = Rows(self.Q, [core] * core)
        self.attitude = Block(self.P, 0, 0)
        self.bias_by_attitude = Block(self.P, 3, 0)
        self.bias = Block(self.P, 3, 3)

    def propagate(self) -> None:
        """P = F P F^T + Q, as [F I] [P F^T; Q]."""
        self.P.dot(self._Ft, self._product)
        self._left.dot(self._right, self.P)

    def set_diagonals(self, of_F: Array, of_Q: Array) -> None:
        self._F_diagonal[:], self._Q_diagonal[:] = of_F, of_Q

    def set_transition(self, turn: Matrix, drift: Matrix) -> None:
        """F = [[turn, drift], [0, I]] for the attitude and bias. It is stored by columns."""
        (a, b, c), (d, e, f), (g, h, i) = turn
        (j, k, m), (p, q, r), (u, v, w) = drift
        columns = self._F_columns
        columns.pack_into(
            columns.memory, 0,
            a, d, g,
            b, e, h,
            c, f, i,
            j, p, u, 1.0, 0.0, 0.0,
            k, q, v, 0.0, 1.0, 0.0,
            m, r, w, 0.0, 0.0, 1.0,
        )  # fmt: skip

    def set_noise(self, attitude: Matrix, across: Vector, bias: Vector) -> None:
        """Q = [[attitude, across], [across, bias]], of which the last three are diagonal."""
        (a, b, c), (d, e, f), (g, h, i) = attitude
        (u, v, w), (x, y, z), rows = across, bias, self._Q_rows
        rows.pack_into(
            rows.memory, 0,
            a, b, c, u, 0.0, 0.0,
            d, e, f, 0.0, v, 0.0,
            g, h, i, 0.0, 0.0, w,
            u, 0.0, 0.0, x, 0.0, 0.0,
            0.0, v, 0.0, 0.0, y, 0.0,
            0.0, 0.0, w, 0.0, 0.0, z,
        )  # fmt: skip

    def update(self, attitude_gain: Matrix, bias_gain: Matrix) -> None:
        """P = (I - K H) P for H = [I 0], with no other states. I - K H is stored by columns."""
        (a, b, c), (d, e, f), (g, h, i) = attitude_gain
        (j, k, m), (p, q, r), (u, v, w) = bias_gain
        columns = self._L_columns
        columns.pack_into(
            columns.memory, 0,
            1 - a, -d, -g, -j, -p, -u,
            -b, 1 - e, -h, -k, -q, -v,
            -c, -f, 1 - i, -m, -r, -w,
        )  # fmt: skip
        self._L.dot(self.P, self._product)
        self._P_memory[:] = self._product_memory
