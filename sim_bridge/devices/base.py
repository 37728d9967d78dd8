"""What all device models share: a name, a noise stream and injected faults."""

import sys
from typing import ClassVar, NamedTuple

from hal.records import Sample, Values
from sim_bridge.noise import Noise
from sim_bridge.world import World

_ANSWER = Sample(())


class Fault(NamedTuple):
    kind: str
    value: float = 1.0
    bit: int = 0


class Device:
    fault_kinds: ClassVar[tuple[str, ...]] = ("dead",)

    def __init__(self, name: str, seed: int) -> None:
        self.name = sys.intern(name)
        self.noise = Noise(seed, name)
        self.faults: dict[str, Fault] = {}

    def measure(self, world: World) -> Sample:
        return _ANSWER

    def read(self, world: World) -> Sample | None:
        # A dead device still draws its noise, so that it comes back as it would have been.
        sample = self.measure(world)
        return None if "dead" in self.faults else sample


class Sensor(Device):
    """`measure` applies `bias`, since only the model knows its first axis."""

    fault_kinds: ClassVar[tuple[str, ...]] = ("dead", "frozen", "garbage", "bias")
    _last: Sample | None = None

    @property
    def bias(self) -> float:
        fault = self.faults.get("bias")
        return fault.value if fault else 0.0

    def wild_values(self) -> Values:
        raise NotImplementedError

    def read(self, world: World) -> Sample | None:
        sample = self.measure(world)
        if self.faults:
            if "dead" in self.faults:
                return None
            if "frozen" in self.faults:
                sample = (self._last or sample)._replace(valid=True)
            elif "garbage" in self.faults:
                sample = Sample(self.wild_values(), True, sample.age_s)
        self._last = sample
        return sample
