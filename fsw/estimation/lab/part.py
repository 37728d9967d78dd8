"""The part `lab_filter`, which comes with the Kalman filter in a laboratory."""

from fsw.devices.accelerometer import AccelerometerTable
from fsw.estimation.lab.table import LabFilterStatus, LabFilterTable
from fsw.part import Part
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle


def _install(vehicle: Vehicle) -> None:
    # This brings in numpy, as the filter itself does.
    from fsw.estimation.lab.references import install

    install(vehicle)


def _warnings(tables: Tables) -> list[str]:
    if AccelerometerTable in tables:
        return []
    return ["there is no table acc, and without gravity only a tracker could give an attitude"]


PART = Part(_install, (LabFilterTable, LabFilterStatus), warnings=_warnings)
