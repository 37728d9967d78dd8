"""The coarse Sun from cycle to cycle. The eyes' past settles what one cycle's samples cannot."""

from dataclasses import dataclass

from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between, norm, subtract
from fsw.sensors.coarse_sun import (
    CoarseSunReading,
    CoarseSunTable,
    Explanation,
    any_lit,
    explanations,
    eye_cosines,
    settle,
)
from hal.records import Samples

# A jump scores 1 and a calm sample takes off this much. Above `_ERRATIC` an eye is left out.
_CALM_CREDIT = 0.25
_ERRATIC, _MOST_JUMPS = 3.0, 8.0
# An eye that has repeated itself this often, and twice as often as any other suspect, is stuck.
_STUCK_SAMPLES = 20
# With every eye dark, a Sun that was this near a missing eye's axis is taken to be there still.
_BLIND_SPOT = 15 * DEGREE


@dataclass(slots=True, eq=False)
class _Eye:
    """`trusted` is the last sample that was no jump."""

    latest: float
    trusted: float
    repeats: int = 0
    jumps: float = 0.0


class CoarseSunSensor:
    """`faulty` names an eye that cannot be sound, with its error as a share of full Sun.

    `cosines` are the samples that the reading was made from.
    """

    def __init__(self) -> None:
        self._eyes: dict[str, _Eye] = {}
        self._sun_body: Vector | None = None
        self._last_turn = self._turn = 0.0
        self._many_jumped = self._all_fitted = False
        self._stepped = self._stuck = ""
        self._suspects: set[str] = set()
        self.cosines: dict[str, float] = {}
        self.faulty: dict[str, float] = {}

    def read(self, table: CoarseSunTable, samples: Samples) -> CoarseSunReading | None:
        self.faulty = {}
        self.cosines = cosines = self._screen(table, eye_cosines(table, samples))
        reading = self._solve(table, cosines)
        if reading and self._sun_body:
            # A jump in the reading is not a turn, so take the smaller of two.
            turn = norm(subtract(reading.sun_body, self._sun_body))
            self._turn, self._last_turn = min(turn, self._last_turn), turn
        self._sun_body = reading.sun_body if reading else None
        return reading

    def _screen(self, table: CoarseSunTable, cosines: dict[str, float]) -> dict[str, float]:
        """A sample that jumps further than the Sun moves is replaced until the next repeats it."""
        limit, jumped, eyes = table.outlier_limit + 2 * self._turn, [], self._eyes
        if len(eyes) != len(cosines):
            self._eyes = eyes = {name: eye for name, eye in eyes.items() if name in cosines}
        for name, cosine in cosines.items():
            eye = eyes.get(name)
            if eye is None:
                eye = eyes[name] = _Eye(cosine, cosine)
            eye.repeats = eye.repeats + 1 if cosine == eye.latest else 0
            if abs(cosine - eye.trusted) <= limit:
                eye.trusted = cosine
                if eye.jumps:
                    eye.jumps = max(eye.jumps - _CALM_CREDIT, 0.0)
            elif abs(cosine - eye.latest) <= limit:
                eye.trusted = cosine
                if self._all_fitted and not self._many_jumped:
                    self._stepped, self._suspects = name, {name}
            else:
                jumped.append(name)
            eye.latest = cosine
        if len(jumped) == 1:
            eyes[jumped[0]].jumps = min(eyes[jumped[0]].jumps + 1, _MOST_JUMPS)
        for name in jumped:
            if len(jumped) > 1 and self._many_jumped:
                # Several eyes, twice running: the body is turning faster than was known.
                eyes[name].trusted = cosines[name]
            cosines[name] = eyes[name].trusted
        self._many_jumped = len(jumped) > 1
        return self._without_faulty(cosines)

    def _without_faulty(self, cosines: dict[str, float]) -> dict[str, float]:
        erratic = [name for name, eye in self._eyes.items() if eye.jumps > _ERRATIC]
        if len(erratic) == 1 and erratic[0] in cosines:
            self.faulty[erratic[0]] = 1.0
            del cosines[erratic[0]]
        if self._stuck in cosines and self._eyes[self._stuck].repeats:
            del cosines[self._stuck]
        else:
            self._stuck = ""
        return cosines

    def _solve(self, table: CoarseSunTable, cosines: dict[str, float]) -> CoarseSunReading | None:
        last, self._all_fitted = self._sun_body, False
        lit = any_lit(table, cosines)
        if not lit and last is None:
            return None
        found = explanations(table, cosines)
        if not lit and last is not None:
            # Eclipse, unless the Sun was about to be seen by one eye alone, and that one is out.
            found = [each for each in found if angle_between(each.sun_body, last) < _BLIND_SPOT]
            found = [each for each in found if not each.left_out]
            return CoarseSunReading(found[0].sun_body, _BLIND_SPOT) if found else None
        if not found or not found[0].left_out:
            self._all_fitted, self._stepped = bool(found), ""
            return settle(table, cosines, found)
        reading = settle(table, cosines, self._narrow(found))
        if reading and reading.outlier:
            eye = reading.outlier
            # An eye that goes dark at once may be in shadow, or at the edge of its field.
            stepped = eye == self._stepped and cosines[eye] > table.lit_above
            if stepped or all(each.left_out == eye for each in found):
                self.faulty[eye] = reading.outlier_error
            else:
                reading.outlier, reading.outlier_error = "", 0.0
        return reading

    def _narrow(self, found: list[Explanation]) -> list[Explanation]:
        """Leaving out the faulty eye always gives a fit, so suspects dwindle as the Sun moves."""
        names = {each.left_out for each in found}
        self._suspects = (self._suspects & names) or names
        by_repeats = sorted([(self._eyes[name].repeats, name) for name in self._suspects])
        repeats, stillest = by_repeats[-1]
        if repeats >= _STUCK_SAMPLES and all(2 * count < repeats for count, _ in by_repeats[:-1]):
            self._suspects = {stillest}
            # One that can be named stays in, so that it goes on being named.
            if len(names) > 1 and stillest != self._stepped:
                self._stuck = stillest
        return [each for each in found if each.left_out in self._suspects]
