"""What all of WMAP's own laws assume."""

from fsw.axes import AxesTable
from fsw.maths.vectors import Z_AXIS
from fsw.services.rules import require
from fsw.services.tables import Tables


def require_sun_on_z(tables: Tables) -> None:
    require(tables.of(AxesTable).sun == Z_AXIS, "axes.sun_axis", "WMAP's own modes need it on +z")
