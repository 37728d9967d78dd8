"""What users subclass to add a mode or a monitor of their own."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fsw.maths.matrices import Matrix
from fsw.maths.quaternions import Quaternion
from fsw.maths.vectors import Vector
from tlm_cmd.declarations import Table


class View(NamedTuple):
    """What the flight software knows in this cycle. Vectors are in the body frame.

    `table(MyTable)` gives the active values of a table.
    """

    elapsed_s: float
    period_s: float
    mode: str
    q_body_from_gci: Quaternion | None
    sun_body: Vector | None
    rate_rad_s: Vector
    momentum_nms: Vector
    wheel_momenta_nms: tuple[float, ...]
    inertia_kg_m2: Matrix
    table: Callable[[type[Table]], Any]


class CustomMode:
    """A mode that asks for a torque, which wheels or torquers give. One is made at each entry.

    Safehold and the other Sun-pointing modes can follow it. FDC holds it to the Sun limit if
    `keeps_sun`, and ends it on losing the attitude if `needs_attitude`.
    """

    name: str
    entered_from: tuple[str, ...] = ("sun_acquisition", "inertial")
    keeps_sun = True
    needs_attitude = False

    def torque(self, view: View) -> Vector:
        """The torque wanted on the body for the coming cycle, in Nm."""
        raise NotImplementedError


class CustomMonitor:
    """A failure monitor. `limit`, `persistence_s` and `action` are defaults for `custom_fdc`."""

    name: str
    unit = ""
    limit: float
    persistence_s = 0.0
    action = "report"

    def measure(self, view: View) -> float | None:
        """It fails above the limit. None says that there is nothing to judge."""
        raise NotImplementedError
