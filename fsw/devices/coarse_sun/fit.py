"""Cosine eyes to a Sun vector, by least squares that one bad eye cannot spoil.

The Sun is a unit vector. That checks eyes that have no twin, and gives the part of the vector
that a missing eye would have seen.
"""

import math
from functools import cached_property

from fsw.maths.matrices import (
    add_matrices,
    diagonal,
    invert_symmetric,
    multiply,
    outer_sum,
    spans_space,
)
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Vector,
    add_scaled,
    angle_between,
    dot,
    norm,
    scale,
    subtract,
    unit,
    weighted_sum,
)
from fsw.services.rules import require, require_unit
from hal.plain_data import plain_data
from hal.records import Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# A dark eye says little, but settles a direction that no lit eye sees.
_DARK_WEIGHT = 1e-3
# Keeps the fit solvable when no eye is left on an axis.
_REGULARISER = 1e-9
# A missing eye is filled in if at least this much of its normal is seen by no lit eye.
_LEAST_UNSEEN = 0.3
# A fit shorter than this is stray light, not the Sun.
_LEAST_SUN = 0.3
# Light that fits neither one faulty eye nor a wrong `full_sun_counts` must be this near full Sun.
_MOST_BRIGHTNESS_ERROR = 0.4
# Explanations further than this from their mean leave the Sun unknown.
_WIDEST_SPREAD = 30 * DEGREE
# In that mean, the limit on an eye's misfit counts as this many sigma.
_LIMIT_SIGMAS = 6.0
# What noise, and eyes that are barely lit, add to a reading's uncertainty.
_NOISE = 2 * DEGREE
# A Sun that is known to this angle can check a gyro.
_CERTAIN = 10 * DEGREE
# Cloud and ice reflect this many times the mean albedo.
_BRIGHTEST_EARTH = 1.7
_OPPOSED = math.cos(179 * DEGREE)
# Sixteen failing eyes could otherwise fill the memory with ways to fit them.
_PATTERNS_KEPT = 64


class CoarseSunTable(Table, name="css", optional=True):
    """The coarse Sun sensor's eyes."""

    normals: tuple[Vector, ...] = real("Where each eye looks", "", -1, 1, shape=(3,), up_to=16)
    full_sun_counts: float = real("An eye's reading with the Sun on its axis", "counts", 1, 1e9)
    lit_above: float = real("An eye is lit above this share of full Sun", "", 0, 0.9)
    outlier_limit: float = real("An eye this far from the fit is left out", "", 0.001, 2)
    gain_error: float = real(
        "That limit grows by this share of the eye's light", "", 0, 0.5, default=0.05, added=True
    )
    memory_s: float = real(
        "A Sun that is lost is followed by the rate this long, and then searched for",
        "s",
        0,
        86400,
        default=2400.0,
        added=True,
    )
    eclipse_s: float = real(
        "Dark eyes are taken for an eclipse this long, and start no search; 2400 suits a low orbit",
        "s",
        0,
        86400,
        default=0.0,
        added=True,
    )
    albedo: float = real(
        "The Earth's mean albedo: 0.3 in low orbit, 0 far from it",
        "",
        0,
        0.4,
        default=0.0,
        added=True,
    )
    half_field_deg: float = real(
        "An eye follows the cosine this far from its axis", "deg", 10, 90, default=90.0, added=True
    )

    def check(self) -> None:
        require_unit("normals", self.normals)
        require(
            len(self.normals) < 3 or spans_space(self.normals),
            "normals",
            "do not cover all three body axes",
        )

    @cached_property
    def eyes(self) -> dict[str, Vector]:
        return dict(
            zip(device_names("css", len(self.normals)), map(unit, self.normals), strict=True)
        )

    @cached_property
    def most_earthshine(self) -> float:
        """On any eye, as a share of full Sun."""
        return _BRIGHTEST_EARTH * self.albedo

    @cached_property
    def edge_cosine(self) -> float:
        return math.sin((90 - self.half_field_deg) * DEGREE)

    @cached_property
    def eye_sets(self) -> dict[tuple[str, ...], "Eyes"]:
        """Filled as each set of answering eyes is met."""
        return {}


@plain_data
class CoarseSunReading:
    """`outlier` names the one eye that can be wrong, and `outlier_error` is its share of full Sun.

    `uncertainty` is the angle, beyond noise, by which the Sun may be elsewhere. `earthshine` is the
    part of it that is the Earth's light, and so stays fixed in space. Where `flux` is not zero, the
    Sun's and the Earth's light together are that share of full Sun along `sun_body`.
    """

    sun_body: Vector
    uncertainty: float = 0.0
    outlier: str = ""
    outlier_error: float = 0.0
    earthshine: float = 0.0
    flux: float = 0.0

    @property
    def certain_sun(self) -> Vector | None:
        """The Sun, if it is known well enough to check a gyro against."""
        return self.sun_body if self.uncertainty - self.earthshine < _CERTAIN else None

    def prefers(self, first: Vector, second: Vector) -> bool:
        """Whether the Sun could be in the first direction, and not in the second."""
        limit = self.uncertainty + _NOISE
        return angle_between(self.sun_body, first) <= limit < angle_between(self.sun_body, second)


@plain_data
class Explanation:
    """A Sun that fits every eye except `left_out`. `misfit` is a share of the limit."""

    sun_body: Vector
    misfit: float
    uncertainty: float
    left_out: str


class Eyes:
    """Some of the eyes, and the least-squares weights for each way that they have been lit.

    `opposites` has the place of an eye that looks the other way from each, or -1.
    """

    def __init__(self, table: CoarseSunTable, names: tuple[str, ...]) -> None:
        self.normals = [table.eyes[name] for name in names]
        self.opposites = [
            next((at for at, other in enumerate(self.normals) if dot(each, other) < _OPPOSED), -1)
            for each in self.normals
        ]
        self._missing = [normal for name, normal in table.eyes.items() if name not in names]
        self._lit_above = table.lit_above
        self._limit = table.outlier_limit
        self._gain_error = table.gain_error
        self._weights: dict[int, list[Vector]] = {}

    def fit(self, cosines: list[float]) -> Vector:
        """Its length is the brightness of the Sun."""
        return weighted_sum(self.weights_for(cosines), cosines)

    def explain(self, cosines: list[float], left_out: str) -> list[Explanation]:
        """Each Sun that these eyes could be seeing, if all of them are sound."""
        fit, gain_error = self.fit(cosines), self._gain_error
        brightness, least_misfit = norm(fit), math.inf
        found = []
        if self._missing and brightness < 1:
            # The part filled in is sqrt(1 - |fit|^2), which magnifies an error in gain.
            spread = math.acos(brightness * (1 - gain_error)) - math.acos(brightness)
            for sun_body in self._filled_in(fit, cosines):
                if (misfit := self.misfit(sun_body, cosines)) <= 1:
                    found.append(Explanation(sun_body, misfit, gain_error + spread, left_out))
                    least_misfit = min(least_misfit, misfit)
        if brightness > _LEAST_SUN:
            sun_body = unit(fit)
            misfit = self.misfit(sun_body, cosines)
            if misfit <= 1 and misfit < least_misfit:
                return [Explanation(sun_body, misfit, gain_error, left_out)]
        return found

    def misfit(self, sun_body: Vector, cosines: list[float]) -> float:
        """The worst eye's error, as a share of what a sound one's may be."""
        worst, limit, gain_error = 0.0, self._limit, self._gain_error
        x, y, z = sun_body
        for (a, b, c), cosine in zip(self.normals, cosines, strict=True):
            expected = a * x + b * y + c * z
            if expected > 0:
                error = abs(cosine - expected) / (limit + gain_error * expected)
            else:
                error = cosine / limit
            if error > worst:
                worst = error
        return worst

    def _filled_in(self, fit: Vector, cosines: list[float]) -> list[Vector]:
        """The fit brought to unit length, along what each missing eye alone would have seen."""
        weights, suns = self.weights_for(cosines), []
        for missing in self._missing:
            overlaps = [
                dot(normal, missing) if cosine > self._lit_above else 0.0
                for normal, cosine in zip(self.normals, cosines, strict=True)
            ]
            unseen = subtract(missing, weighted_sum(weights, overlaps))
            if norm(unseen) > _LEAST_UNSEEN:
                unseen = unit(unseen)
                along = dot(fit, unseen)
                needed = math.sqrt(max(along * along + 1 - dot(fit, fit), 0.0))
                suns.append(add_scaled(fit, unseen, needed - along))
        return suns

    def weights_for(self, cosines: list[float]) -> list[Vector]:
        """Weighted by the cosines, they sum to the fit. They depend only on which eyes are lit."""
        lit_above, pattern = self._lit_above, 0
        for cosine in cosines:
            pattern = 2 * pattern + 1 if cosine > lit_above else 2 * pattern
        weights = self._weights.get(pattern)
        if weights is None:
            if len(self._weights) >= _PATTERNS_KEPT:
                self._weights.clear()
            trust = [1.0 if cosine > lit_above else _DARK_WEIGHT for cosine in cosines]
            floor = diagonal(_REGULARISER, _REGULARISER, _REGULARISER)
            covariance = invert_symmetric(add_matrices(outer_sum(self.normals, trust), floor))
            weights = self._weights[pattern] = [
                scale(multiply(covariance, n), w) for n, w in zip(self.normals, trust, strict=True)
            ]
        return weights


def eye_cosines(table: CoarseSunTable, samples: Samples) -> dict[str, float]:
    cosines, full_sun = {}, table.full_sun_counts
    for name in table.eyes:
        sample = samples.get(name)
        if sample is not None and sample.values:
            cosines[name] = sample.values[0] / full_sun
    return cosines


def any_lit(table: CoarseSunTable, cosines: dict[str, float]) -> bool:
    return bool(cosines) and max(cosines.values()) > table.lit_above


def explanations(table: CoarseSunTable, cosines: dict[str, float]) -> list[Explanation]:
    """The Suns that fit all the eyes; if there is none, those that fit all but one."""
    names, values = tuple(cosines), list(cosines.values())
    found = eyes_named(table, names).explain(values, "")
    if not found:
        for at, name in enumerate(names):
            rest = eyes_named(table, names[:at] + names[at + 1 :])
            found += rest.explain(values[:at] + values[at + 1 :], name)
    return found


def settle(
    table: CoarseSunTable, cosines: dict[str, float], found: list[Explanation]
) -> CoarseSunReading | None:
    """The Sun that the explanations agree on, if any. An eye is named only if all leave it out."""
    if not found:
        if _fits_another_brightness(table, cosines):
            fit = eyes_named(table, tuple(cosines)).fit(list(cosines.values()))
            return CoarseSunReading(unit(fit), table.gain_error)
        return rough_sun(table, cosines)
    sun_body, uncertainty, eye = found[0].sun_body, found[0].uncertainty, found[0].left_out
    if len(found) > 1:
        weights = [math.exp(-0.5 * (_LIMIT_SIGMAS * each.misfit) ** 2) for each in found]
        sun_body = unit(weighted_sum([each.sun_body for each in found], weights), sun_body)
        spread = max([angle_between(each.sun_body, sun_body) for each in found])
        if spread > _WIDEST_SPREAD:
            return None
        uncertainty += spread
    alone = eye and all(each.left_out == eye for each in found)
    if not alone or _fits_another_brightness(table, cosines):
        return CoarseSunReading(sun_body, uncertainty)
    return CoarseSunReading(
        sun_body, uncertainty, eye, eye_error(table, eye, cosines[eye], sun_body)
    )


def rough_sun(table: CoarseSunTable, cosines: dict[str, float]) -> CoarseSunReading | None:
    """The direction of the light, if it is roughly as bright as the Sun."""
    fit = eyes_named(table, tuple(cosines)).fit(list(cosines.values()))
    sunlike = abs(norm(fit) - 1) < _MOST_BRIGHTNESS_ERROR
    return CoarseSunReading(unit(fit), _WIDEST_SPREAD) if sunlike else None


def eye_error(table: CoarseSunTable, eye: str, cosine: float, sun_body: Vector) -> float:
    return abs(cosine - max(dot(table.eyes[eye], sun_body), 0.0))


def eyes_against(table: CoarseSunTable, cosines: dict[str, float], sun_body: Vector) -> list[str]:
    """Those that could not be sound if the Sun were there."""
    against = []
    for name, cosine in cosines.items():
        direct = max(dot(table.eyes[name], sun_body), 0.0)
        slack = table.outlier_limit + table.gain_error * direct
        least = (direct if direct > table.edge_cosine else 0.0) - slack
        if not least <= cosine <= direct + slack + table.most_earthshine:
            against.append(name)
    return against


def _fits_another_brightness(table: CoarseSunTable, cosines: dict[str, float]) -> bool:
    """Whether every eye would be sound if `full_sun_counts` were different."""
    eyes, values = eyes_named(table, tuple(cosines)), list(cosines.values())
    fit = eyes.fit(values)
    length = norm(fit)
    return length > _LEAST_SUN and eyes.misfit(unit(fit), [v / length for v in values]) <= 1


def eyes_named(table: CoarseSunTable, names: tuple[str, ...]) -> Eyes:
    known = table.eye_sets
    eyes = known.get(names)
    if eyes is None:
        if len(known) >= _PATTERNS_KEPT:
            known.clear()
        eyes = known[names] = Eyes(table, names)
    return eyes
