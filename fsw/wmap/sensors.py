"""Sensor data processing: this cycle's measurements in the body frame."""

from fsw.actuators.wheels import Wheels, WheelTable
from fsw.sensors.coarse_sun import CoarseSunReading, CoarseSunTable, read_coarse_sun
from fsw.sensors.digital_sun import DigitalSunTable, SunReading, read_digital_sun
from fsw.sensors.gyros import GyroReading, GyroTable, read_gyros
from fsw.sensors.trackers import TrackerReading, Trackers, TrackerTable
from fsw.services.context import Services
from hal.records import Samples


class Sensors:
    def __init__(self, services: Services, wheels: Wheels) -> None:
        self._services = services
        self._wheels = wheels
        self._trackers = Trackers()
        self.gyros: GyroReading
        self.trackers: dict[str, TrackerReading] = {}
        self.flipped_trackers: dict[str, float] = {}
        self.digital_sun: SunReading | None = None
        self.coarse_sun: CoarseSunReading | None = None
        self.process({})

    def process(self, samples: Samples) -> None:
        services = self._services
        tables, devices = services.tables, services.devices
        self.gyros = read_gyros(tables[GyroTable], samples)
        self.trackers = self._trackers.read(tables[TrackerTable], samples)
        self.flipped_trackers = self._trackers.flipped
        self.digital_sun = read_digital_sun(tables[DigitalSunTable], samples)
        self.coarse_sun = read_coarse_sun(tables[CoarseSunTable], samples)
        # A dropped wheel still holds momentum, so its tachometer is read all the same.
        self._wheels.read(
            tables[WheelTable], devices.answers, devices.dropped, services.clock.step_s
        )
