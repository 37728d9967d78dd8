"""The mode `idle`: the sensors and the filter run, and no actuator is driven."""

from fsw.modes.names import IDLE
from fsw.part import Part
from fsw.services.modes import Standby

PART = Part(lambda vehicle: vehicle.modes.add(Standby(IDLE)), modes=(IDLE,), can_boot=True)
