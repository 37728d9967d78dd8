"""The part `lab`: a laboratory, whose frame takes the place of GCI. It has no Sun and no orbit."""

from functools import cached_property

from fsw.environment.orbit import EphemerisTable
from fsw.maths.matrices import Matrix
from fsw.maths.vectors import Vector, cross, norm, scale, unit
from fsw.part import Part
from fsw.services.rules import require
from fsw.services.tables import Tables
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# With less of the field than this across gravity, it gives no heading.
_LEAST_HORIZONTAL = 0.05


class LabTable(Table, name="lab"):
    """Gravity and the room's field, in the laboratory's frame. By default z is up."""

    gravity_m_s2: Vector = real(
        "It points down", "m/s^2", -100, 100, shape=(3,), default=(0.0, 0.0, -9.81)
    )
    field_nt: Vector = real(
        "Its horizontal part is north; the filter learns its strength and dip",
        "nT",
        -1e6,
        1e6,
        shape=(3,),
    )

    def check(self) -> None:
        require(norm(self.gravity_m_s2) > 1, "gravity_m_s2", "is under 1 m/s^2; is it in g?")
        horizontal = norm(cross(unit(self.field_nt), unit(self.gravity_m_s2)))
        require(horizontal > _LEAST_HORIZONTAL, "field_nt", "needs a horizontal part, for north")

    @cached_property
    def east_north_up(self) -> Matrix:
        up = unit(scale(self.gravity_m_s2, -1.0))
        east = unit(cross(self.field_nt, up))
        return (east, cross(up, east), up)


def _check(tables: Tables) -> None:
    require(EphemerisTable not in tables, "lab", "a laboratory has no ephemeris; keep one of them")


PART = Part(lambda vehicle: None, (LabTable,), check=_check)
