"""The part `field_filter`, which comes with the Kalman filter, a magnetometer and an ephemeris."""

from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.estimation.orbit.table import FIELD_GATED, FieldFilterStatus, FieldFilterTable
from fsw.part import Part
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle


def _install(vehicle: Vehicle) -> None:
    # This brings in numpy, as the filter itself does.
    from fsw.estimation.orbit.references import install

    install(vehicle)


def _warnings(tables: Tables) -> list[str]:
    eyes = tables.of(CoarseSunTable)
    if eyes.albedo or not eyes.eyes:
        return []
    return ["css.albedo is 0, so the Earth's light would be blamed on the eyes; 0.3 is usual"]


PART = Part(
    _install, (FieldFilterTable, FieldFilterStatus), monitors=(FIELD_GATED,), warnings=_warnings
)
