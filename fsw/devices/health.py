"""Judging a device by its own answers: silence, and readings that never change."""

from collections.abc import Callable

from fsw.part import Part
from fsw.services.monitors import DROP, REPORT_ONLY, Finding, Measure, Monitor, Rule
from fsw.vehicle import Vehicle
from hal.records import Samples, device_kind


def silence_monitor(name: str, devices: str, rule: Rule) -> Monitor:
    return Monitor(name, "", f"1 for {devices} that does not answer", False, rule)


def frozen_monitor(name: str, device: str, rule: Rule) -> Monitor:
    return Monitor(name, "s", f"How long {device} has repeated itself exactly", False, rule)


# Several kinds of device share each of these.
OPTICS_SILENT = silence_monitor("optics_silent", "a tracker or Sun sensor", Rule(0, 5, REPORT_ONLY))
ACTUATOR_SILENT = silence_monitor("actuator_silent", "an actuator", Rule(0, 3, DROP))


class Health:
    """Each kind of device asks here for its monitors of silence and of frozen data."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._devices = vehicle.services.devices
        self._fdc = vehicle.services.fdc
        self._clock = vehicle.clock
        self._last: Samples = {}
        # The kind of each device that has ever repeated itself.
        self._kinds: dict[str, str] = {}
        self._silent_kinds: dict[Monitor, list[str]] = {}
        # How long each has repeated itself, by kind of device.
        self._repeats_s: dict[str, dict[str, float]] = {}

    def watch_silence(self, monitor: Monitor, *kinds: str) -> None:
        watched = self._silent_kinds.setdefault(monitor, [])
        watched += kinds
        self._fdc.watch({monitor: self._silent(watched)})

    def watch_repeats(
        self, monitor: Monitor, kind: str, clipped: Callable[[str], bool] | None = None
    ) -> None:
        """A device that is `clipped`, at the end of its range, repeats itself in good faith."""

        def measure() -> Finding:
            repeating = self._repeats_s.get(kind)
            if repeating is None or clipped is None:
                return repeating or {}
            return {name: time_s for name, time_s in repeating.items() if not clipped(name)}

        self._fdc.watch({monitor: measure})

    def repeats(self, name: str) -> bool:
        """Whether its sample in this cycle is exactly the last one."""
        return name in self._repeats_s.get(self._kinds.get(name, ""), ())

    def update(self, samples: Samples) -> None:
        last, lasted_s, step_s = self._last, self._repeats_s, self._clock.step_s
        self._last, self._repeats_s = samples, {}
        for name, sample in samples.items():
            before = last.get(name)
            if before is None or before.values != sample.values or not sample.values:
                continue
            kind = self._kinds.get(name) or self._kinds.setdefault(name, device_kind(name))
            time_s = lasted_s[kind].get(name, 0.0) if kind in lasted_s else 0.0
            self._repeats_s.setdefault(kind, {})[name] = time_s + step_s

    def _silent(self, kinds: list[str]) -> Measure:
        devices = self._devices

        def measure() -> Finding:
            if not devices.silent:
                return {}
            unanswered = devices.silent.difference(devices.dropped, devices.set_aside)
            return {name: 1.0 for name in sorted(unanswered) if device_kind(name) in kinds}

        return measure


def _install(vehicle: Vehicle) -> None:
    vehicle.sensors.append(vehicle.share(Health(vehicle)).update)


PART = Part(_install)
