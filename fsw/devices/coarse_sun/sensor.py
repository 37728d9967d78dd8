"""The coarse Sun from cycle to cycle. The eyes' past settles what one cycle's samples cannot."""

from fsw.devices.coarse_sun.fit import (
    CoarseSunReading,
    CoarseSunTable,
    Explanation,
    any_lit,
    explanations,
    eye_cosines,
    eye_error,
    eyes_against,
    rough_sun,
    settle,
)
from fsw.devices.coarse_sun.near_earth import NearEarth
from fsw.devices.health import (
    OPTICS_SILENT,
    Health,
    frozen_monitor,
)
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between
from fsw.part import Part
from fsw.services.monitors import DROP, REPORT_ONLY, Monitor, Rule
from fsw.vehicle import Vehicle
from hal.plain_data import plain_data
from hal.records import Samples

# A jump scores 1 and a calm sample takes off this much.
_CALM_CREDIT = 0.25
# An eye is left out above the first score, and named above the second.
_ERRATIC, _FAULTY, _MOST_JUMPS = 3.0, 6.0, 10.0
# An eye that has repeated itself this often, and twice as often as the others, is stuck.
_STUCK_SAMPLES = 20
_STEEPEST_RAMP = 0.3
# With every eye dark, a Sun that was this near a missing eye's axis is taken to be there still.
_BLIND_SPOT = 15 * DEGREE
# A Sun this near the expected one bears it out.
_NEAR = 20 * DEGREE

CSS_FROZEN = frozen_monitor("css_frozen", "a coarse eye", Rule(60, 0, REPORT_ONLY))
CSS_OUTLIER = Monitor(
    "css_outlier", "", "A coarse eye's misfit, as a share of full Sun", rule=Rule(0.04, 4, DROP)
)


@plain_data
class _Eye:
    """`trusted` is the last sample that was no jump, and has stood in for `held` since."""

    latest: float
    trusted: float
    held: int = 0
    repeats: int = 0
    jumps: float = 0.0
    rise: float = 0.0


class CoarseSunSensor:
    """`faulty` names an eye that cannot be sound, with its error as a share of full Sun.

    `cosines` are the samples that the reading was made from. `expected_sun` may be set from an
    attitude estimate. It chooses among Suns that fit the eyes equally, and never names an eye.
    """

    def __init__(self) -> None:
        self._eyes: dict[str, _Eye] = {}
        self._near_earth = NearEarth()
        self._sun_body: Vector | None = None
        self._last_change = self._motion = 0.0
        self._many_jumped = self._all_fitted = self._ever_fitted = False
        self._stepped = self._stuck = ""
        self._suspects: set[str] = set()
        self.reading: CoarseSunReading | None = None
        self.cosines: dict[str, float] = {}
        self.faulty: dict[str, float] = {}
        self.expected_sun: Vector | None = None

    def read(
        self, table: CoarseSunTable, samples: Samples, step_s: float = 1.0
    ) -> CoarseSunReading | None:
        self.faulty = {}
        self.cosines = cosines = eye_cosines(table, samples)
        self._replace_jumps(table, cosines)
        self._leave_out_faulty(table, cosines)
        if table.albedo:
            reading = self._near_earth.solve(
                table, cosines, self.expected_sun, self._sun_body, step_s
            )
            if reading and reading.outlier and not self._eyes[reading.outlier].held:
                self.faulty[reading.outlier] = reading.outlier_error
        else:
            reading = self._solve(table, cosines)
            self._ever_fitted = self._ever_fitted or self._all_fitted
            if reading is None and not self._ever_fitted:
                # The eyes have never agreed with `full_sun_counts`, which may be what is wrong.
                reading = rough_sun(table, cosines)
        self.reading, self._sun_body = reading, reading.sun_body if reading else None
        return reading

    def may_repeat(self, table: CoarseSunTable, name: str, counts: float) -> bool:
        """An eye with no noise repeats itself at full Sun, and near the Earth in the dark too."""
        cosine, reading = counts / table.full_sun_counts, self.reading
        if cosine >= 1 or not table.albedo:
            return cosine >= 1
        if reading is None:
            return cosine <= table.lit_above
        return not eyes_against(table, {name: cosine}, reading.sun_body) or (
            reading.certain_sun is None and name in self.cosines
        )

    def _replace_jumps(self, table: CoarseSunTable, cosines: dict[str, float]) -> None:
        """A sample that jumps further than the Sun moves is replaced, unless it is repeated."""
        eyes, jumped, change = self._eyes, [], 0.0
        reach = 1.5 * self._motion
        limit = table.outlier_limit + reach
        if len(eyes) != len(cosines):
            self._eyes = eyes = {name: eye for name, eye in eyes.items() if name in cosines}
        for name, cosine in cosines.items():
            eye = eyes.get(name)
            if eye is None:
                eye = eyes[name] = _Eye(cosine, cosine)
            rise, eye.latest = cosine - eye.latest, cosine
            step, last_rise, eye.rise = abs(rise), eye.rise, rise
            eye.repeats = 0 if step else eye.repeats + 1
            if abs(cosine - eye.trusted) > limit + reach * eye.held:
                if step > limit and not (table.albedo and _ramps(eye, last_rise)):
                    jumped.append((name, step))
                    continue
                if eye.jumps > 1:
                    self._stepped, self._suspects = "", set()
                elif self._all_fitted and not self._many_jumped:
                    self._stepped, self._suspects = name, {name}
            if eye.jumps:
                eye.jumps = max(eye.jumps - _CALM_CREDIT, 0.0)
            elif step > change:
                change = step
            eye.trusted, eye.held = cosine, 0
        for name, step in jumped:
            eye = eyes[name]
            if len(jumped) > 1 and self._many_jumped:
                # Several eyes, twice running: the body is turning faster than was known.
                eye.trusted, eye.held, change = eye.latest, 0, max(change, step)
            else:
                cosines[name], eye.held = eye.trusted, eye.held + 1
                eye.jumps = min(eye.jumps + (1 if len(jumped) == 1 else 0), _MOST_JUMPS)
        self._many_jumped = len(jumped) > 1
        self._motion, self._last_change = min(change, self._last_change), change

    def _leave_out_faulty(self, table: CoarseSunTable, cosines: dict[str, float]) -> None:
        eyes, erratic = self._eyes, []
        for name, eye in eyes.items():
            if eye.jumps > _ERRATIC:
                erratic.append(name)
            # An eye stuck dark would otherwise show only once the Sun was 30 degrees its way.
            # Near the Earth so would one stuck alight, unless it may only be clipped.
            if eye.repeats == _STUCK_SAMPLES and (
                eye.latest <= table.lit_above or (table.albedo > 0 and eye.latest < 1)
            ):
                self._stuck = self._stuck or self._stillest(list(eyes))
        if len(erratic) == 1 and erratic[0] in cosines:
            del cosines[erratic[0]]
            if eyes[erratic[0]].jumps > _FAULTY:
                self.faulty[erratic[0]] = 1.0
        if table.albedo:
            lit = [name for name, cosine in cosines.items() if cosine > table.lit_above]
            # Alone, one stuck at full scale would be chased all through an eclipse.
            if len(lit) == 1 and eyes[lit[0]].repeats >= _STUCK_SAMPLES:
                del cosines[lit[0]]
        if self._stuck in cosines and eyes[self._stuck].repeats:
            del cosines[self._stuck]
        else:
            self._stuck = ""

    def _stillest(self, names: list[str]) -> str:
        by_repeats = sorted([(self._eyes[name].repeats, name) for name in names])
        most, name = by_repeats.pop()
        return name if most >= _STUCK_SAMPLES and all(2 * n < most for n, _ in by_repeats) else ""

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
        likely = self._narrow(found)
        reading = settle(table, cosines, likely)
        if reading:
            self._name_eye(table, cosines, reading, alone=len(likely) == len(found))
        return reading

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
        if eye and not self._eyes[eye].held:
            error = eye_error(table, eye, cosines[eye], reading.sun_body)
            reading.outlier, reading.outlier_error, self.faulty[eye] = eye, error, error

    def _narrow(self, found: list[Explanation]) -> list[Explanation]:
        """Leaving out the faulty eye always gives a fit, so suspects dwindle as the Sun moves."""
        names = {each.left_out for each in found}
        self._suspects = (self._suspects & names) or names
        if expected := self.expected_sun:
            near = {e.left_out for e in found if angle_between(e.sun_body, expected) < _NEAR}
            self._suspects = (self._suspects & near) or near or self._suspects
        if stillest := self._stillest(list(self._suspects)):
            self._suspects = {stillest}
            # One that can be named stays in, so that it goes on being named.
            if len(names) > 1 and stillest != self._stepped:
                self._stuck = stillest
        return [each for each in found if each.left_out in self._suspects]


def _ramps(eye: _Eye, last_rise: float) -> bool:
    """In the penumbra a lone lit eye fades or rises, by much the same in each cycle."""
    alike = 0.3 * last_rise * last_rise < eye.rise * last_rise < 3 * last_rise * last_rise
    return alike and abs(eye.rise) < _STEEPEST_RAMP and eye.jumps < _ERRATIC


def _install(vehicle: Vehicle) -> None:
    eyes, health, tables = vehicle.the(CoarseSunSensor), vehicle.the(Health), vehicle.tables
    devices = vehicle.services.devices

    def read(samples: Samples) -> None:
        eyes.read(tables[CoarseSunTable], samples, vehicle.clock.step_s)

    def may_repeat(name: str) -> bool:
        return eyes.may_repeat(tables[CoarseSunTable], name, devices.samples[name].values[0])

    vehicle.sensors.append(read)
    health.watch_silence(OPTICS_SILENT, "css")
    health.watch_repeats(CSS_FROZEN, "css", may_repeat)
    vehicle.services.fdc.watch(
        {CSS_OUTLIER: lambda: eyes.faulty if eyes.faulty or eyes.reading else None}
    )


PART = Part(
    _install,
    (CoarseSunTable,),
    monitors=(OPTICS_SILENT, CSS_FROZEN, CSS_OUTLIER),
    requires=("health",),
    devices=lambda tables: list(tables.of(CoarseSunTable).eyes),
)
