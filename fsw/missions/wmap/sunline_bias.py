"""The sun-line bias (O'Donnell et al.)."""

from functools import cached_property

from fsw.maths.quaternions import Quaternion, compose, from_rotation, to_rotation
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add, limit_norm, norm, subtract
from fsw.modes.pointing import FrameBias, Pointing
from fsw.part import Part
from fsw.services.context import Services
from fsw.services.rules import require, require_unit
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command, Table
from tlm_cmd.fields import real


class SunlineBiasTable(Table, name="sunline_bias", deliberate=True):
    """A small turn of the whole RSR frame, which lets solar pressure trim the orbit."""

    quaternion: Quaternion = real("From the RSR frame to the biased one", "", -1, 1, shape=(4,))
    max_deg: float = real("The largest bias allowed", "deg", 0, 10)
    rate_deg_s: float = real("How fast a new bias is eased in", "deg/s", 1e-6, 1)

    def check(self) -> None:
        require_unit("quaternion", [self.quaternion])
        angle_deg = norm(to_rotation(self.quaternion)) / DEGREE
        require(
            angle_deg <= self.max_deg, "quaternion", f"turns {angle_deg:.3g} deg, more than max_deg"
        )

    @cached_property
    def rotation(self) -> Vector:
        return to_rotation(self.quaternion)


class SetSunlineBias(Command, name="set_sunline_bias", service=130, subtype=12):
    """Set the `sunline_bias` table's quaternion."""

    quaternion: Quaternion = real("From the RSR frame to the biased one", "", -1, 1, shape=(4,))


class SunlineBias(FrameBias):
    """b += sat(b_table - b, rate dt): the bias in use moves straight to the table's."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._eased = ZERO
        services.commands.handle(SetSunlineBias, self._set)

    @property
    def rotation(self) -> Vector:
        return self._services.tables.of(SunlineBiasTable).rotation

    def applied_to(self, q_rsr_from_gci: Quaternion, plan_is_running: bool) -> Quaternion:
        table: SunlineBiasTable = self._services.tables[SunlineBiasTable]
        if not plan_is_running:
            # A plan that starts from the estimate has no jump to ease.
            self._eased = table.rotation
        elif self._eased != table.rotation:
            most = table.rate_deg_s * DEGREE * self._services.clock.step_s
            self._eased = add(self._eased, limit_norm(subtract(table.rotation, self._eased), most))
        if self._eased == ZERO:
            return q_rsr_from_gci
        return compose(from_rotation(self._eased), q_rsr_from_gci)

    def _set(self, command: SetSunlineBias) -> None:
        table = self._services.tables.of(SunlineBiasTable)
        self._services.table_service.swap_in(table.replace({"quaternion": command.quaternion}))


def _install(vehicle: Vehicle) -> None:
    vehicle.the(Pointing).bias = SunlineBias(vehicle.services)


PART = Part(_install, (SunlineBiasTable, SetSunlineBias), requires=("pointing",))
