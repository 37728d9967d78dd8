"""This cycle's readings, as the estimator takes them from whichever sensors there are."""

from fsw.devices.accelerometer import Accelerometer
from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.devices.digital_sun import DigitalSunSensor
from fsw.devices.gyros import Gyros
from fsw.devices.magnetometer import Magnetometer
from fsw.devices.trackers import Trackers
from fsw.environment.ephemeris import Ephemeris
from fsw.environment.sun import SunEphemeris
from fsw.maths.vectors import Vector
from fsw.vehicle import Vehicle


class Sensors:
    def __init__(self, vehicle: Vehicle) -> None:
        self.has_gyros = "gyros" in vehicle.part_names
        self.has_magnetometer = "tam" in vehicle.part_names
        self.has_torquers = "torquers" in vehicle.part_names
        self.is_in_lab = "lab" in vehicle.part_names
        self._accelerometer = vehicle.the(Accelerometer)
        self._gyros = vehicle.the(Gyros)
        self._trackers = vehicle.the(Trackers)
        self._digital_sun = vehicle.the(DigitalSunSensor)
        self._orbit = vehicle.the(Ephemeris)
        self.eyes = vehicle.the(CoarseSunSensor)
        self.magnetometer = vehicle.the(Magnetometer)
        self.ephemeris = vehicle.the(SunEphemeris)
        self.gather()

    def gather(self, in_shadow: bool = False) -> None:
        """In a shadow that is beyond doubt, a lit eye is faulty."""
        self.gyros = self._gyros.reading
        self.trackers = self._trackers.readings
        self.digital_sun = self._digital_sun.reading
        self.coarse_sun = None if in_shadow else self.eyes.reading
        self.force = self._accelerometer.force_body
        self.surroundings = self._orbit.surroundings

    def directions(self) -> tuple[Vector | None, Vector | None]:
        """The field, and the Sun or gravity, if this cycle's reading is fit to give a rate."""
        field = self.magnetometer.field_body if self.magnetometer.fresh else None
        if self.is_in_lab:
            return field, self.force
        if self.coarse_sun is not None:
            return field, self.coarse_sun.certain_sun
        return field, self.digital_sun.sun_body if self.digital_sun else None
