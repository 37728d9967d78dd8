"""Two-wheel science (Starin and O'Donnell).

Their law could not see the Sun, and held the angle to the momentum. This one holds the Sun angle
itself, so the momentum's drift between adjusts does not show in it.
"""

from collections.abc import Sequence

from fsw.estimate import Estimate
from fsw.maths.matrices import spans_space
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, angle_between
from fsw.missions.wmap.backups.cone import ConeLaw, cone_momenta
from fsw.missions.wmap.backups.spin_up import can_balance
from fsw.missions.wmap.backups.spinner import ALIGNING, CONING, Spinner
from fsw.missions.wmap.names import ONE_WHEEL_SCIENCE, TWO_WHEEL_SCIENCE
from fsw.modes.controls import Controls
from fsw.modes.names import THRUSTER_INERTIAL
from fsw.part import Part
from fsw.services.modes import Mode
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class TwoWheelTable(ConeLaw, Table, name="two_wheel"):
    """Two-wheel science. Its cone is about the Sun."""

    align_deg: float = real("A new bias this far from the Sun is turned to it", "deg", 0.01, 180)
    stray_deg: float = real(
        "Further off the cone, the wheel limit rises in proportion", "deg", 0.01, 60
    )
    stray_allowance: float = real("Up to this many times", "", 1, 100)


class TwoWheelScience(Spinner):
    name = TWO_WHEEL_SCIENCE
    entered_from = (THRUSTER_INERTIAL,)

    def obstacle(self, estimate: Estimate) -> str | None:
        if self._controls.modes.sun_limit_waived():
            return "a slew has overridden the Sun limit; slew back inside it first"
        return self.wheels_obstacle()

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        super().enter(previous, estimate)
        self._on_cone = False

    def wheels_obstacle(self) -> str | None:
        wheels = self._controls.wheels
        axes = [a for a, live in zip(wheels.table.unit_axes, wheels.live, strict=True) if live]
        if spans_space([*axes, Z_AXIS]):
            return None
        return f"the wheels in use cannot tilt +z both ways; {ONE_WHEEL_SCIENCE} needs only one"

    def _can_balance(self, rest: Sequence[float]) -> bool:
        return can_balance(self._controls, rest)

    def _spin_up_axis(self, sun_body: Vector) -> Vector:
        return sun_body

    def _needs_alignment(self) -> bool:
        """Only at entry. After that, thrusters fire by command alone."""
        limit = self._controls.tables.of(TwoWheelTable).align_deg * DEGREE
        return self.submode == ALIGNING and self.bias_offset > limit

    def _wheel_momenta(self, sun_body: Vector, rest: Sequence[float]) -> list[float]:
        controls, table = self._controls, self._controls.tables.of(TwoWheelTable)
        cone = table.cone_deg * DEGREE
        # Once on the cone, keeping the Sun angle matters more than keeping the wheels slow.
        outside = angle_between(Z_AXIS, sun_body) - cone
        strayed = abs(outside) / (table.stray_deg * DEGREE)
        self._on_cone = self._on_cone or (strayed < 1 and self.submode == CONING)
        # So it does while a bias that is yet to be aligned swings the Sun toward its limit.
        urgent = self._on_cone or (outside > 0 and self._needs_alignment())
        allowance = min(max(strayed, 1.0), table.stray_allowance) if urgent else 1.0
        return cone_momenta(controls, table, sun_body, cone, self.momentum, rest, allowance)


PART = Part(
    lambda vehicle: vehicle.modes.add(TwoWheelScience(Controls(vehicle))),
    (TwoWheelTable,),
    requires=("spinning", THRUSTER_INERTIAL),
    modes=(TWO_WHEEL_SCIENCE,),
    hazardous=True,
)
