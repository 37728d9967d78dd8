"""One-wheel science (O'Donnell et al.): spin up about +z, pulse the momentum round to the Sun, and
hold the nutation angle with the wheel."""

import math
from collections.abc import Sequence

from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector
from fsw.services.rules import require
from fsw.wmap.backups.blind_spot import BlindSpotConeLaw, Compliance, past_blind_spot
from fsw.wmap.backups.cone import cone_momenta
from fsw.wmap.backups.spin_up import BiasTable
from fsw.wmap.backups.spinner import ALIGNING, Spinner
from fsw.wmap.modes.names import ONE_WHEEL_SCIENCE
from fsw.wmap.state import State
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# A wheel with less than this share of its axis across +z can do little for the nutation.
_LEAST_SHARE_ACROSS_Z = 0.2


class OneWheelTable(BlindSpotConeLaw, Table, name="one_wheel"):
    """One-wheel science. Its cone is about the momentum."""

    align_deg: float = real("Shots begin when the bias is this far from the Sun", "deg", 0.01, 180)
    widest_sun_deg: float = real("Until it is near, the cone narrows to keep to this", "deg", 1, 90)

    def check(self) -> None:
        require(self.cone_deg < self.widest_sun_deg, "cone_deg", "must be below widest_sun_deg")


class OneWheelScience(Spinner):
    name = ONE_WHEEL_SCIENCE

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._compliance = Compliance(state)

    def enter(self, previous: str) -> None:
        super().enter(previous)
        self._compliance.restart()

    def wheels_obstacle(self) -> str | None:
        return None if any(self._working()) else "no wheel in use can tilt +z; restore one first"

    def _working(self) -> list[bool]:
        """The first wheel that will do. If FDC drops it, the next takes over."""
        wheels = self.state.wheels
        able = [
            live and math.hypot(x, y) > _LEAST_SHARE_ACROSS_Z
            for (x, y, _), live in zip(wheels.table.unit_axes, wheels.live, strict=True)
        ]
        return [can and not any(able[:index]) for index, can in enumerate(able)]

    def _spin_up_axis(self, sun_body: Vector) -> Vector:
        return Z_AXIS

    def _needs_alignment(self) -> bool:
        limit = self.state.tables.of(OneWheelTable).align_deg * DEGREE
        return self.submode == ALIGNING or self.bias_offset > limit

    def _wheel_momenta(self, sun_body: Vector, rest: Sequence[float]) -> list[float]:
        table = self.state.tables.of(OneWheelTable)
        state, centre, working = self.state, self.momentum.body, self._working()
        if self.momentum.age_s >= state.tables.of(BiasTable).measure_s:
            self._compliance.learn(centre)
        offset, cone = self.bias_offset, table.cone_deg * DEGREE
        room = max(table.widest_sun_deg * DEGREE - offset, 0.0)
        # Each shot still to come may widen the cone by as much as it turns the bias.
        aim = max(room - offset, 0.0)
        momenta = cone_momenta(state, table, centre, min(cone, aim), working, rest)
        return [
            past_blind_spot(state, table, self._compliance, centre, min(cone, room), index, wanted)
            if works
            else wanted
            for index, (wanted, works) in enumerate(zip(momenta, working, strict=True))
        ]
