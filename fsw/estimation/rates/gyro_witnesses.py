"""What speaks against the gyros when no tracker can: the Sun, the field, and their own past."""

from fsw.devices.gyros import GyroReading
from fsw.estimation.rates.sun_witness import SunWitness
from fsw.estimation.sensors import Sensors
from fsw.maths.vectors import Vector, norm, subtract, unit

# The torquers may run this long between readings of the field.
_FIELD_GAP_S = 10.0
# Up to a radian a cycle, Euler's equation changes the rate by less than this share of it.
_FASTEST_CHANGE = 0.7
# A leap scores 1 and a calm sample takes off a quarter. The gyros are erratic above the score.
_CALM_CREDIT, _ERRATIC, _MOST_LEAPS = 0.25, 4.0, 8.0


class GyroWitnesses:
    """The field and the gyros' own past are heard only if the field can give a rate instead."""

    def __init__(self, sensors: Sensors) -> None:
        self._sensors = sensors
        self._sun = SunWitness()
        self._field = SunWitness(_FIELD_GAP_S)
        self._last_rate: Vector | None = None
        self._leaps = 0.0
        self._heard = False

    @property
    def doubt(self) -> bool:
        return self._sun.doubts

    @property
    def deny(self) -> bool:
        """The field does so alone only in the dark."""
        sun = self._sun
        by_field = self._field.denies and (sun.doubts or not sun.sees)
        return sun.denies or by_field or self._leaps > _ERRATIC

    @property
    def convict(self) -> bool:
        """Whether no one other sensor's fault could explain it."""
        return (self._sun.denies and self._field.denies) or self._leaps > _ERRATIC

    def clear(self) -> None:
        if self._heard:
            self._sun.clear()
            self._field.clear()
            self._last_rate, self._leaps, self._heard = None, 0.0, False

    def update(
        self, gyros: GyroReading, rate: Vector, tolerance: float, kick: float, step_s: float
    ) -> None:
        """`kick` is the most that a fault could change the rate in a cycle."""
        sensors, whole = self._sensors, all(gyros.fit.sensed)
        coarse, self._heard = sensors.coarse_sun, True
        self._sun.update(
            gyros, rate, coarse.certain_sun if coarse and whole else None, tolerance, step_s
        )
        if not (whole and sensors.has_magnetometer) or sensors.is_in_lab:
            return
        field, _ = sensors.directions()
        self._field.update(gyros, rate, unit(field) if field else None, tolerance, step_s)
        last, self._last_rate = self._last_rate or rate, rate
        most = tolerance + kick + _FASTEST_CHANGE * min(norm(rate), norm(last))
        leaps = self._leaps + (1.0 if norm(subtract(rate, last)) > most else -_CALM_CREDIT)
        self._leaps = min(max(leaps, 0.0), _MOST_LEAPS)
