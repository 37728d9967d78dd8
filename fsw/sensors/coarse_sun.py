"""Cosine eyes to a Sun vector, by least squares that one bad eye cannot spoil."""

from dataclasses import dataclass
from functools import cached_property

from fsw.maths.matrices import invert_symmetric, multiply, outer_sum, spans_space
from fsw.maths.vectors import Vector, dot, norm, scale, unit, weighted_sum
from fsw.services.rules import require, require_unit
from hal.records import Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# A dark eye says little, but settles a direction that no lit eye sees.
_DARK_WEIGHT = 1e-3
# A fit shorter than this is stray light, not the Sun.
_LEAST_SUN = 0.3
# Sixteen failing eyes could otherwise fill the memory with ways to fit them.
_PATTERNS_KEPT = 64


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

    @cached_property
    def eye_sets(self) -> dict[tuple[str, ...], "_Eyes"]:
        """Filled as each set of answering eyes is met."""
        return {}


@dataclass(slots=True, eq=False)
class CoarseSunReading:
    """`outlier` names an eye that was left out, and `outlier_error` is its share of full Sun."""

    sun_body: Vector
    outlier: str = ""
    outlier_error: float = 0.0


@dataclass(slots=True, eq=False)
class _Fit:
    sun_body: Vector
    misfit: float


class _Eyes:
    """Some of the eyes, and the least-squares weights for each way that they have been lit."""

    def __init__(self, normals: list[Vector], lit_above: float) -> None:
        self.normals = normals
        self._lit_above = lit_above
        self._spans_space = spans_space(normals)
        self._weights: dict[int, list[Vector]] = {}

    def fit(self, cosines: list[float]) -> _Fit | None:
        if not self._spans_space:
            return None
        sun_body = weighted_sum(self._weights_for(cosines), cosines)
        length = norm(sun_body)
        if length < _LEAST_SUN:
            return None
        sun_body = scale(sun_body, 1 / length)
        return _Fit(sun_body, _misfit(sun_body, self.normals, cosines))

    def _weights_for(self, cosines: list[float]) -> list[Vector]:
        lit_bits = 0
        for cosine in cosines:
            lit_bits = 2 * lit_bits + (1 if cosine > self._lit_above else 0)
        if lit_bits not in self._weights:
            if len(self._weights) >= _PATTERNS_KEPT:
                self._weights.clear()
            trust = [1.0 if cosine > self._lit_above else _DARK_WEIGHT for cosine in cosines]
            covariance = invert_symmetric(outer_sum(self.normals, trust))
            self._weights[lit_bits] = [
                scale(multiply(covariance, n), w) for n, w in zip(self.normals, trust, strict=True)
            ]
        return self._weights[lit_bits]


def read_coarse_sun(table: CoarseSunTable, samples: Samples) -> CoarseSunReading | None:
    names: list[str] = []
    cosines: list[float] = []
    full_sun, limit = table.full_sun_counts, table.outlier_limit
    for name in table.eyes:
        sample = samples.get(name)
        if sample is not None and sample.values:
            names.append(name)
            cosines.append(sample.values[0] / full_sun)
    fit = _eyes(table, names).fit(cosines)
    if fit is not None and fit.misfit <= limit:
        return CoarseSunReading(fit.sun_body)
    trials = {
        at: trial
        for at in range(len(names))
        if (
            trial := _eyes(table, names[:at] + names[at + 1 :]).fit(
                cosines[:at] + cosines[at + 1 :]
            )
        )
    }
    worst = min(trials, key=lambda at: trials[at].misfit, default=None)
    if worst is None or trials[worst].misfit > limit:
        # No single eye explains it, so none is blamed.
        return CoarseSunReading(fit.sun_body) if fit else None
    sun_body = trials[worst].sun_body
    error = _misfit(sun_body, [table.eyes[names[worst]]], [cosines[worst]])
    return CoarseSunReading(sun_body, names[worst], error)


def _eyes(table: CoarseSunTable, names: list[str]) -> _Eyes:
    known, key = table.eye_sets, tuple(names)
    eyes = known.get(key)
    if eyes is None:
        if len(known) >= _PATTERNS_KEPT:
            known.clear()
        eyes = known[key] = _Eyes([table.eyes[name] for name in names], table.lit_above)
    return eyes


def _misfit(sun_body: Vector, normals: list[Vector], cosines: list[float]) -> float:
    worst = 0.0
    for normal, cosine in zip(normals, cosines, strict=True):
        expected = dot(normal, sun_body)
        error = abs(cosine - expected) if expected > 0 else cosine
        if error > worst:
            worst = error
    return worst
