"""Which Sun Safehold steers by. It has no models to break a tie between the DSS and the eyes."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import Y_AXIS, Vector, angle_between
from fsw.missions.sampex.digital_sun import DigitalSun

# Well inside the DSS's field, even by eyes with earthshine on them.
_MID_FIELD = 40 * DEGREE
# More than the eyes' blind spot and earthshine together.
_EYES_ERROR = 15 * DEGREE
_STILL_AFTER_S = 30.0


class SunChoice:
    """The DSS if it sees the Sun, and else the eyes, with two exceptions.

    A DSS that stands still while the bars should be moving the Sun is frozen, until it moves.
    A DSS that reports no Sun in the middle of its field is in eclipse, so a lit eye is wrong.
    """

    def __init__(self) -> None:
        self._last_dss: Vector | None = None
        self._still_s = self._dark_s = 0.0

    def choose(
        self,
        sensor: DigitalSun,
        css: Vector,
        dss_reports_no_sun: bool,
        deadband: float,
        longest_eclipse_s: float,
        step_s: float,
    ) -> Vector:
        """+y where there is no Sun to steer by."""
        dss = sensor.sun_body
        if dss:
            if sensor.fresh:
                self._still_s = self._still_s + step_s if dss == self._last_dss else 0.0
                self._last_dss, self._dark_s = dss, 0.0
            frozen = self._still_s > _STILL_AFTER_S and (
                angle_between(dss, Y_AXIS) > deadband or angle_between(dss, css) > _EYES_ERROR
            )
            return css if frozen else dss
        expected = self._last_dss or css
        if dss_reports_no_sun and angle_between(expected, Y_AXIS) < _MID_FIELD:
            self._dark_s += step_s
            if self._dark_s < longest_eclipse_s:
                return Y_AXIS
        return css
