"""What speaks against the gyros when no tracker can: the Sun, the field, and their own past."""

from fsw.devices.gyros import GyroReading
from fsw.estimation.rates.direction_witness import DirectionWitness
from fsw.estimation.sensors import Sensors
from fsw.maths.vectors import Vector, distance, norm, unit

# The torquers may run this long between readings of the field.
_FIELD_GAP_S = 10.0
# Up to a radian a cycle, Euler's equation changes the rate by less than this share of it.
_FASTEST_CHANGE = 0.7
# A leap scores 1 and a calm sample takes off a quarter. The gyros are erratic above the score.
_CALM_CREDIT, _ERRATIC, _MOST_LEAPS = 0.25, 4.0, 8.0


class GyroWitnesses:
    """The field and the gyros' own past are heard only if the field can give a rate instead.

    They `deny` the gyros if the Sun does, or the field in the dark, or if the samples are erratic.
    """

    def __init__(self, sensors: Sensors) -> None:
        self._sensors = sensors
        self._sun = DirectionWitness()
        self._field = DirectionWitness(_FIELD_GAP_S)
        self._last_rate: Vector | None = None
        self._leaps = 0.0
        self._heard = False
        self.deny = False

    @property
    def doubt(self) -> bool:
        return self._sun.doubts

    @property
    def convict(self) -> bool:
        """Whether no one other sensor's fault could explain it."""
        return (self._sun.denies and self._field.denies) or self._leaps > _ERRATIC

    def clear(self) -> None:
        if self._heard:
            self._sun.clear()
            self._field.clear()
            self._last_rate, self._leaps, self._heard = None, 0.0, False
            self.deny = False

    def update(
        self, gyros: GyroReading, rate: Vector, tolerance: float, kick: float, step_s: float
    ) -> None:
        """`kick` is the most that a fault could change the rate in a cycle."""
        sensors, whole = self._sensors, all(gyros.fit.sensed)
        coarse, self._heard = sensors.coarse_sun, True
        self._sun.update(
            gyros, rate, coarse.certain_sun if coarse and whole else None, tolerance, step_s
        )
        if whole and sensors.has_magnetometer and not sensors.is_in_lab:
            field, _ = sensors.directions()
            self._field.update(gyros, rate, unit(field) if field else None, tolerance, step_s)
            self._score_leap(rate, tolerance + kick)
        sun = self._sun
        by_field = self._field.denies and (sun.doubts or not sun.sees)
        self.deny = sun.denies or by_field or self._leaps > _ERRATIC

    def _score_leap(self, rate: Vector, allowed: float) -> None:
        last, self._last_rate = self._last_rate or rate, rate
        most = allowed + _FASTEST_CHANGE * min(norm(rate), norm(last))
        leaps = self._leaps + (1.0 if distance(rate, last) > most else -_CALM_CREDIT)
        self._leaps = min(max(leaps, 0.0), _MOST_LEAPS)
