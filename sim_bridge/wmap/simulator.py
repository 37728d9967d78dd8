"""WMAP at L2: gyros, trackers, Sun sensors, wheels and thrusters, under solar pressure."""

import numpy as np

from hal.records import Commands
from sim_bridge.devices.base import Device
from sim_bridge.devices.delay import stretches
from sim_bridge.devices.gyro import Gyro, GyroParameters
from sim_bridge.devices.sun_sensors import (
    CoarseSunEye,
    CoarseSunParameters,
    DigitalSunParameters,
    DigitalSunSensor,
)
from sim_bridge.devices.thrusters import Propulsion, ThrusterParameters
from sim_bridge.devices.tracker import Tracker, TrackerParameters
from sim_bridge.devices.wheel import WheelDrive, WheelParameters
from sim_bridge.dynamics import BodyFactory, BodySetup, RigidBody
from sim_bridge.maths import NOTHING, Vec, cross, euler_313, plus, sun_frame, then, vec
from sim_bridge.parameters import BodyParameters, Number, Section, Size, Triple
from sim_bridge.simulator import Simulator, Start
from sim_bridge.sun import sun_direction
from sim_bridge.world import World

_DAY_S = 86400.0


class SolarPressure(Section):
    """The force and pinwheel torque with the Sun on +z, and where the force acts."""

    force_n: Size
    centre_m: Triple
    pinwheel_nms_day: Number


class WmapTruth(Section):
    body: BodyParameters
    solar: SolarPressure
    wheels: WheelParameters
    thrusters: ThrusterParameters
    gyros: GyroParameters
    trackers: TrackerParameters
    dss: DigitalSunParameters
    css: CoarseSunParameters


class WmapSimulator(Simulator):
    def __init__(self, truth: WmapTruth, start: Start, dynamics: BodyFactory = RigidBody) -> None:
        seed = start.seed
        self._solar = truth.solar
        self._gyros = [
            Gyro(f"tara{index + 1}", seed, truth.gyros, index, start.period_s)
            for index in range(len(truth.gyros.units))
        ]
        self._drive = WheelDrive(seed, truth.wheels, start.period_s)
        self._propulsion = Propulsion(seed, truth.thrusters, truth.body, start.period_s)
        sensors = [*self._gyros, *_optics(truth, seed)]
        actuators = [*self._drive.wheels, *self._propulsion.devices]
        world = World(dynamics, _setup(truth, start), truth.body.bending, start.epoch_s)
        super().__init__(world, [*sensors, *actuators], start.period_s)
        axes = np.array([axis for gyro in self._gyros for axis in gyro.axes]).reshape(-1, 3)
        self._drift_to_body = [vec(row) for row in np.linalg.pinv(axes).T]

    @property
    def columns(self) -> list[str]:
        return [
            *super().columns,
            *(f"drift_{axis}_rad_s" for axis in "xyz"),
            *(f"delta_v_{axis}_m_s" for axis in "xyz"),
            "fuel_used_kg",
            *(f"{thruster.name}_s" for thruster in self._propulsion.thrusters),
        ]

    def _move(self, commands: Commands) -> tuple[float, ...]:
        world, drive, propulsion = self.world, self._drive, self._propulsion
        before = (*self._gyro_drift(), *propulsion.delta_v_gci, propulsion.fuel_used_kg)
        solar_torque = self._solar_torque()
        drive.command(commands)
        propulsion.command(commands)
        edges_s = propulsion.edges_s()
        edges_s.append(drive.delay.switch_s)
        for start_s, end_s in stretches(edges_s, self.period_s):
            torque, attitude = solar_torque, world.body.attitude
            burning = propulsion.burning((start_s + end_s) / 2)
            for thruster in burning:
                torque = plus(torque, thruster.torque)
            world.move(end_s - start_s, drive.torques(start_s, world), torque)
            if burning:
                propulsion.account(burning, end_s - start_s, attitude, world.body.attitude)
        return before + propulsion.on_times_s

    def _solar_torque(self) -> Vec:
        """The shield is a flat absorber, so both parts go with its projected area."""
        solar, sun = self._solar, self.world.sun_body
        facing = abs(sun[2])
        pinwheel = (0.0, 0.0, facing * solar.pinwheel_nms_day / _DAY_S)
        return plus(pinwheel, cross(solar.centre_m, sun), -facing * solar.force_n)

    def _gyro_drift(self) -> Vec:
        drift, weights = NOTHING, iter(self._drift_to_body)
        for gyro in self._gyros:
            for channel in gyro.drift:
                drift = plus(drift, next(weights), channel)
        return drift


def _optics(truth: WmapTruth, seed: int) -> list[Device]:
    trackers = [
        Tracker(f"ast{index + 1}", seed, truth.trackers, index)
        for index in range(len(truth.trackers.q_tracker_from_body))
    ]
    dss = [DigitalSunSensor("dss", seed, truth.dss)] if truth.dss.q_head_from_body else []
    eyes = [
        CoarseSunEye(f"css{index + 1}", seed, truth.css, index)
        for index in range(len(truth.css.normals))
    ]
    return [*trackers, *dss, *eyes]


def _setup(truth: WmapTruth, start: Start) -> BodySetup:
    attitude = start.attitude or then(
        sun_frame(sun_direction(start.epoch_s)), euler_313(*start.euler_313_rad or NOTHING)
    )
    inertia, wheels = truth.body.inertia_kg_m2, truth.wheels
    rate = vec(np.linalg.solve(inertia, start.momentum_nms).tolist())
    at_rest = [0.0] * len(wheels.axes)
    return BodySetup(inertia, wheels.axes, wheels.inertia_kg_m2, attitude, rate, at_rest)
