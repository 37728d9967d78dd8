"""What every simulated spacecraft does: read its devices, move, and report the truth."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hal.interface import HalError
from hal.records import MAX_DEVICES, Commands, Sample, device_kind
from sim_bridge.devices.base import Device
from sim_bridge.maths import NOTHING, Quat, Vec
from sim_bridge.world import World

_COMMAND_VALUES = {"rwa": 2, "rem": 1, "valve": 1, "mtb": 1}


class Start(NamedTuple):
    """How a run begins. With no attitude given, the arrays are on the Sun."""

    epoch_s: float
    seed: int
    period_s: float
    attitude: Quat | None = None
    euler_313_rad: Vec | None = None
    momentum_nms: Vec = NOTHING


class Simulator:
    """Subclasses give `_move`, and add columns of their own to the truth."""

    def __init__(self, world: World, devices: Sequence[Device], period_s: float) -> None:
        self.world = world
        self.devices = {device.name: device for device in devices}
        self.period_s = period_s
        self.tick = 0

    @property
    def columns(self) -> list[str]:
        """The names of the values that `advance` returns."""
        wheels = range(1, len(self.world.body.wheel_momenta) + 1)
        return [
            *(f"q_{axis}" for axis in "xyzw"),
            *(f"rate_{axis}_rad_s" for axis in "xyz"),
            *(f"rwa{number}_nms" for number in wheels),
            *(f"sun_{axis}" for axis in "xyz"),
            *(f"momentum_{axis}_nms" for axis in "xyz"),
        ]

    def read(self) -> dict[str, Sample]:
        """Sample every device. Call it once a cycle, since it draws noise."""
        world = self.world
        samples = {}
        for name, device in self.devices.items():
            if (sample := device.read(world)) is not None:
                samples[name] = sample
        return samples

    def advance(self, commands: Commands) -> tuple[float, ...]:
        """Run one cycle. Returns the truth at its start, and what the actuators did in it."""
        _check(commands)
        world, body = self.world, self.world.body
        state = (
            *body.attitude,
            *body.rate,
            *body.wheel_momenta,
            *world.sun_gci,
            *body.momentum_gci,
        )
        extra = self._move(commands)
        self.tick += 1
        world.end_cycle(self.tick * self.period_s)
        return state + extra

    def _move(self, commands: Commands) -> tuple[float, ...]:
        raise NotImplementedError


@lru_cache(maxsize=MAX_DEVICES)
def _values_taken_by(name: str) -> int | None:
    return _COMMAND_VALUES.get(device_kind(name))


def _check(commands: Commands) -> None:
    for name, values in commands.items():
        if len(values) != _values_taken_by(name) or not all(abs(v) < math.inf for v in values):
            raise HalError(f"the flight software sent {name!r} a command it cannot take: {values}")
