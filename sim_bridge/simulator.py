"""The simulated spacecraft, with any mix of devices: read them, move, and report the truth."""

import math

from hal.interface import HalError
from hal.records import Commands, Sample, device_kind
from sim_bridge.assembly import (
    Start,
    body_setup,
    build_devices,
    build_pressures,
    build_surroundings,
)
from sim_bridge.devices.base import Actuators, Loads
from sim_bridge.devices.delay import stretches
from sim_bridge.devices.kinds import COMMAND_VALUES
from sim_bridge.dynamics import BodyFactory, RigidBody
from sim_bridge.maths import ZERO, plus
from sim_bridge.truth import TruthParameters
from sim_bridge.world import World


class Simulator:
    """`columns` names the values that `advance` returns."""

    def __init__(
        self, truth: TruthParameters, start: Start, dynamics: BodyFactory = RigidBody
    ) -> None:
        groups = build_devices(truth, start)
        self.devices = {device.name: device for group in groups for device in group.devices}
        self._in_order = list(self.devices.values())
        self._command_sizes = {name: _command_size(name) for name in self.devices}
        self._actuators = [group for group in groups if isinstance(group, Actuators)]
        self._logged = [group for group in groups if group.columns]
        self._pressures = build_pressures(truth)
        setup, surroundings = body_setup(truth, start), build_surroundings(truth, start)
        self.world = World(dynamics, setup, truth.body.bending, start.epoch_s, surroundings)
        self.period_s = start.period_s
        self.tick = 0
        self.columns = [
            *(f"q_{axis}" for axis in "xyzw"),
            *(f"rate_{axis}_rad_s" for axis in "xyz"),
            *(f"rwa{index + 1}_nms" for index in range(len(setup.wheel_axes))),
            *(f"sun_{axis}" for axis in "xyz" if surroundings.has_sun),
            *(f"momentum_{axis}_nms" for axis in "xyz"),
            *surroundings.columns,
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

    def advance(self, commands: Commands) -> list[float]:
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
        return row

    def _check(self, commands: Commands) -> None:
        for name, values in commands.items():
            is_sound = len(values) == (self._command_sizes.get(name) or _command_size(name))
            for value in values:
                is_sound = is_sound and math.isfinite(value)
            if not is_sound:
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
                actuators.after_move(duration_s, world)


def _command_size(name: str) -> int | None:
    return COMMAND_VALUES.get(device_kind(name))
