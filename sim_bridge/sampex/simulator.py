"""SAMPEX in low orbit: a momentum wheel, torquer bars, a magnetometer and Sun sensors."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from hal.records import Commands
from sim_bridge.devices.delay import CommandDelay, stretches
from sim_bridge.devices.sun_sensors import CoarseSunParameters
from sim_bridge.devices.wheel import WheelDrive, WheelParameters
from sim_bridge.dynamics import BodyFactory, BodySetup, RigidBody
from sim_bridge.maths import NOTHING, euler_313, plus, sun_frame, then, vec
from sim_bridge.parameters import BodyParameters, Section, Size
from sim_bridge.sampex.devices import (
    AlbedoEye,
    GraySunParameters,
    GraySunSensor,
    Magnetometer,
    MagnetometerParameters,
    TorquerBar,
    TorquerParameters,
)
from sim_bridge.sampex.environment import Environment, EnvironmentParameters
from sim_bridge.sampex.orbit import Orbit
from sim_bridge.simulator import Simulator, Start
from sim_bridge.sun import sun_direction
from sim_bridge.world import World

# From the RSR frame: +y on the Sun, and +z as near north as that allows.
_ARRAYS_ON_SUN = (0.0, math.pi / 2, 0.0)


class MomentumWheelParameters(WheelParameters):
    """`bias_nms` is what the wheel holds at the start of a scenario with no [initial]."""

    bias_nms: Size

    @model_validator(mode="after")
    def _one_wheel(self) -> Self:
        if len(self.axes) != 1:
            raise ValueError("axes: this spacecraft has one wheel")
        if self.bias_nms > self.max_momentum_nms:
            raise ValueError("bias_nms is above max_momentum_nms")
        return self


class SampexTruth(Section):
    body: BodyParameters
    environment: EnvironmentParameters
    wheels: MomentumWheelParameters
    torquers: TorquerParameters
    tam: MagnetometerParameters
    dss: GraySunParameters
    css: CoarseSunParameters


class SampexSimulator(Simulator):
    def __init__(
        self,
        truth: SampexTruth,
        start: Start,
        orbit: Orbit,
        wheel_at_bias: bool,
        dynamics: BodyFactory = RigidBody,
    ) -> None:
        seed = start.seed
        self._environment = around = Environment(truth.environment, orbit, truth.body.inertia_kg_m2)
        self._drive = WheelDrive(seed, truth.wheels, start.period_s)
        self._bar_delay = CommandDelay(truth.torquers.command_delay_cycles, start.period_s)
        self._bars = [
            TorquerBar(f"mtb{number}", seed, axis, truth.torquers.max_dipole_a_m2)
            for number, axis in enumerate(truth.torquers.axes, start=1)
        ]
        sensors = [
            Magnetometer("tam", seed, truth.tam, around, self._bars),
            GraySunSensor("dss", seed, truth.dss),
            *(
                AlbedoEye(f"css{index + 1}", seed, truth.css, index, around)
                for index in range(len(truth.css.normals))
            ),
        ]
        setup = _setup(truth, start, wheel_at_bias)
        world = World(dynamics, setup, truth.body.bending, start.epoch_s)
        super().__init__(world, [*sensors, *self._drive.wheels, *self._bars], start.period_s)
        around.update(world)

    @property
    def columns(self) -> list[str]:
        return [
            *super().columns,
            *(f"pos_{axis}_m" for axis in "xyz"),
            *(f"vel_{axis}_m_s" for axis in "xyz"),
            "eclipse",
            *(f"field_{axis}_t" for axis in "xyz"),
            *(f"{bar.name}_a_m2" for bar in self._bars),
        ]

    def advance(self, commands: Commands) -> tuple[float, ...]:
        truth = super().advance(commands)
        self._environment.update(self.world)
        return truth

    def _move(self, commands: Commands) -> tuple[float, ...]:
        world, around, drive, delay = self.world, self._environment, self._drive, self._bar_delay
        (x, y, z), (u, v, w), (a, b, c) = around.position_gci, around.velocity_gci, around.field_gci
        row = [x, y, z, u, v, w, 0.0 if world.sunlit else 1.0, a, b, c]
        mean_dipoles = [0.0] * len(self._bars)
        drive.command(commands)
        delay.take(commands)
        for start_s, end_s in stretches([drive.delay.switch_s, delay.switch_s], self.period_s):
            in_force, dipole_body = delay.in_force(start_s), NOTHING
            for index, bar in enumerate(self._bars):
                bar.command(in_force.get(bar.name))
                dipole_body = plus(dipole_body, bar.axis, bar.dipole)
                mean_dipoles[index] += bar.dipole * ((end_s - start_s) / self.period_s)
            world.move(end_s - start_s, drive.torques(start_s, world), around.torque(dipole_body))
        return tuple(row + mean_dipoles)


def _setup(truth: SampexTruth, start: Start, wheel_at_bias: bool) -> BodySetup:
    attitude = start.attitude or then(
        sun_frame(sun_direction(start.epoch_s)), euler_313(*start.euler_313_rad or _ARRAYS_ON_SUN)
    )
    inertia, wheel = truth.body.inertia_kg_m2, truth.wheels
    rate = vec(np.linalg.solve(inertia, start.momentum_nms).tolist())
    stored = [wheel.bias_nms if wheel_at_bias else 0.0]
    return BodySetup(inertia, wheel.axes, wheel.inertia_kg_m2, attitude, rate, stored)
