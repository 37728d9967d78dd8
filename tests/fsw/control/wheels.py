"""WMAP's wheels, for a law that is tested alone."""

from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from tests.harness import WMAP


def wheels_holding(momentum_body, dropped=()):
    wheels = Wheels()
    wheels.configure(WMAP.tables[WheelTable], frozenset(dropped), frozenset())
    wheels.momenta, wheels.momentum_body = wheels.split(momentum_body), momentum_body
    return wheels
