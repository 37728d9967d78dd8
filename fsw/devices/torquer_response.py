"""Whether each torquer follows its commands, judged by its own field at the magnetometer.

A reading taken with the bars on differs from the carried field by r = sum of (1 + d_i) c_i m_i,
where c_i is the table's coupling and m_i the command. The d_i are fitted by least squares. A bar
that is dead, or stuck on, has d = -1. Their torque is no witness: it is weaker than the error in
Euler's equation that a few percent of inertia makes.
"""

from fsw.devices.magnetometer import NANOTESLA, Magnetometer, MagnetometerTable
from fsw.maths.matrices import (
    add_matrices,
    diagonal,
    invert_symmetric,
    multiply,
    product,
    scale_matrix,
    transpose,
)
from fsw.maths.vectors import (
    ZERO,
    add_scaled,
    distance,
    limit_norm,
    norm,
    scale,
    subtract,
    weighted_sum,
)
from fsw.services.monitors import DROP, Finding, Monitor, Rule, Runs

TORQUER_RESPONSE = Monitor(
    "torquer_response",
    "",
    "The share of a bar's own field that the magnetometer misses",
    rule=Rule(0.7, 30, DROP),
    only_with=("tam",),
    runs=Runs.SLOWLY,
)

# The fit is made in units of `spike_nt`. This much of the sum of squares says that a bar is sound.
_PRIOR = 5.0
# Of the sums so far, at each new reading.
_KEPT_SHARE = 0.99
# A bar that is fitted this near to its command shows that the table and the magnetometer are right.
_SOUND = 0.35
# The command may be a cycle late, so the last two must agree to this share.
_STEADY = 0.3


class TorquerResponse:
    def __init__(self, names: tuple[str, ...], magnetometer: Magnetometer) -> None:
        self._names = names
        self._magnetometer = magnetometer
        self._earlier = ZERO
        self._normal = diagonal(0.0, 0.0, 0.0)
        self._misfit = ZERO

    def forget(self) -> None:
        self._normal, self._misfit = diagonal(0.0, 0.0, 0.0), ZERO

    def update(self, table: MagnetometerTable) -> None:
        magnetometer, earlier = self._magnetometer, self._earlier
        self._earlier = dipole = magnetometer.dipole
        reading, carried = magnetometer.disturbed, magnetometer.field_body
        if reading is None or carried is None or magnetometer.is_wrong:
            return
        if distance(dipole, earlier) > _STEADY * norm(dipole):
            return
        expected, track = weighted_sum(table.coupling, dipole), magnetometer.track
        # The carried field may be wrong by much of its travel, which must not swamp the bars'.
        travel = norm(carried) * norm(track.rate_across) * track.age_s
        if norm(expected) <= 0.5 * travel:
            return
        per_unit = 1 / (table.spike_nt * NANOTESLA)
        x, y, z = [scale(c, m * per_unit) for c, m in zip(table.coupling, dipole, strict=True)]
        # A reversed bar misses by twice its field. Anything more is a spike.
        miss = limit_norm(subtract(subtract(reading, carried), expected), 2 * norm(expected))
        self._normal = add_matrices(
            scale_matrix(self._normal, _KEPT_SHARE), product((x, y, z), transpose((x, y, z)))
        )
        self._misfit = add_scaled(
            scale(self._misfit, _KEPT_SHARE), multiply((x, y, z), miss), per_unit
        )

    def missing(self, dropped: frozenset[str]) -> Finding:
        """A bar is named only if the others have been seen to work. Otherwise no one is."""
        normal = self._normal
        tried = [i for i in range(3) if normal[i][i] > _PRIOR and self._names[i] not in dropped]
        if not tried:
            return None
        prior = diagonal(_PRIOR, _PRIOR, _PRIOR)
        fit = multiply(invert_symmetric(add_matrices(normal, prior)), self._misfit)
        # More field than the table says is the table's error, and no reason to drop a bar.
        worst, bar = max([(-fit[i], i) for i in tried])
        others = [i for i in range(3) if i != bar and self._names[i] not in dropped]
        alone = others and all(i in tried and abs(fit[i]) < _SOUND for i in others)
        return {self._names[bar] if alone else "": max(worst, 0.0)}
