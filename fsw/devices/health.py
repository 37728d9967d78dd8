"""Monitors that judge a device by its own answers: silence, and readings that never change."""

from collections.abc import Callable

from fsw.devices.coarse_sun import CoarseSunTable
from fsw.devices.gyros import GyroTable
from fsw.maths.units import DEGREE
from fsw.missions.wmap.state import State
from fsw.services.fdc import Finding, Measure, Monitor
from hal.plain_data import plain_data
from hal.records import Values, device_kind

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


@plain_data
class _History:
    kind: str
    values: Values
    cycle: int
    repeats_s: float


class DeviceMonitors:
    def __init__(self, state: State) -> None:
        self._state = state
        self._devices = state.services.devices
        self._histories: dict[str, _History] = {}
        self._cycle = 0
        # How long each has repeated itself, by kind of device.
        self._repeats_s: dict[str, dict[str, float]] = {}

    def update(self) -> None:
        self._cycle += 1
        self._repeats_s, step_s = {}, self._state.clock.step_s
        for name, sample in self._devices.samples.items():
            values = sample.values
            if not values:
                continue
            history = self._histories.get(name)
            if history is None:
                history = self._histories[name] = _History(device_kind(name), (), 0, 0.0)
            if history.cycle == self._cycle - 1 and history.values == values:
                history.repeats_s += step_s
                self._repeats_s.setdefault(history.kind, {})[name] = history.repeats_s
            else:
                history.values, history.repeats_s = values, 0.0
            history.cycle = self._cycle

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
        repeating = self._repeats_s.get("css")
        if repeating is None:
            return {}
        full_sun: float = self._state.tables[CoarseSunTable].full_sun_counts
        return {
            name: repeats_s
            for name, repeats_s in repeating.items()
            if self._histories[name].values[0] < full_sun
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
        repeating = self._repeats_s.get("tara")
        if repeating is None:
            return {}
        clipped = self._state.tables.of(GyroTable).saturation_deg_s * DEGREE
        return {
            name: repeating[name]
            for name, rates in self._state.sensors.gyros.by_unit.items()
            if name in repeating and min(map(abs, rates)) < clipped
        }

    def _frozen(self, kind: str) -> Callable[[], Finding]:
        return lambda: self._repeats_s.get(kind) or {}
