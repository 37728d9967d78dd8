"""Directions that are known in the reference frame, from which the filter needs no tracker."""

import enum

from fsw.devices.coarse_sun.fit import CoarseSunReading
from fsw.estimation.tables import FilterTable
from fsw.maths.quaternions import Quaternion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector
from hal.plain_data import plain_data


@plain_data
class Start:
    """A first attitude, its uncertainty about each axis, and the sensors that gave it."""

    q_body_from_gci: Quaternion
    sigma: float
    source: str


class Outcome(enum.Enum):
    NOTHING = enum.auto()
    AIDED = enum.auto()  # a measurement that bounds the attitude's drift was accepted
    LOST = enum.auto()  # the sensors show the attitude to be wrong beyond mending


class References:
    """One kind for each environment. This one, of deep space, has none.

    `is_aiding` says that the filter has lately accepted them. An attitude that they start is
    given out once its sigma is under `usable_sigma`.
    """

    def __init__(self) -> None:
        self.is_aiding = False
        self.sees_sun = True
        self.usable_sigma = 8 * DEGREE

    def start(self, table: FilterTable) -> Start | None:
        """Asked in each cycle for which there is a rate and no attitude."""
        return None

    def forget(self) -> None:
        """Discard what has been learnt of their sensors."""

    def is_ready(self) -> bool:
        """Asked in each cycle that has an attitude. True if there is something to correct with."""
        return False

    def correct(self, table: FilterTable, is_tracked: bool) -> Outcome:
        """`is_tracked` says that a tracker vouches for the attitude."""
        return Outcome.NOTHING

    def deny(self, q_body_from_gci: Quaternion) -> bool:
        """Whether they fit the estimate, and cannot fit this attitude."""
        return False

    def in_shadow(self) -> bool:
        """Whether they leave no doubt that the eyes cannot be seeing the Sun."""
        return False

    def without_earthshine(self, reading: CoarseSunReading) -> Vector:
        return reading.sun_body
