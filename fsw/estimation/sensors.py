"""This cycle's readings, as the estimator takes them from whichever sensors there are."""

from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.devices.digital_sun import DigitalSunSensor
from fsw.devices.gyros import Gyros
from fsw.devices.magnetometer import Magnetometer
from fsw.devices.trackers import Trackers
from fsw.environment.ephemeris import Ephemeris
from fsw.environment.sun import SunEphemeris
from fsw.vehicle import Vehicle


class Sensors:
    def __init__(self, vehicle: Vehicle) -> None:
        self.has_gyros = "gyros" in vehicle.part_names
        self._gyros = vehicle.the(Gyros)
        self._trackers = vehicle.the(Trackers)
        self._digital_sun = vehicle.the(DigitalSunSensor)
        self._orbit = vehicle.the(Ephemeris)
        self.eyes = vehicle.the(CoarseSunSensor)
        self.magnetometer = vehicle.the(Magnetometer)
        self.ephemeris = vehicle.the(SunEphemeris)
        self.gather()

    def gather(self) -> None:
        self.gyros = self._gyros.reading
        self.trackers = self._trackers.readings
        self.digital_sun = self._digital_sun.reading
        self.coarse_sun = self.eyes.reading
        self.surroundings = self._orbit.surroundings
