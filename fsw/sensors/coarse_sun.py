"""Cosine eyes to a Sun vector, by least squares that one bad eye cannot spoil."""

from functools import cached_property, lru_cache
from typing import NamedTuple

from fsw.maths.matrices import invert_symmetric, multiply, outer_sum, spans_space
from fsw.maths.vectors import Vector, norm, scale, unit, weighted_sum
from fsw.services.rules import require, require_unit
from hal.records import Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# A dark eye says little, but settles a direction that no lit eye sees.
_DARK_WEIGHT = 1e-3
# A fit shorter than this is stray light, not the Sun.
_LEAST_SUN = 0.3


class CoarseSunTable(Table, name="css"):
    """The coarse Sun sensor's eyes."""

    normals: tuple[Vector, ...] = real("Where each eye looks", "", -1, 1, shape=(3,), up_to=16)
    full_sun_counts: float = real("An eye's reading with the Sun on its axis", "counts", 1, 1e9)
    lit_above: float = real("An eye is lit above this share of full Sun", "", 0, 0.9)
    outlier_limit: float = real("An eye this far from the fit is left out", "", 0.001, 2)

    def check(self) -> None:
        require_unit("normals", self.normals)
        require(spans_space(self.normals), "normals", "do not cover all three body axes")

    @cached_property
    def eyes(self) -> dict[str, Vector]:
        return dict(
            zip(device_names("css", len(self.normals)), map(unit, self.normals), strict=True)
        )


class CoarseSunReading(NamedTuple):
    """`outlier` names an eye that was left out, and `outlier_error` is its share of full Sun."""

    sun_body: Vector
    outlier: str = ""
    outlier_error: float = 0.0


class _Fit(NamedTuple):
    sun_body: Vector
    misfit: float


def read_coarse_sun(table: CoarseSunTable, samples: Samples) -> CoarseSunReading | None:
    names, normals, cosines = [], [], []
    for name, normal in table.eyes.items():
        sample = samples.get(name)
        if sample and sample[0]:
            names.append(name)
            normals.append(normal)
            cosines.append(sample[0][0] / table.full_sun_counts)
    fit = _fit(tuple(normals), cosines, table.lit_above)
    if fit and fit.misfit <= table.outlier_limit:
        return CoarseSunReading(fit.sun_body)
    trials = {
        at: trial
        for at in range(len(names))
        if (
            trial := _fit(
                (*normals[:at], *normals[at + 1 :]),
                cosines[:at] + cosines[at + 1 :],
                table.lit_above,
            )
        )
    }
    worst = min(trials, key=lambda at: trials[at].misfit, default=None)
    if worst is None or trials[worst].misfit > table.outlier_limit:
        # No single eye explains it, so none is blamed.
        return CoarseSunReading(fit.sun_body) if fit else None
    sun_body = trials[worst].sun_body
    error = _misfit(sun_body, (normals[worst],), [cosines[worst]])
    return CoarseSunReading(sun_body, names[worst], error)


def _fit(normals: tuple[Vector, ...], cosines: list[float], lit_above: float) -> _Fit | None:
    weights = _weights(normals, tuple([cosine > lit_above for cosine in cosines]))
    if weights is None:
        return None
    sun_body = weighted_sum(weights, cosines)
    length = norm(sun_body)
    if length < _LEAST_SUN:
        return None
    sun_body = scale(sun_body, 1 / length)
    return _Fit(sun_body, _misfit(sun_body, normals, cosines))


def _misfit(sun_body: Vector, normals: tuple[Vector, ...], cosines: list[float]) -> float:
    x, y, z = sun_body
    worst = 0.0
    for (a, b, c), cosine in zip(normals, cosines, strict=True):
        expected = a * x + b * y + c * z
        error = abs(cosine - expected) if expected > 0 else cosine
        if error > worst:
            worst = error
    return worst


@lru_cache(maxsize=512)
def _weights(normals: tuple[Vector, ...], lit: tuple[bool, ...]) -> list[Vector] | None:
    if not spans_space(normals):
        return None
    trust = [1.0 if is_lit else _DARK_WEIGHT for is_lit in lit]
    covariance = invert_symmetric(outer_sum(normals, trust))
    return [scale(multiply(covariance, n), w) for n, w in zip(normals, trust, strict=True)]
