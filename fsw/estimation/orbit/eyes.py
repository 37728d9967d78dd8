"""The coarse eyes as a measurement. For two opposed eyes, with n the lit one's normal,

    difference = (1 + g) n . A s + n . A ((1 + a) e + w d)

A is the attitude, s the Sun and e the model's net flux from the Earth. The filter estimates each
eye's gain error g, the albedo's error a, and d, what clouds and the eyes' shape add, of size w.
An eye with no opposite is used alone, while it is well lit.
"""

# ruff: noqa: N806 (matrices have the capitals that they have in the equations)

import numpy as np

from fsw.devices.coarse_sun.fit import CoarseSunTable, eyes_named
from fsw.environment.surroundings import Surroundings
from fsw.estimation.kalman.filter import AttitudeFilter, States
from fsw.estimation.kalman.measurement import Observation
from fsw.estimation.orbit.table import FieldFilterTable
from fsw.maths.quaternions import inverse, transform
from fsw.maths.vectors import Vector, add, add_scaled, cross, dot, norm

_GAIN_MEMORY_S, _ALBEDO_MEMORY_S, _CLOUD_MEMORY_S = 1e7, 2000.0, 300.0
# Clouds move the Earth's light by about this share of it.
_CLOUDS = 0.15
# The table gives the most that a gain is off, and the Sun's own 3.4 % a year comes on top.
_GAIN_SIGMAS = 0.7
# An eye is well lit this far inside its field, as a cosine.
_WELL_LIT = 0.15
# From low orbit, an eye that looks at the horizontal gets this share of the Earth's net flux.
_SIDELONG = 0.3


class EyeModel:
    def __init__(self, kalman: AttitudeFilter) -> None:
        self._filter = kalman
        self._gains = States(_GAIN_MEMORY_S)
        self._albedo = States(_ALBEDO_MEMORY_S)
        self._clouds = States(_CLOUD_MEMORY_S)

    def open(self, table: FieldFilterTable, eyes: CoarseSunTable) -> None:
        count = len(eyes.eyes)
        self._filter.open(self._gains, [_GAIN_SIGMAS * eyes.gain_error] * count)
        self._filter.open(self._albedo, [table.albedo_error] if count else [])
        self._filter.open(self._clouds, [1.0] * 3 if count else [])

    @property
    def is_open(self) -> bool:
        return bool(self._clouds.sigmas)

    @property
    def albedo_scale(self) -> float:
        return 1.0 + sum(self._filter.values_of(self._albedo), 0.0)

    def stray_light(self, table: FieldFilterTable, earthshine_gci: Vector) -> Vector:
        """In the body frame, as it has been learnt."""
        x, y, z = self._filter.values_of(self._clouds)
        size = table.eye_error + _CLOUDS * norm(earthshine_gci)
        learnt = add_scaled(earthshine_gci, earthshine_gci, self.albedo_scale - 1)
        return transform(self._filter.q_body_from_gci, add_scaled(learnt, (x, y, z), size))

    def observe(
        self,
        table: FieldFilterTable,
        eyes: CoarseSunTable,
        cosines: dict[str, float],
        around: Surroundings,
        variance: float,
    ) -> Observation | None:
        kalman, q = self._filter, self._filter.q_body_from_gci
        earthshine_gci = around.earthshine_gci(eyes.albedo)
        sun, earthshine = transform(q, around.sun_gci), transform(q, earthshine_gci)
        channels = _channels(eyes, cosines, sun)
        if not channels:
            return None
        stray, size = self.stray_light(table, earthshine_gci), norm(earthshine)
        light, width = add(sun, stray), table.eye_error + _CLOUDS * size
        names, gains = list(eyes.eyes), kalman.values_of(self._gains)
        H = kalman.sensitivity([cross(eyes.eyes[name], light) for name, _ in channels])
        residuals, variances = [], []
        for row, (name, behind) in enumerate(channels):
            normal, place = eyes.eyes[name], names.index(name)
            direct = dot(normal, sun)
            H[row, self._gains.at.start + place] = direct
            H[row, self._albedo.at.start] = dot(normal, earthshine)
            H[row, self._clouds.at] = [width * each for each in transform(inverse(q), normal)]
            # What is missing of a lone eye is the earthshine on its opposite.
            opposite = cosines[behind] if behind else _on_an_eye(-dot(normal, earthshine), size)
            predicted = (1 + gains[place]) * direct + dot(normal, stray)
            residuals.append(cosines[name] - opposite - predicted)
            variances.append(2 * variance if behind else variance + opposite * opposite)
        curvature = 0.25 * kalman.attitude_sigma**4
        return Observation(np.array(residuals), H, np.diag(np.add(variances, curvature)))


def _channels(
    table: CoarseSunTable, cosines: dict[str, float], sun_body: Vector
) -> list[tuple[str, str]]:
    """Each eye on the Sun's side that follows its cosine, with its opposite if it has one."""
    names = tuple(cosines)
    channels = []
    for name, at in zip(names, eyes_named(table, names).opposites, strict=True):
        direct = dot(table.eyes[name], sun_body)
        hands_over = at >= 0 and not table.edge_cosine
        # At full Sun an eye may be clipped, and says nothing of direction anyway.
        if direct > (0.0 if hands_over else table.edge_cosine + _WELL_LIT) and cosines[name] < 1:
            channels.append((name, names[at] if at >= 0 else ""))
    return channels


def _on_an_eye(along: float, size: float) -> float:
    """The earthshine on an eye, from the net flux's part along its normal and its whole size."""
    if not size:
        return 0.0
    return 0.5 * along + _SIDELONG * size + (0.5 - _SIDELONG) * along * along / size
