"""The Sun from eyes that also see the lit Earth, and its shadow. It needs no ephemeris.

Two opposed eyes differ by n . (s + e), where e is the net flux from the Earth. So their differences
give one vector, fixed in space and at most the angle |e| from the Sun. The brighter of each pair
gives the Sun's brightness, which the Earth alone cannot reach.
"""

import math

from fsw.devices.coarse_sun.fit import (
    CoarseSunReading,
    CoarseSunTable,
    Eyes,
    any_lit,
    eye_error,
    eyes_against,
    eyes_named,
)
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add_scaled, angle_between, dot, norm, unit, weighted_sum

# Where the Earth is bright it is opposite the Sun, so only this share of its light is across it.
_ACROSS_SUN = 0.5
# A Sun that is dimmed for longer than this is not in the penumbra.
_PENUMBRA_S = 30.0
# Beyond the Earth's light, a Sun this near the expected one bears it out.
_NEAR = 10 * DEGREE
# The uncertainty of a Sun that has been filled in along a missing eye.
_FILLED_IN = 20 * DEGREE
# A Sun counts once it has lasted this many samples: a false one would be followed all eclipse.
_RUN = 4


class _Light:
    """`net` is the flux, and `brightness` the Sun's, both as shares of full Sun.

    `is_sound` says that the Sun and the Earth could give it, and `is_full` that no part is hidden.
    """

    def __init__(self, table: CoarseSunTable, cosines: dict[str, float]) -> None:
        eyes, values = eyes_named(table, tuple(cosines)), list(cosines.values())
        lit = _sunlit(table, eyes, values)
        direct, net, shaded = [0.0] * len(values), [0.0] * len(values), 0.0
        for index, value in enumerate(values):
            if lit[index]:
                opposite = eyes.opposites[index]
                direct[index] = value
                net[index] = value - values[opposite] if opposite >= 0 else value
            elif value > shaded:
                shaded = value
        weights = eyes.weights_for(lit)
        self.brightness, self.net = norm(weighted_sum(weights, direct)), weighted_sum(weights, net)
        slack, most = table.outlier_limit + table.gain_error, table.most_earthshine
        self.is_full = self.brightness > 1 - slack
        self.is_sound = shaded < most + slack and self.brightness < 1 + slack + _ACROSS_SUN * most


def _sunlit(table: CoarseSunTable, eyes: Eyes, values: list[float]) -> list[float]:
    """1 for each eye that faces the Sun, as the brighter of an opposed pair does; else 0."""
    lit_above = table.lit_above
    lit = [
        1.0 if values[index] > (values[opposite] if opposite >= 0 else lit_above) else 0.0
        for index, opposite in enumerate(eyes.opposites)
    ]
    if -1 not in eyes.opposites:
        return lit
    # With no opposite to go by, an eye that faces away from the light sees only the Earth.
    light = weighted_sum(eyes.weights_for(lit), values)
    return [on if dot(n, light) > 0 else 0.0 for n, on in zip(eyes.normals, lit, strict=True)]


class NearEarth:
    """A dim Sun is in the penumbra or partly on a missing eye. Time or an attitude tells which."""

    def __init__(self) -> None:
        self._dim_s = 0.0
        self._filling_in = False
        self._run = 0

    def solve(
        self,
        table: CoarseSunTable,
        cosines: dict[str, float],
        expected: Vector | None,
        last: Vector | None,
        step_s: float,
    ) -> CoarseSunReading | None:
        reading = self._solve(table, cosines, expected, last, step_s)
        self._run = self._run + 1 if reading else 0
        return reading if self._run >= _RUN else None

    def _solve(
        self,
        table: CoarseSunTable,
        cosines: dict[str, float],
        expected: Vector | None,
        last: Vector | None,
        step_s: float,
    ) -> CoarseSunReading | None:
        if not any_lit(table, cosines):
            self._dim_s = 0.0
            return None
        light = _Light(table, cosines)
        seen = _as_seen(table, light)
        whole = light.is_sound and light.is_full
        if whole and (expected is None or _is_near(seen, expected)):
            self._dim_s, self._filling_in = 0.0, False
            return seen
        guide = expected or (None if light.is_sound else last)
        if guide and (found := _without_one_eye(table, cosines, guide, not light.is_sound)):
            return found
        if not light.is_full and len(cosines) < len(table.eyes):
            self._dim_s += step_s
            self._filling_in = self._filling_in or self._dim_s > _PENUMBRA_S
            filled = _filled_in(table, cosines, expected or last)
            if expected is None:
                return filled if self._filling_in else None
            if filled and angle_between(filled.sun_body, expected) < _angle(seen, expected):
                return filled
        return seen if light.brightness > table.most_earthshine + table.outlier_limit else None


def sun_to_steer_on(table: CoarseSunTable, sun_body: Vector, lost: list[str]) -> Vector:
    """The Sun, moved toward each lost eye by the most that the Earth's light can be across it.

    The eye opposite takes that light for the Sun's. A law that tried to null it would drive the
    Sun onto the side that no eye sees. This keeps the Sun on the other side.
    """
    for name in lost:
        shift = _ACROSS_SUN * table.most_earthshine
        sun_body = unit(add_scaled(sun_body, table.eyes[name], shift))
    return sun_body


def _as_seen(table: CoarseSunTable, light: _Light) -> CoarseSunReading:
    """What the Sun lacks in brightness could be on a dead eye, and any excess from a faulty one."""
    hidden = 0.0
    if not (light.is_full and light.is_sound):
        hidden = math.acos(min(light.brightness, 1 / max(light.brightness, 1.0)))
    earthshine = _ACROSS_SUN * table.most_earthshine
    uncertainty = table.gain_error + earthshine + hidden
    return CoarseSunReading(unit(light.net), uncertainty, "", 0.0, earthshine, norm(light.net))


def _without_one_eye(
    table: CoarseSunTable, cosines: dict[str, float], guide: Vector, may_name: bool
) -> CoarseSunReading | None:
    """The Sun of the others, if one eye alone is against the guide and they bear it out."""
    against = eyes_against(table, cosines, guide)
    if len(against) != 1:
        return None
    eye = against[0]
    rest = {name: cosine for name, cosine in cosines.items() if name != eye}
    light = _Light(table, rest)
    reading = _as_seen(table, light) if light.is_full else _filled_in(table, rest, guide)
    if reading is None or not light.is_sound or not _is_near(reading, guide):
        return None
    if may_name:
        reading.outlier = eye
        reading.outlier_error = eye_error(table, eye, cosines[eye], reading.sun_body)
    return reading


def _filled_in(
    table: CoarseSunTable, cosines: dict[str, float], guide: Vector | None
) -> CoarseSunReading | None:
    """The light brought to unit length along a missing eye. The guide chooses among several."""
    suns = []
    for name, normal in table.eyes.items():
        if name not in cosines:
            # With the Sun on that eye, those that face the other way see only the Earth.
            rest = {
                other: 0.0
                if dot(table.eyes[other], normal) < -0.5 and cosine < table.most_earthshine
                else cosine
                for other, cosine in cosines.items()
            }
            net = _Light(table, rest).net
            along = dot(net, normal)
            if along > -table.outlier_limit and norm(net) < 1:
                needed = math.sqrt(along * along + 1 - dot(net, net)) - along
                suns.append(weighted_sum([net, normal], [1.0, needed]))
    if not suns or (guide is None and len(suns) > 1):
        return None
    toward = guide or suns[0]
    earthshine = _ACROSS_SUN * table.most_earthshine
    sun_body = max(suns, key=lambda sun: dot(sun, toward))
    return CoarseSunReading(sun_body, _FILLED_IN + earthshine, "", 0.0, earthshine)


def _angle(reading: CoarseSunReading, sun_body: Vector) -> float:
    return angle_between(reading.sun_body, sun_body)


def _is_near(reading: CoarseSunReading, sun_body: Vector) -> bool:
    return _angle(reading, sun_body) < _NEAR + reading.earthshine
