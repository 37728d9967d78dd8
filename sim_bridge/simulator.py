"""The simulated spacecraft, with any mix of devices: read them, move, and report the truth."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hal.interface import HalError
from hal.records import Commands, Sample, device_kind
from sim_bridge.devices.base import Actuators, Group, Installation, Loads
from sim_bridge.devices.delay import stretches
from sim_bridge.devices.kinds import ACTUATORS, COMMAND_VALUES, SENSORS
from sim_bridge.devices.wheel import WheelParameters
from sim_bridge.dynamics import BodyFactory, BodySetup, RigidBody
from sim_bridge.environment.laboratory import Laboratory, from_level
from sim_bridge.environment.low_orbit import FULL, EnvironmentParameters, LowOrbit, SimpleLowOrbit
from sim_bridge.environment.orbit import Orbit
from sim_bridge.environment.pressure import Pressure, Shield, Surfaces
from sim_bridge.environment.sun import sun_direction
from sim_bridge.environment.surroundings import Surroundings
from sim_bridge.maths import ZERO, Quat, Vec, compose, euler_313, plus, sun_frame, vec
from sim_bridge.parameters import SampledSection
from sim_bridge.truth import TruthParameters
from sim_bridge.world import World


class Start(NamedTuple):
    """How a run begins. The attitude is `attitude` in GCI, or else `euler_313_rad` in RSR.

    In a laboratory those angles are from level, at zero yaw.
    The body turns at `rate_rad_s`, or else with `momentum_nms`. The wheels hold
    `wheel_momenta_nms`: none if it is empty, and their `bias_nms` if it is None.
    """

    epoch_s: float
    seed: int
    period_s: float
    attitude: Quat | None = None
    euler_313_rad: Vec = ZERO
    momentum_nms: Vec = ZERO
    rate_rad_s: Vec | None = None
    wheel_momenta_nms: Sequence[float] | None = None
    orbit: Orbit | None = None


class Simulator:
    """`columns` names the values that `advance` returns."""

    def __init__(
        self, truth: TruthParameters, start: Start, dynamics: BodyFactory = RigidBody
    ) -> None:
        groups = _groups(truth, Installation(start.seed, start.period_s, truth.body))
        self.devices = {device.name: device for group in groups for device in group.devices}
        self._in_order = list(self.devices.values())
        self._command_sizes = {name: _command_size(name) for name in self.devices}
        self._actuators = [group for group in groups if isinstance(group, Actuators)]
        self._logged = [group for group in groups if group.columns]
        self._pressures = _pressures(truth)
        setup, around = _setup(truth, start), _surroundings(truth, start)
        self.world = World(dynamics, setup, truth.body.bending, start.epoch_s, around)
        self.period_s = start.period_s
        self.tick = 0
        self.columns = [
            *(f"q_{axis}" for axis in "xyzw"),
            *(f"rate_{axis}_rad_s" for axis in "xyz"),
            *(f"rwa{index + 1}_nms" for index in range(len(setup.wheel_axes))),
            *(f"sun_{axis}" for axis in "xyz" if around.has_sun),
            *(f"momentum_{axis}_nms" for axis in "xyz"),
            *around.columns,
            *(column for group in groups for column in group.columns),
        ]

    def read(self) -> dict[str, Sample]:
        """Sample every device. Call it once a cycle, since it draws noise."""
        world = self.world
        samples = {}
        for device in self._in_order:
            if (sample := device.read(world)) is not None:
                samples[device.name] = sample
        return samples

    def advance(self, commands: Commands) -> tuple[float, ...]:
        """Run one cycle. Returns the truth at its start, and what the actuators did in it."""
        self._check(commands)
        world = self.world
        row = [*world.attitude, *world.rate, *world.wheel_momenta]
        if world.surroundings.has_sun:
            row.extend(world.sun_gci)
        row.extend(world.body.momentum_gci)
        row.extend(world.surroundings.truth())
        self._move(commands)
        for group in self._logged:
            row.extend(group.truth())
        self.tick += 1
        world.end_cycle(self.tick * self.period_s)
        return tuple(row)

    def _check(self, commands: Commands) -> None:
        for name, values in commands.items():
            size = self._command_sizes.get(name) or _command_size(name)
            if len(values) != size or not all(math.isfinite(value) for value in values):
                raise HalError(
                    f"the flight software sent {name!r} a command it cannot take: {values}"
                )

    def _move(self, commands: Commands) -> None:
        """The cycle is cut wherever an actuator changes, and each stretch has constant torques."""
        world, pressure_torque = self.world, ZERO
        for pressure in self._pressures:
            pressure_torque = plus(pressure_torque, pressure.torque(world))
        edges_s: list[float] = []
        for actuators in self._actuators:
            edges_s += actuators.command(commands)
        for start_s, end_s in stretches(edges_s, self.period_s):
            loads, duration_s = Loads([], pressure_torque, ZERO), end_s - start_s
            for actuators in self._actuators:
                actuators.add_loads(loads, start_s, end_s, world)
            outside = world.surroundings.torque(loads.dipole, world.body, duration_s)
            world.move(duration_s, loads.wheel_torques, plus(loads.torque, outside))
            for actuators in self._actuators:
                actuators.account(duration_s, world)


def _groups(truth: TruthParameters, installation: Installation) -> list[Group]:
    groups: list[Group] = []
    for kind in SENSORS + ACTUATORS:
        parameters = getattr(truth, kind.section)
        if isinstance(parameters, kind.parameters):
            groups.append(kind.build(parameters, installation))
            if isinstance(parameters, SampledSection):
                cycles = round(parameters.sample_period_s / installation.period_s)
                groups[-1].sample_every(max(cycles, 1))
    return groups


def _pressures(truth: TruthParameters) -> list[Pressure]:
    pressures: list[Pressure] = []
    if truth.solar is not None:
        pressures.append(Shield(truth.solar))
    if truth.surfaces is not None:
        pressures.append(Surfaces(truth.surfaces, truth.body.mass_centre_m))
    return pressures


def _surroundings(truth: TruthParameters, start: Start) -> Surroundings:
    if truth.lab is not None:
        return Laboratory(truth.lab, truth.body, start.period_s)
    if start.orbit is None:
        return Surroundings()
    parameters = truth.environment or EnvironmentParameters()
    if parameters.detail == FULL:
        return LowOrbit(parameters, start.orbit, truth.body.inertia_kg_m2, start.seed)
    return SimpleLowOrbit(parameters, start.orbit, truth.body.inertia_kg_m2, start.seed)


def _setup(truth: TruthParameters, start: Start) -> BodySetup:
    turned = euler_313(*start.euler_313_rad)
    if truth.lab is not None:
        attitude = start.attitude or from_level(truth.lab.gravity_m_s2, truth.lab.up_axis, turned)
    else:
        attitude = start.attitude or compose(sun_frame(sun_direction(start.epoch_s)), turned)
    inertia = truth.body.inertia_kg_m2
    rate = start.rate_rad_s or vec(np.linalg.solve(inertia, start.momentum_nms).tolist())
    wheels: WheelParameters | None = getattr(truth, "wheels", None)
    if wheels is None:
        if start.wheel_momenta_nms:
            raise ValueError("initial.wheel_momenta_nms: this spacecraft has no wheels")
        return BodySetup(inertia, [], 0.0, attitude, rate, [])
    return BodySetup(
        inertia, wheels.axes, wheels.inertia_kg_m2, attitude, rate, _wheel_momenta(wheels, start)
    )


def _wheel_momenta(wheels: WheelParameters, start: Start) -> list[float]:
    given, count = start.wheel_momenta_nms, len(wheels.axes)
    if not given:
        return [wheels.bias_nms if given is None else 0.0] * count
    if len(given) != count or any(abs(each) > wheels.max_momentum_nms for each in given):
        raise ValueError(
            f"initial.wheel_momenta_nms: needs one number for each of {count} wheels,"
            f" of at most {wheels.max_momentum_nms:g} either way"
        )
    return list(given)


def _command_size(name: str) -> int | None:
    return COMMAND_VALUES.get(device_kind(name))
