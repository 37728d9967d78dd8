"""WMAP's scan flown wholly by Basilisk's own modules: the yardstick of PRF-1 and PRF-5.

Dynamics run at 0.1 s. A tracker, an IMU, an unscented filter, guidance, control and seven
recorders run at the flight step. The controller is fed the truth, and the filter runs beside it
for its cost.
"""

import math
import time
from typing import Any

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    eulerRotation,
    inertial3D,
    inertialUKF,
    mrpFeedback,
    rwMotorTorque,
    stComm,
)
from Basilisk.simulation import (
    imuSensor,
    reactionWheelStateEffector,
    simpleNav,
    spacecraft,
    starTracker,
)
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeRW

DYNAMICS_STEP_S = 0.1

_CONE, _SPIN, _PRECESSION = map(math.radians, (22.5, 2.784, -0.1))
_INERTIA = np.diag([572.0, 580.0, 496.0])
_WHEEL_AXES = np.array(
    [[0.75**0.5, 0, -0.5], [-(0.1875**0.5), 0.75, -0.5], [-(0.1875**0.5), -0.75, -0.5]]
)
_WHEEL_INERTIA = 0.13
_TRACKER_NOISE = 1e-4
_IDENTITY = np.eye(3).ravel().tolist()
_START_MRP = [math.tan(_CONE / 4), 0.0, 0.0]
_START_RATE = [0.0, _PRECESSION * math.sin(_CONE), _SPIN + _PRECESSION * math.cos(_CONE)]


def fly_seconds(duration_s: float, flight_step_s: float) -> float:
    """The wall time of the flight alone, without its set-up."""
    return _Loop(flight_step_s).fly(duration_s)


class _Loop:
    def __init__(self, flight_step_s: float) -> None:
        self._simulation = simulation = SimulationBaseClass.SimBaseClass()
        process = simulation.CreateNewProcess("all")
        process.addTask(simulation.CreateNewTask("dynamics", macros.sec2nano(DYNAMICS_STEP_S)), 2)
        process.addTask(simulation.CreateNewTask("flight", macros.sec2nano(flight_step_s)), 1)
        self._logged: list[Any] = []
        self._add_vehicle()
        self._add_estimation()
        self._add_control(self._add_guidance())
        if flight_step_s > DYNAMICS_STEP_S:
            # The wheels run once more, to take up the new torques at once.
            self._each_cycle(self._wheels)
        self._logs = [self._each_cycle(message.recorder()) for message in self._logged]

    def fly(self, duration_s: float) -> float:
        self._simulation.InitializeSimulation()
        self._simulation.ConfigureStopTime(macros.sec2nano(duration_s))
        started = time.perf_counter()
        self._simulation.ExecuteSimulation()
        elapsed_s = time.perf_counter() - started
        mrp = np.array(self._logs[0].sigma_BN)
        mrp = mrp[len(mrp) // 2 :]
        cosine = 1 - 8 * np.square(mrp[:, :2]).sum(1) / (1 + np.square(mrp).sum(1)) ** 2
        if not np.abs(np.degrees(np.arccos(cosine) - _CONE)).max() < 0.25:
            raise RuntimeError("Basilisk's loop did not hold the scan")
        return elapsed_s

    def _each_cycle(self, model: Any) -> Any:
        self._simulation.AddModelToTask("flight", model)
        return model

    def _add_vehicle(self) -> None:
        self._spacecraft = vehicle = spacecraft.Spacecraft()
        vehicle.hub.mHub, vehicle.hub.IHubPntBc_B = 830.0, _INERTIA.tolist()
        vehicle.hub.sigma_BNInit, vehicle.hub.omega_BN_BInit = _START_MRP, _START_RATE
        self._factory = simIncludeRW.rwFactory()
        momenta = np.linalg.solve(_WHEEL_AXES.T, -_INERTIA @ _START_RATE)
        for axis, momentum in zip(_WHEEL_AXES.tolist(), momenta.tolist(), strict=True):
            rpm = momentum / _WHEEL_INERTIA / macros.RPM
            self._factory.create("custom", axis, Js=_WHEEL_INERTIA, u_max=0.35, Omega=rpm)
        self._wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self._factory.addToSpacecraft("wheels", self._wheels, vehicle)
        for model in (vehicle, self._wheels):
            self._simulation.AddModelToTask("dynamics", model)
        mass = messaging.VehicleConfigMsgPayload(ISCPntB_B=_INERTIA.ravel().tolist())
        self._mass_message = messaging.VehicleConfigMsg().write(mass)
        self._wheel_message = self._factory.getConfigMessage()
        self._logged += [vehicle.scStateOutMsg, self._wheels.rwSpeedOutMsg]

    def _sensor(self, model: Any) -> Any:
        model.scStateInMsg.subscribeTo(self._spacecraft.scStateOutMsg)
        return self._each_cycle(model)

    def _add_estimation(self) -> None:
        tracker, imu = self._sensor(starTracker.StarTracker()), self._sensor(imuSensor.ImuSensor())
        tracker.PMatrix = np.diag([_TRACKER_NOISE] * 3).tolist()
        tracker.setAMatrix([[0.0] * 3] * 3)
        imu.PMatrixGyro = np.diag([1e-6] * 3).tolist()
        reader = self._each_cycle(stComm.stComm())
        reader.dcm_BP = _IDENTITY
        reader.stSensorInMsg.subscribeTo(tracker.sensorOutMsg)

        ukf = self._each_cycle(inertialUKF.inertialUKF())
        ukf.alpha, ukf.beta, ukf.kappa, ukf.switchMag = 0.02, 2.0, 0.0, 1.2
        ukf.stateInit = _START_MRP + _START_RATE
        ukf.covarInit = np.diag(np.repeat([1e-4, 1e-6], 3)).ravel().tolist()
        ukf.qNoise = (1e-10 * np.eye(6)).ravel().tolist()
        self._measurement = inertialUKF.STMessage()
        self._measurement.noise = [_TRACKER_NOISE**2 / 4 * one for one in _IDENTITY]
        ukf.STDatasStruct.STMessages, ukf.STDatasStruct.numST = [self._measurement], 1
        ukf.STDatasStruct.STMessages[0].stInMsg.subscribeTo(reader.stAttOutMsg)
        self._gyro_message = messaging.AccDataMsg().write(messaging.AccDataMsgPayload())
        ukf.gyrBuffInMsg.subscribeTo(self._gyro_message)
        ukf.massPropsInMsg.subscribeTo(self._mass_message)
        ukf.rwParamsInMsg.subscribeTo(self._wheel_message)
        ukf.rwSpeedsInMsg.subscribeTo(self._wheels.rwSpeedOutMsg)
        # Basilisk complains if the first cycle reads a message that was never written.
        reader.stAttOutMsg.write(messaging.STAttMsgPayload())
        ukf.navStateOutMsg.write(messaging.NavAttMsgPayload())
        self._logged += [tracker.sensorOutMsg, imu.sensorOutMsg, ukf.navStateOutMsg]

    def _add_guidance(self) -> Any:
        """The module turns 3-2-1, so the scan's 3-1-3 takes two of them."""
        reference = self._each_cycle(inertial3D.inertial3D())
        reference.sigma_R0N = [0.0] * 3
        for roll, yaw_rate in ((_CONE, _PRECESSION), (0.0, _SPIN)):
            turning = self._each_cycle(eulerRotation.eulerRotation())
            turning.angleSet, turning.angleRates = [0.0, 0.0, roll], [yaw_rate, 0.0, 0.0]
            turning.attRefInMsg.subscribeTo(reference.attRefOutMsg)
            reference = turning
        self._logged.append(reference.attRefOutMsg)
        return reference.attRefOutMsg

    def _add_control(self, reference: Any) -> None:
        truth = self._sensor(simpleNav.SimpleNav())
        error = self._each_cycle(attTrackingError.attTrackingError())
        error.attNavInMsg.subscribeTo(truth.attOutMsg)
        error.attRefInMsg.subscribeTo(reference)
        feedback = self._each_cycle(mrpFeedback.mrpFeedback())
        feedback.K, feedback.P, feedback.Ki = 22.0, 80.0, -1.0
        feedback.guidInMsg.subscribeTo(error.attGuidOutMsg)
        feedback.vehConfigInMsg.subscribeTo(self._mass_message)
        feedback.rwSpeedsInMsg.subscribeTo(self._wheels.rwSpeedOutMsg)
        motors = self._each_cycle(rwMotorTorque.rwMotorTorque())
        motors.controlAxes_B = _IDENTITY
        motors.vehControlInMsg.subscribeTo(feedback.cmdTorqueOutMsg)
        for model in (feedback, motors):
            model.rwParamsInMsg.subscribeTo(self._wheel_message)
        self._wheels.rwMotorCmdInMsg.subscribeTo(motors.rwMotorTorqueOutMsg)
        self._logged.append(motors.rwMotorTorqueOutMsg)
