"""The magnetometer as a measurement of heading, in a room whose field is not even.

Only the direction of the horizontal part is measured. Its size h and the upward part v show a
disturbance whatever the heading, and a disturbance is as likely to point east as any other way:

    variance = (noise^2 + (D^2 / 2 + (variation * strength)^2) * 2 memory / step) / h^2

D is the distance of (h, v) from the room's usual values, which are learnt.
"""

import math

import numpy as np

from fsw.environment.lab import LabTable
from fsw.estimation.kalman.filter import AttitudeFilter
from fsw.estimation.kalman.measurement import Observation
from fsw.estimation.lab.table import LabFilterTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import inverse, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add_scaled

# Time constants: of h and v, of a disturbance's fading, and of the usual field.
_SMOOTHING_S, _FADING_S, _USUAL_S = 0.5, 2.0, 200.0
# The usual field starts as the mean over this time.
_FIRST_S = 3.0
# From this rate on the body is in motion, and meets the room's variation.
_MOVING = 10 * DEGREE
# A field that keeps within this share of itself through so much motion is the usual one now.
_SAME, _SETTLED_S = 0.1, 20.0
# An undisturbed field that puts north this far away, for this long, shows the heading to be wrong.
_WRONG, _WRONG_S = 20 * DEGREE, 5.0


class RoomField:
    """`usual` and `present` are h + i v, in tesla. `residual` is the last heading's."""

    def __init__(self, kalman: AttitudeFilter) -> None:
        self._filter = kalman
        self._samples = 0
        self._time_s = self._settled_s = self._wrong_s = 0.0
        self._disturbance_squared = 0.0
        self.usual = self.present = self._candidate = 0j
        self.residual = math.nan

    def observe(
        self,
        table: LabFilterTable,
        lab: LabTable,
        reading: Vector,
        noise: float,
        rate: float,
        step_s: float,
    ) -> Observation:
        q, axes = self._filter.q_body_from_gci, lab.east_north_up
        east, north, up = multiply(axes, transform(inverse(q), reading))
        moving, self.residual = min(rate / _MOVING, 1.0), math.atan2(east, north)
        self._learn(complex(math.hypot(east, north), up), noise, moving * step_s, step_s)
        self._watch_heading(step_s)
        strength = abs(self.usual)
        horizontal = max(self.usual.real, _SAME * strength)
        lasting = self._disturbance_squared / 2 + moving * (table.room_variation * strength) ** 2
        variance = noise * noise + lasting * 2 * table.room_memory_s / step_s
        # A tilt about north swings the field's vertical part to the east.
        about = add_scaled(axes[2], axes[1], -self.usual.imag / horizontal)
        return Observation(
            np.array([self.residual]),
            self._filter.sensitivity([transform(q, about)]),
            np.array([[variance / (horizontal * horizontal)]]),
        )

    def _learn(self, field: complex, noise: float, moved_s: float, step_s: float) -> None:
        self._samples += 1
        self._time_s += step_s
        gain = min(max(step_s / _SMOOTHING_S, 1 / self._samples), 1.0)
        self.present += gain * (field - self.present)
        usual_gain = step_s / _USUAL_S if self._time_s > _FIRST_S else 0.0
        self.usual += (usual_gain or 1 / self._samples) * (field - self.usual)
        if abs(self.present - self._candidate) > _SAME * abs(self.present):
            self._candidate, self._settled_s = self.present, 0.0
        self._settled_s += moved_s
        distance = abs(self.present - self.usual)
        if self._settled_s > _SETTLED_S and distance > _SAME * abs(self.usual):
            self._filter.widen_attitude(min(distance / abs(self.present), _WRONG))
            self.usual, distance = self.present, 0.0
        fading = self._disturbance_squared * max(1 - step_s / _FADING_S, 0.0)
        self._disturbance_squared = max(distance * distance - gain * noise * noise, fading)

    def _watch_heading(self, step_s: float) -> None:
        undisturbed = self._disturbance_squared < (0.5 * _SAME * abs(self.usual)) ** 2
        wrong = undisturbed and abs(self.residual) > _WRONG
        self._wrong_s = self._wrong_s + step_s if wrong else 0.0
        if self._wrong_s > _WRONG_S:
            self._wrong_s = 0.0
            self._filter.widen_attitude(_WRONG)
