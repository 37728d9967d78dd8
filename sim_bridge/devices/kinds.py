"""Every kind of device that can be simulated. A new one needs its module, and a line here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sim_bridge.devices.accelerometer import AccelerometerParameters, accelerometer
from sim_bridge.devices.base import Group, Installation
from sim_bridge.devices.coarse_sun import CoarseSunParameters, coarse_sun_eyes
from sim_bridge.devices.digital_sun import DigitalSunParameters, digital_sun_sensor
from sim_bridge.devices.gray_sun import GraySunParameters, gray_sun_sensor
from sim_bridge.devices.gyro import GyroParameters, Gyros
from sim_bridge.devices.magnetometer import MagnetometerParameters, magnetometer
from sim_bridge.devices.thrusters import Propulsion, ThrusterParameters
from sim_bridge.devices.torquers import TorquerParameters, Torquers
from sim_bridge.devices.tracker import TrackerParameters, trackers
from sim_bridge.devices.wheel import WheelDrive, WheelParameters
from sim_bridge.parameters import Section


class Kind(NamedTuple):
    """A section of the truth file, its keys, and what makes its devices from them.

    Kinds may share a section. The one that knows most of its keys is meant.
    """

    section: str
    parameters: type[Section]
    build: Callable[[Any, Installation], Group]


# The order is that of the samples in a frame, and of the columns of the truth log.
SENSORS = (
    Kind("gyros", GyroParameters, Gyros),
    Kind("trackers", TrackerParameters, trackers),
    Kind("tam", MagnetometerParameters, magnetometer),
    Kind("dss", DigitalSunParameters, digital_sun_sensor),
    Kind("dss", GraySunParameters, gray_sun_sensor),
    Kind("css", CoarseSunParameters, coarse_sun_eyes),
    Kind("acc", AccelerometerParameters, accelerometer),
)
ACTUATORS = (
    Kind("wheels", WheelParameters, WheelDrive),
    Kind("thrusters", ThrusterParameters, Propulsion),
    Kind("torquers", TorquerParameters, Torquers),
)

# How many values a command has, by the device's name without its number.
COMMAND_VALUES = {"rwa": 2, "rem": 1, "valve": 1, "mtb": 1}
