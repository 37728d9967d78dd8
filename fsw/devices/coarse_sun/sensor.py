"""The part `css`: screens the eyes, and solves for the Sun near the Earth or far from it."""

from fsw.devices.coarse_sun.far_from_earth import FarFromEarth
from fsw.devices.coarse_sun.fit import CoarseSunReading, CoarseSunTable, eyes_against
from fsw.devices.coarse_sun.near_earth import NearEarth
from fsw.devices.coarse_sun.screen import EyeScreen
from fsw.devices.health import OPTICS_SILENT, Health, frozen_monitor
from fsw.maths.vectors import Vector
from fsw.part import Part
from fsw.services.monitors import DROP, REPORT_ONLY, Monitor, Rule
from fsw.vehicle import Vehicle
from hal.records import Samples

CSS_FROZEN = frozen_monitor("css_frozen", "a coarse eye", Rule(60, 0, REPORT_ONLY))
CSS_OUTLIER = Monitor(
    "css_outlier", "", "A coarse eye's misfit, as a share of full Sun", rule=Rule(0.04, 4, DROP)
)


class CoarseSunSensor:
    """`faulty` names an eye that cannot be sound, with its error as a share of full Sun.

    `cosines` are the samples that the reading was made from. `expected_sun` may be set from an
    attitude estimate. It chooses among Suns that fit the eyes equally, and never names an eye.
    """

    def __init__(self) -> None:
        self._screen = EyeScreen()
        self._near_earth = NearEarth()
        self._far_from_earth = FarFromEarth(self._screen)
        self.reading: CoarseSunReading | None = None
        self.cosines: dict[str, float] = {}
        self.faulty: dict[str, float] = {}
        self.expected_sun: Vector | None = None

    def read(
        self, table: CoarseSunTable, samples: Samples, step_s: float = 1.0
    ) -> CoarseSunReading | None:
        screen, last = self._screen, self.reading.sun_body if self.reading else None
        self.cosines = cosines = screen.screen(table, samples)
        self._far_from_earth.note_steps(screen.steps)
        if table.albedo:
            reading = self._near_earth.solve(table, cosines, self.expected_sun, last, step_s)
        else:
            reading = self._far_from_earth.solve(table, cosines, self.expected_sun, last)
        self.reading, self.faulty = reading, {screen.faulty: 1.0} if screen.faulty else {}
        if reading and reading.outlier and not screen.is_held(reading.outlier):
            self.faulty[reading.outlier] = reading.outlier_error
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
