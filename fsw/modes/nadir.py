"""Nadir: the payload on the Earth's centre, and the arrays as near the Sun as that allows."""

from fsw.control.targets import Nadir
from fsw.estimate import Estimate
from fsw.modes.controls import Controls
from fsw.modes.earth_pointing import EarthPointing
from fsw.modes.names import NADIR
from fsw.modes.pointing import Pointing
from fsw.part import Part
from fsw.services.modes import Mode
from fsw.vehicle import Vehicle


class NadirMode(EarthPointing):
    name = NADIR

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.follow(Nadir())


def _install(vehicle: Vehicle) -> None:
    vehicle.modes.add(NadirMode(Controls(vehicle), vehicle.the(Pointing)))


PART = Part(_install, requires=("earth_pointing",), modes=(NADIR,))
