"""Monitors that judge a device by its own answers: silence, and readings that never change."""

from collections.abc import Callable

from fsw.maths.units import DEGREE
from fsw.sensors.coarse_sun import CoarseSunTable
from fsw.sensors.gyros import GyroTable
from fsw.services.fdc import Finding, Measure, Monitor
from fsw.wmap.state import State
from hal.records import Samples, device_kind

GYRO_SILENT = Monitor(
    "gyro_silent", "", "1 for a gyro unit that does not answer", patch_can_cause=False
)
OPTICS_SILENT = Monitor(
    "optics_silent", "", "1 for a tracker or Sun sensor that does not answer", patch_can_cause=False
)
ACTUATOR_SILENT = Monitor(
    "actuator_silent", "", "1 for a wheel or thruster that does not answer", patch_can_cause=False
)
GYRO_FROZEN = Monitor(
    "gyro_frozen", "s", "How long a gyro unit has repeated itself exactly", patch_can_cause=False
)
TRACKER_FROZEN = Monitor(
    "tracker_frozen", "s", "How long a tracker has repeated itself exactly", patch_can_cause=False
)
TRACKER_SIGN = Monitor("tracker_sign", "", "1 for a tracker that has just turned q into -q")
DSS_FROZEN = Monitor(
    "dss_frozen", "s", "How long the digital Sun sensor has repeated itself", patch_can_cause=False
)
CSS_FROZEN = Monitor(
    "css_frozen", "s", "How long a coarse eye has repeated itself", patch_can_cause=False
)

MONITORS: tuple[Monitor, ...] = (
    GYRO_SILENT,
    OPTICS_SILENT,
    ACTUATOR_SILENT,
    GYRO_FROZEN,
    TRACKER_FROZEN,
    TRACKER_SIGN,
    DSS_FROZEN,
    CSS_FROZEN,
)


class DeviceMonitors:
    def __init__(self, state: State) -> None:
        self._state = state
        self._devices = state.services.devices
        self._last: Samples = {}
        self._repeats_s: dict[str, float] = {}

    def update(self) -> None:
        samples, last, step_s = self._devices.samples, self._last, self._state.clock.step_s
        self._repeats_s = {
            name: self._repeats_s.get(name, 0.0) + step_s
            for name, sample in samples.items()
            if sample.values and name in last and last[name].values == sample.values
        }
        self._last = samples

    def measures(self) -> dict[Monitor, Measure]:
        return {
            GYRO_SILENT: self._silent("tara"),
            OPTICS_SILENT: self._silent("ast", "dss", "css"),
            ACTUATOR_SILENT: self._silent("rwa", "rem", "valve"),
            GYRO_FROZEN: self._frozen_gyros,
            TRACKER_FROZEN: self._frozen("ast"),
            TRACKER_SIGN: lambda: self._state.sensors.flipped_trackers,
            DSS_FROZEN: self._frozen("dss"),
            CSS_FROZEN: self._frozen_eyes,
        }

    def _frozen_eyes(self) -> Finding:
        """An eye with a high gain may clip in full Sun, and so repeat itself in good faith."""
        full_sun = self._state.tables[CoarseSunTable].full_sun_counts
        return {
            name: repeats_s
            for name, repeats_s in self._repeats_s.items()
            if name.startswith("css") and self._last[name].values[0] < full_sun
        }

    def _silent(self, *kinds: str) -> Callable[[], Finding]:
        devices = self._devices

        def measure() -> Finding:
            if not devices.silent:
                return {}
            unanswered = devices.silent.difference(devices.dropped, self._state.idle_wheels)
            return {n: 1.0 for n in sorted(unanswered) if device_kind(n) in kinds}

        return measure

    def _frozen_gyros(self) -> Finding:
        """A unit that is saturated on every channel repeats its limits in good faith."""
        if not self._repeats_s:
            return {}
        clipped = self._state.tables.of(GyroTable).saturation_deg_s * DEGREE
        return {
            name: self._repeats_s[name]
            for name, rates in self._state.sensors.gyros.by_unit.items()
            if name in self._repeats_s and min(map(abs, rates)) < clipped
        }

    def _frozen(self, kind: str) -> Callable[[], Finding]:
        return lambda: {name: s for name, s in self._repeats_s.items() if name.startswith(kind)}
