"""What all device models share, and the group that all the devices of one kind make."""

import sys
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from hal.plain_data import plain_data
from hal.records import Commands, Sample, Values
from sim_bridge.maths import Vec
from sim_bridge.noise import Noise
from sim_bridge.parameters import BodyParameters
from sim_bridge.world import World

_ANSWER = Sample(())


class Fault(NamedTuple):
    kind: str
    value: float = 1.0
    bit: int = 0


class Device:
    """By default it only answers. `full_scale` is its largest reading, in the unit of `bias`."""

    fault_kinds: ClassVar[tuple[str, ...]] = ("dead",)

    def __init__(self, name: str) -> None:
        self.name = sys.intern(name)
        self.full_scale = 1.0
        self.faults: dict[str, Fault] = {}

    def read(self, world: World) -> Sample | None:
        return None if "dead" in self.faults else _ANSWER


class Sensor(Device):
    """`measure` applies `bias`, since only the model knows its first axis.

    It is sampled in the first cycle, and then every `cycles_apart`.
    """

    fault_kinds: ClassVar[tuple[str, ...]] = ("dead", "frozen", "garbage", "bias")

    def __init__(self, name: str, seed: int) -> None:
        super().__init__(name)
        self.noise = Noise(seed, name)
        self.cycles_apart = 1
        self._cycles_to_wait = 0
        self._last: Sample | None = None
        self._last_at_s = 0.0

    @property
    def bias(self) -> float:
        fault = self.faults.get("bias")
        return fault.value if fault else 0.0

    def measure(self, world: World) -> Sample:
        raise NotImplementedError

    def garbage_values(self) -> Values:
        raise NotImplementedError

    def between_samples(self, last: Sample, since_s: float) -> Sample:
        """Most hold their last sample, and their time tag shows its age."""
        return Sample(last.values, last.valid, last.age_s + since_s)

    def read(self, world: World) -> Sample | None:
        if self._cycles_to_wait:
            self._cycles_to_wait -= 1
            if self._last is None or "dead" in self.faults:
                return None
            return self.between_samples(self._last, world.time_s - self._last_at_s)
        self._cycles_to_wait = self.cycles_apart - 1
        # A dead sensor still draws its noise, so that it comes back as it would have been.
        sample = self.measure(world)
        if self.faults:
            if "dead" in self.faults:
                return None
            if "frozen" in self.faults:
                sample = (self._last or sample)._replace(valid=True)
            elif "garbage" in self.faults:
                sample = Sample(self.garbage_values(), True, sample.age_s)
        self._last, self._last_at_s = sample, world.time_s
        return sample


class Installation(NamedTuple):
    """What a group is told of the run and the spacecraft that it is built for."""

    seed: int
    period_s: float
    body: BodyParameters


class Group:
    """All the devices of one kind. `columns` names the values that it adds to the truth log."""

    def __init__(self, devices: Sequence[Device], columns: Sequence[str] = ()) -> None:
        self.devices = list(devices)
        self.columns = list(columns)

    def sample_every(self, cycles: int) -> None:
        for device in self.devices:
            if isinstance(device, Sensor):
                device.cycles_apart = cycles

    def truth(self) -> tuple[float, ...]:
        """Asked when a cycle has been flown: the state at its start, or what was done in it."""
        return ()


@plain_data
class Loads:
    """What acts through one stretch: net on each rotor, and on the body in its own frame."""

    wheel_torques: list[float]
    torque: Vec
    dipole: Vec


class Actuators(Group):
    def command(self, commands: Commands) -> list[float]:
        """Take a cycle's commands. Returns the times in the cycle at which the loads change."""
        raise NotImplementedError

    def add_loads(self, loads: Loads, start_s: float, end_s: float, world: World) -> None:
        raise NotImplementedError

    def after_move(self, duration_s: float, world: World) -> None:
        """Called when the body has moved under those loads."""
