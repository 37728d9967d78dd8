"""The magnetometer and the Sun sensors behind their screens. Each process has its own."""

from fsw.devices.step_screen import StepScreen
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Y_AXIS, Vector, unit
from fsw.missions.sampex.sensors import (
    EYES,
    TAM,
    EyeTable,
    GraySunTable,
    MagnetometerTable,
    read_coarse_sun,
    read_digital_sun,
)
from hal.records import Sample, Samples, Values

# The widest that noise can open a gate: about 0.15 of each sensor's signal.
_MOST_FIELD_GATE_T, _MOST_SUN_GATE = 4.5e-6, 0.15
_FROZEN_AFTER_S = 2.0


class ScreenedField:
    """`body` and `fresh` are as a `StepScreen` gives them. Counts that stand still are no news."""

    def __init__(self) -> None:
        self.body: Vector | None = None
        self.fresh = False
        self._screen = StepScreen()
        self._counts: Values = ()
        self._frozen_s = 0.0

    def update(
        self, table: MagnetometerTable, samples: Samples, reading: Vector | None, step_s: float
    ) -> None:
        sample = samples.get(TAM)
        counts = sample.values if sample else ()
        self._frozen_s = self._frozen_s + step_s if counts == self._counts else 0.0
        self._counts = counts
        gate_t = 1e-9 * table.outlier_gate_nt
        self._screen.update(
            reading if self._frozen_s < _FROZEN_AFTER_S else None,
            gate_t,
            max(gate_t, _MOST_FIELD_GATE_T),
        )
        self.body, self.fresh = self._screen.value, self._screen.fresh


class ScreenedSun:
    """`dss_reading` is unscreened. `eyes` holds the eyes' samples, with wild ones replaced."""

    def __init__(self) -> None:
        self.dss_reading: Vector | None = None
        self.dss: Vector | None = None
        self.dss_fresh = False
        self.eyes: Samples = {}
        self.css = Y_AXIS
        self._dss_screen = StepScreen()
        self._eye_screens = [StepScreen() for _ in EYES]

    def update(self, dss_table: GraySunTable, eye_table: EyeTable, samples: Samples) -> None:
        screen = self._dss_screen
        gate = dss_table.outlier_gate_counts * dss_table.count_deg * DEGREE
        self.dss_reading = read_digital_sun(dss_table, samples)
        screen.update(self.dss_reading, gate, max(gate, _MOST_SUN_GATE))
        self.dss, self.dss_fresh = unit(screen.value) if screen.value else None, screen.fresh
        self.eyes = self._screen_eyes(eye_table, samples)
        self.css = read_coarse_sun(eye_table, self.eyes)

    def _screen_eyes(self, table: EyeTable, samples: Samples) -> Samples:
        gate, most_gate = table.outlier_gate, max(table.outlier_gate, _MOST_SUN_GATE)
        eyes: dict[str, Sample] = {}
        for index, name in enumerate(EYES):
            sample, screen = samples.get(name), self._eye_screens[index]
            full = table.full_sun_counts[index]
            reading = (sample.values[0] / full, 0.0, 0.0) if sample and sample.values else None
            screen.update(reading, gate, most_gate)
            if sample and screen.fresh:
                eyes[name] = sample
            elif screen.value:
                eyes[name] = Sample((screen.value[0] * full,))
        return eyes
