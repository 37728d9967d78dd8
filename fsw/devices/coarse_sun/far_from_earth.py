"""The Sun from eyes that see nothing else. Their past settles what one cycle's fit cannot."""

from fsw.devices.coarse_sun.fit import (
    CoarseSunReading,
    CoarseSunTable,
    Explanation,
    any_lit,
    explanations,
    eye_error,
    rough_sun,
    settle,
)
from fsw.devices.coarse_sun.screen import EyeScreen
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between

# With every eye dark, a Sun that was this near a missing eye's axis is taken to be there still.
_BLIND_SPOT = 15 * DEGREE
# A Sun this near the expected one bears it out.
_NEAR = 20 * DEGREE


class FarFromEarth:
    """While no Sun fits all the eyes, a suspect is one whose absence has always given a fit."""

    def __init__(self, screen: EyeScreen) -> None:
        self._screen = screen
        self._all_fitted = self._ever_fitted = False
        self._suspects: set[str] = set()
        # The eye whose step began the misfit.
        self._stepped = ""

    def note_steps(self, steps: list[str]) -> None:
        for name in steps:
            if not name:
                self._stepped, self._suspects = "", set()
            elif self._all_fitted:
                self._stepped, self._suspects = name, {name}

    def solve(
        self,
        table: CoarseSunTable,
        cosines: dict[str, float],
        expected: Vector | None,
        last: Vector | None,
    ) -> CoarseSunReading | None:
        self._all_fitted = False
        if any_lit(table, cosines):
            reading = self._in_light(table, cosines, expected)
        else:
            reading = _in_blind_spot(table, cosines, last) if last else None
        self._ever_fitted = self._ever_fitted or self._all_fitted
        if reading is None and not self._ever_fitted:
            # The eyes have never agreed with `full_sun_counts`, which may be what is wrong.
            return rough_sun(table, cosines)
        return reading

    def _in_light(
        self, table: CoarseSunTable, cosines: dict[str, float], expected: Vector | None
    ) -> CoarseSunReading | None:
        found = explanations(table, cosines)
        if not found or not found[0].left_out:
            self._all_fitted, self._stepped = bool(found), ""
            return settle(table, cosines, found)
        likely = self._narrow(found, expected)
        reading = settle(table, cosines, likely)
        if reading:
            self._name_eye(table, cosines, reading, alone=len(likely) == len(found))
        return reading

    def _narrow(self, found: list[Explanation], expected: Vector | None) -> list[Explanation]:
        """Leaving out the faulty eye always gives a fit, so suspects dwindle as the Sun moves."""
        names = {each.left_out for each in found}
        self._suspects = (self._suspects & names) or names
        if expected:
            near = {e.left_out for e in found if angle_between(e.sun_body, expected) < _NEAR}
            self._suspects = (self._suspects & near) or near or self._suspects
        if stillest := self._screen.stillest(list(self._suspects)):
            self._suspects = {stillest}
            # One that can be named stays in, so that it goes on being named.
            if len(names) > 1 and stillest != self._stepped:
                self._screen.stuck = stillest
        return [each for each in found if each.left_out in self._suspects]

    def _name_eye(
        self,
        table: CoarseSunTable,
        cosines: dict[str, float],
        reading: CoarseSunReading,
        alone: bool,
    ) -> None:
        """An eye is named if it alone explains this cycle, or if the misfit came with its step."""
        eye, stepped = reading.outlier if alone else "", self._stepped
        # An eye that goes dark at once may be in shadow, or at the edge of its field.
        if self._suspects == {stepped} and cosines[stepped] > table.lit_above:
            eye = stepped
        reading.outlier, reading.outlier_error = "", 0.0
        if eye and not self._screen.is_held(eye):
            reading.outlier = eye
            reading.outlier_error = eye_error(table, eye, cosines[eye], reading.sun_body)


def _in_blind_spot(
    table: CoarseSunTable, cosines: dict[str, float], last: Vector
) -> CoarseSunReading | None:
    """Dark eyes mean eclipse, unless only a missing eye would see the Sun where it last was."""
    for each in explanations(table, cosines):
        if not each.left_out and angle_between(each.sun_body, last) < _BLIND_SPOT:
            return CoarseSunReading(each.sun_body, _BLIND_SPOT)
    return None
