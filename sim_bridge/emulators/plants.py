"""A plant behind an emulated rig, in lockstep or in real time.

`carried` names the devices that have no emulator, whose samples and commands go with the frames.
"""

import gc
import time
from collections.abc import Callable, Collection

from hal.interface import HalError, Plant
from hal.records import ActuatorFrame, Sample, SensorFrame
from hal.serial import umbilical
from sim_bridge.emulators.rig import EmulatedRig
from sim_bridge.emulators.umbilical import UmbilicalEmulator

# The truth goes on alone once a closing message is this many cycles overdue.
_GRACE_CYCLES = 0.5
_IDLE_STREAM_INTERVAL_S = 0.1
_FAREWELL_CYCLES, _LEAST_FAREWELL_S = 3, 1.0
_SAFE_STOP_S = 0.5


class LockstepPlant:
    """For the bridge to serve. In place of an emulated device's sample goes its roll call."""

    def __init__(self, plant: Plant, rig: EmulatedRig, carried: Collection[str]) -> None:
        self.period_s = plant.period_s
        self._plant = plant
        self._rig = rig
        self._carried = carried

    def sense(self) -> SensorFrame | None:
        frame = self._plant.sense()
        if frame is None:
            return None
        roll_call = {n: Sample((size,)) for n, size in self._rig.present(frame.samples).items()}
        return frame._replace(samples=_carried_samples(frame, self._carried) | roll_call)

    def act(self, frame: ActuatorFrame) -> None:
        self._plant.act(_with_emulated_commands(frame, self._rig, self._carried))


def serve_in_real_time(
    plant: Plant, rig: EmulatedRig, carried: Collection[str], is_flying: Callable[[], bool]
) -> None:
    """The scenario starts with the flight software's first cycle, and then waits for nothing.

    Each step follows the flight software's commands, so the two clocks cannot drift apart.
    """
    link = rig.polled[umbilical.NAME]
    assert isinstance(link, UmbilicalEmulator)
    # A full collection of all that has been imported would outlast a fast cycle's timeouts.
    gc.freeze()
    with rig.changed:
        while (frame := plant.sense()) is not None:
            rig.present(frame.samples)
            link.offer(frame._replace(samples=_carried_samples(frame, carried)))
            while (left_s := _until_step_s(link, frame.tick, plant.period_s)) > 0:
                if not is_flying():
                    raise HalError("the flight software stopped before the scenario's end")
                if not rig.changed.wait_for(link.take_news, left_s) and link.wanted_tick is None:
                    rig.stream(frame.samples)
            plant.act(_with_emulated_commands(link.take(), rig, carried))
        link.offer(None)
        farewell_s = max(_FAREWELL_CYCLES * plant.period_s, _LEAST_FAREWELL_S)
        rig.changed.wait_for(lambda: link.told_of_end, farewell_s)
    # The devices stay to acknowledge the flight software's last commands.
    time.sleep(_SAFE_STOP_S)


def _until_step_s(link: UmbilicalEmulator, tick: int, period_s: float) -> float:
    if link.wanted_tick is None:
        return _IDLE_STREAM_INTERVAL_S
    if tick < link.wanted_tick:
        return 0.0
    cycles = tick - link.wanted_tick + 1 + _GRACE_CYCLES
    return link.heard_at_s + cycles * period_s - time.monotonic()


def _carried_samples(frame: SensorFrame, carried: Collection[str]) -> dict[str, Sample]:
    return {name: sample for name, sample in frame.samples.items() if name in carried}


def _with_emulated_commands(
    frame: ActuatorFrame, rig: EmulatedRig, carried: Collection[str]
) -> ActuatorFrame:
    commands = {name: values for name, values in frame.commands.items() if name in carried}
    return frame._replace(commands=commands | rig.take_commands())
