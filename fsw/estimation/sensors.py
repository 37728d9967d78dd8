"""Sensor data processing: this cycle's measurements in the body frame."""

from fsw.devices.coarse_sun import CoarseSunReading, CoarseSunTable
from fsw.devices.coarse_sun_history import CoarseSunSensor
from fsw.devices.digital_sun import DigitalSunTable, SunReading, read_digital_sun
from fsw.devices.gyros import GyroReading, GyroTable, read_gyros
from fsw.devices.trackers import TrackerReading, Trackers, TrackerTable
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.environment.aberration import without_aberration
from fsw.environment.sun import SunEphemeris, SunTable
from fsw.services.context import Services
from hal.records import Samples


class Sensors:
    def __init__(self, services: Services, wheels: Wheels) -> None:
        self._services = services
        self._wheels = wheels
        self._trackers = Trackers()
        self.eyes = CoarseSunSensor()
        self.ephemeris = SunEphemeris()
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
        self.ephemeris.update(tables[SunTable], services.clock.time_s)
        trackers: TrackerTable = tables[TrackerTable]
        self.trackers = self._trackers.read(trackers, samples)
        if trackers.correct_aberration:
            for each in self.trackers.values():
                each.q_body_from_gci = without_aberration(
                    each.q_body_from_gci, each.boresight_body, self.ephemeris.velocity_gci
                )
        self.flipped_trackers = self._trackers.flipped
        self.digital_sun = read_digital_sun(tables[DigitalSunTable], samples)
        self.coarse_sun = self.eyes.read(tables[CoarseSunTable], samples)
        # A dropped wheel still holds momentum, so its tachometer is read all the same.
        self._wheels.read(
            tables[WheelTable], devices.answers, devices.dropped, services.clock.step_s
        )
