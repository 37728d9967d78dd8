"""The part `kalman`."""

from fsw.estimation.commands import FILTER_STARTED, RATE_SOURCE_CHANGED, ResetFilter, SetRateSource
from fsw.estimation.monitors.declarations import MONITORS
from fsw.estimation.packets import FilterStatus, SensorStatus
from fsw.estimation.rates.observer import RateTable
from fsw.estimation.tables import FilterTable, check_tuning
from fsw.part import Part
from fsw.vehicle import Vehicle


def _install(vehicle: Vehicle) -> None:
    # This brings in numpy, which the Safehold process and the ground's dictionary do without.
    from fsw.estimation.wiring import install

    install(vehicle)


PART = Part(
    _install,
    (
        *(FilterTable, RateTable, ResetFilter, SetRateSource),
        *(FilterStatus, SensorStatus, FILTER_STARTED, RATE_SOURCE_CHANGED),
    ),
    monitors=MONITORS,
    requires=("sun", "protection"),
    check=check_tuning,
)
