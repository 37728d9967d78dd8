"""What a place adds to the world. The base class is deep space, which adds nothing."""

from sim_bridge.dynamics import Body
from sim_bridge.maths import ZERO, Quat, Vec


class Surroundings:
    """`sunlight` is the share of the Sun's disc in sight. `field_body` is in tesla.

    `gravity_gci` is what a body that is held up feels of it, so in orbit it is nothing.
    `columns` names the values that `truth` adds to the truth log.
    """

    def __init__(self) -> None:
        self.columns: list[str] = []
        self.has_sun = True
        self.sunlight = 1.0
        self.gravity_gci: Vec = ZERO
        self.field_body: Vec = ZERO

    def update(self, unix_s: float, attitude: Quat, sun_body: Vec) -> None:
        """Called at the start of each cycle. The other methods answer for that instant."""

    def truth(self) -> tuple[float, ...]:
        return ()

    def torque(self, dipole_body: Vec, body: Body, duration_s: float) -> Vec:
        """The mean over the coming stretch, in the body frame, with this dipole in the torquers."""
        return ZERO

    def wind_body(self) -> Vec:
        """The air's dynamic pressure in Pa, along the way that it flows past."""
        return ZERO

    def earthshine(self, normal_body: Vec) -> float:
        """The Earth's light on a flat plate, as a share of full Sun."""
        return 0.0

    def is_near_earth(self, direction_body: Vec, margin: float) -> bool:
        """Whether that direction is on the Earth's disc, or within this angle of its limb."""
        return False
