"""The part `kalman`."""

from fsw.estimation import gyro_monitors, optics_monitors
from fsw.estimation.attitude import FILTER_STARTED, ResetFilter
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.measurements import FilterTable
from fsw.estimation.packets import FilterStatus, SensorStatus, filter_status, sensor_status
from fsw.estimation.rate_observer import RateTable
from fsw.estimation.rates import RATE_SOURCE_CHANGED, SetRateSource
from fsw.estimation.symptoms import patch_symptoms
from fsw.estimation.thruster_monitor import THRUSTER_RESPONSE, ThrusterMonitor
from fsw.part import Part
from fsw.vehicle import Vehicle


def _install(vehicle: Vehicle) -> None:
    services, estimator = vehicle.services, vehicle.share(KalmanEstimator(vehicle))
    vehicle.estimator = estimator.update
    services.fdc.watch(gyro_monitors.GyroMonitors(estimator).measures())
    services.fdc.watch(optics_monitors.OpticsMonitors(estimator).measures())
    if "thrusters" in vehicle.part_names:
        thruster_monitor = ThrusterMonitor(estimator)
        services.fdc.watch({THRUSTER_RESPONSE: thruster_monitor.measure})
        services.fdc.respond_with({"shut_valve": thruster_monitor.shut_valve})
    services.trial.symptoms += patch_symptoms(estimator)
    services.housekeeping.offer(FilterStatus, lambda: filter_status(estimator))
    services.housekeeping.offer(SensorStatus, lambda: sensor_status(estimator))


PART = Part(
    _install,
    (
        *(FilterTable, RateTable, ResetFilter, SetRateSource),
        *(FilterStatus, SensorStatus, FILTER_STARTED, RATE_SOURCE_CHANGED),
    ),
    monitors=(*gyro_monitors.MONITORS, *optics_monitors.MONITORS, THRUSTER_RESPONSE),
    needs=("sun", "protection"),
)
