"""SAMPEX in low orbit: a momentum wheel, torquer bars, a magnetometer and Sun sensors."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from hal.records import Commands
from sim_bridge.devices.sun_sensors import CoarseSunParameters
from sim_bridge.devices.wheel import Wheel, WheelParameters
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
        self._wheel = Wheel("rwa1", seed, truth.wheels, 0)
        self._bars = [
            TorquerBar(f"mtb{number}", seed, axis, truth.torquers.max_dipole_a_m2)
            for number, axis in enumerate(truth.torquers.axes, start=1)
        ]
        sensors = [
            Magnetometer("tam", seed, truth.tam, around),
            GraySunSensor("dss", seed, truth.dss),
            *(
                AlbedoEye(f"css{number}", seed, truth.css, normal, around)
                for number, normal in enumerate(truth.css.normals, start=1)
            ),
        ]
        world = World(dynamics(_setup(truth, start, wheel_at_bias)), start.epoch_s)
        super().__init__(world, [*sensors, self._wheel, *self._bars], start.period_s)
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
        world, around, wheel = self.world, self._environment, self._wheel
        (x, y, z), (u, v, w), (a, b, c) = around.position_gci, around.velocity_gci, around.field_gci
        row, dipole_body = [x, y, z, u, v, w, 0.0 if world.sunlit else 1.0, a, b, c], NOTHING
        for bar in self._bars:
            dipole = bar.dipole(commands.get(bar.name))
            dipole_body = plus(dipole_body, bar.axis, dipole)
            row.append(dipole)
        wheel_torque = wheel.net_torque(commands.get(wheel.name), world, self.period_s)
        world.move(self.period_s, [wheel_torque], around.torque(dipole_body))
        return tuple(row)


def _setup(truth: SampexTruth, start: Start, wheel_at_bias: bool) -> BodySetup:
    attitude = start.attitude or then(
        sun_frame(sun_direction(start.epoch_s)), euler_313(*start.euler_313_rad or _ARRAYS_ON_SUN)
    )
    inertia, wheel = truth.body.inertia_kg_m2, truth.wheels
    rate = vec(np.linalg.solve(inertia, start.momentum_nms).tolist())
    stored = [wheel.bias_nms if wheel_at_bias else 0.0]
    return BodySetup(inertia, wheel.axes, wheel.inertia_kg_m2, attitude, rate, stored)
