"""The test on a rig, in one run: the pulses, and then any rocking by hand."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from hal.serial import umbilical
from sunline.analyse.hardware import Hardware
from sunline.analyse.polarity.stages import Driver, Recorded, Stage, pulse_stages
from sunline.fly.assembly import Assembly
from sunline.fly.rig_attachment import Rig

# Long enough for two swings of a hand, and for enough samples at a slow cycle.
_ROCKING_S, _LEAST_ROCKING_CYCLES = 6.0, 32


def rig_stages(hardware: Hardware, rig: Rig, by_hand_s: float) -> list[Stage]:
    """An actuator that the rig lacks is left out, unless a simulator stands in for it."""
    present = {device.name for device in rig.devices}
    simulated = rig.bridge is not None or umbilical.NAME in present
    pulses = [each for each in pulse_stages(hardware) if simulated or each.actuator in present]
    cycles = max(round(_ROCKING_S / hardware.period_s), _LEAST_ROCKING_CYCLES)
    count = max(round(by_hand_s / (cycles * hardware.period_s)), 1) if by_hand_s else 0
    return pulses + [Stage(cycles)] * count


def record_on_rig(
    hardware: Hardware, rig: Rig, stages: Sequence[Stage], announce: Callable[[Stage], None]
) -> list[Recorded]:
    """The rig's guard stops a wheel that has no hold, even if this process is killed."""
    with ExitStack() as stack:
        assembly = Assembly(hardware.spacecraft.software, hardware.spacecraft.boot, stack)
        rig.install(assembly)
        assert assembly.hal is not None, "a rig binds the HAL"
        guards: Sequence[Any] = assembly.observers
        next_tick = assembly.pacer.wait if assembly.pacer else int
        driver = Driver(
            hardware, assembly.hal, next_tick, lambda: [g.observe(None) for g in guards]
        )
        return driver.run(stages, announce)
