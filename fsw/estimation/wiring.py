"""Puts the Kalman estimator, its monitors and its packets into a vehicle's cycle."""

from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.housekeeping import filter_status, sensor_status
from fsw.estimation.monitors.declarations import THRUSTER_RESPONSE
from fsw.estimation.monitors.gyros import GyroMonitors
from fsw.estimation.monitors.optics import OpticsMonitors
from fsw.estimation.monitors.symptoms import patch_symptoms
from fsw.estimation.monitors.thrusters import ThrusterMonitor
from fsw.estimation.packets import FilterStatus, SensorStatus
from fsw.vehicle import Vehicle


def install(vehicle: Vehicle) -> None:
    services, estimator = vehicle.services, vehicle.share(KalmanEstimator(vehicle))
    vehicle.estimator = estimator.update
    services.fdc.watch(GyroMonitors(estimator).measures())
    services.fdc.watch(OpticsMonitors(estimator).measures())
    if "thrusters" in vehicle.part_names:
        thruster_monitor = ThrusterMonitor(estimator)
        services.fdc.watch({THRUSTER_RESPONSE: thruster_monitor.measure})
        services.fdc.respond_with({"shut_valve": thruster_monitor.shut_valve})
    services.trial.symptoms += patch_symptoms(estimator)
    services.housekeeping.offer(FilterStatus, lambda: filter_status(estimator))
    services.housekeeping.offer(SensorStatus, lambda: sensor_status(estimator))
