"""The accelerometer as a measurement of tilt.

What it reads is gravity plus the sensor's own acceleration, which may be the larger. But nothing
in a room goes far, so the filter integrates the horizontal force to a velocity, and measures that
velocity as zero. An error e of the attitude shows as a velocity that grows by g e in each second.
"""

import numpy as np

from fsw.environment.lab import LabTable
from fsw.estimation.kalman.filter import AttitudeFilter, States
from fsw.estimation.kalman.measurement import Observation
from fsw.estimation.lab.table import LabFilterTable
from fsw.maths.quaternions import inverse, transform
from fsw.maths.vectors import ZERO, Vector, add_scaled, distance, dot, norm, scale

# Motion between samples goes unseen. It is taken to be this share of the change between them.
_UNSEEN = 0.17


class GravityModel:
    """`span_s` is the time over which force has been gathered."""

    def __init__(self, kalman: AttitudeFilter) -> None:
        self._filter = kalman
        self._velocity = States()
        self._last_force: Vector | None = None
        self._gained, self._variance, self.span_s = ZERO, 0.0, 0.0

    def open(self, table: LabFilterTable) -> None:
        """The states are the velocity to the east and the north, in m/s."""
        self._filter.open(self._velocity, (table.sway_m, table.sway_m))
        self._gained, self._variance, self.span_s = ZERO, 0.0, 0.0

    @property
    def speed(self) -> float:
        return float(np.linalg.norm(self._filter.estimate_of(self._velocity)))

    def gather(self, table: LabFilterTable, force_body: Vector, step_s: float) -> None:
        force = transform(inverse(self._filter.q_body_from_gci), force_body)
        unseen = _UNSEEN * distance(force, self._last_force or force)
        self._variance += (table.force_noise_m_s2**2 + unseen * unseen) * step_s * step_s
        self._gained, self._last_force = add_scaled(self._gained, force, step_s), force
        self.span_s += step_s

    def observe(self, table: LabFilterTable, lab: LabTable) -> Observation:
        kalman, span_s, (east, north, _) = self._filter, self.span_s, lab.east_north_up
        q, growth = kalman.q_body_from_gci, norm(lab.gravity_m_s2) * span_s
        from_attitude = (scale(transform(q, north), growth), scale(transform(q, east), -growth))
        gained = (dot(self._gained, east), dot(self._gained, north))
        kalman.integrate(self._velocity, gained, from_attitude, self._variance)
        self._gained, self._variance, self.span_s = ZERO, 0.0, 0.0
        return Observation(
            -kalman.estimate_of(self._velocity),
            np.eye(2, len(kalman.P), self._velocity.at.start),
            table.sway_m**2 / span_s * np.eye(2),
        )
