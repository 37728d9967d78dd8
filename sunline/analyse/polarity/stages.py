"""What is done to the spacecraft, one stage at a time, and the samples that each stage gives."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hal.interface import Hal, HalError
from hal.records import ActuatorFrame, Commands, Samples, device_kind, device_names
from sunline.analyse.hardware import Hardware
from sunline.simulate.judging.truth import Array

# Two nods. Each leaves the body and the wheel where they were, and neither looks like a drift.
PATTERN = (1, -1, -1, 1, 1, -1, -1, 1)
NOD = math.radians(5)

_LEAST_PULSE_CYCLES, _LONGEST_PULSE_S = 4, 45.0
# Shares of the tables' limits.
_WHEEL_TORQUE, _WHEEL_MOMENTUM, _DIPOLE, _SAFE_WHEEL_SPEED = 0.5, 0.2, 0.8, 0.8
_TORQUE_OVER_FRICTION = 8
_USUAL_FIELD_T = 2.5e-5
_SAFE_RATE = math.radians(45)
_UNSAFE_CYCLES = 3


class Stage(NamedTuple):
    """With no `actuator`, the body is rocked by hand."""

    cycles: int
    actuator: str = ""
    level: float = 0.0

    def levels(self) -> Array:
        """What the actuator is told in each cycle."""
        return np.asarray(
            self.level * np.array(PATTERN)[np.arange(self.cycles) * len(PATTERN) // self.cycles]
        )


class Recorded(NamedTuple):
    """The samples of each cycle. One that was skipped has none."""

    stage: Stage
    samples: list[Samples]


def gentle_rate(hardware: Hardware) -> float:
    """In rad/s: slow enough for a tracker to keep its stars, and for a gyro not to clip."""
    rate_deg_s = 2.0 if len(hardware.tracker_mounts) else 5.0
    clipped_deg_s = hardware.value("gyros", "saturation_deg_s") if hardware.has("gyros") else 1e3
    return math.radians(min(rate_deg_s, 0.4 * clipped_deg_s))


def pulse_stages(hardware: Hardware) -> list[Stage]:
    """A wheel that the table marks as failed is left off. No thruster is ever fired."""
    stages = []
    for number, axis in enumerate(hardware.wheel_axes, start=1):
        table = hardware.tables["wheels"]
        inertia = 1 / float(np.linalg.norm(np.linalg.solve(hardware.inertia, axis)))
        torque = inertia * gentle_rate(hardware) ** 2 / NOD
        torque = max(torque, _TORQUE_OVER_FRICTION * table.coulomb_friction_nm)
        torque = min(torque, _WHEEL_TORQUE * hardware.torque_limit_nm)
        most_nms = _WHEEL_MOMENTUM * table.max_momentum_nms
        pulse_s = min(math.sqrt(NOD * inertia / torque), most_nms / torque)
        if number != table.failed:
            stages.append(_stage(hardware, f"rwa{number}", torque, pulse_s))
    for name in device_names("mtb", len(hardware.bar_axes)):
        dipole = _DIPOLE * hardware.value("torquers", "max_dipole_a_m2")
        # Gyros show a smaller nod than the Sun and the field can.
        nod = NOD / 3 if hardware.has_body_rate else NOD
        pulse_s = math.sqrt(nod * hardware.inertia.trace() / 3 / (dipole * _USUAL_FIELD_T))
        stages.append(_stage(hardware, name, dipole, pulse_s))
    return stages


def _stage(hardware: Hardware, actuator: str, level: float, pulse_s: float) -> Stage:
    """A pulse that must be made longer, to last some cycles, is made weaker too."""
    wanted = min(pulse_s, _LONGEST_PULSE_S) / hardware.period_s
    cycles = max(round(wanted), _LEAST_PULSE_CYCLES)
    return Stage(len(PATTERN) * cycles, actuator, level * min(wanted / cycles, 1.0))


class Driver:
    """Drives a HAL through stages. `next_tick` waits for a cycle, and `on_cycle` follows each."""

    def __init__(
        self,
        hardware: Hardware,
        hal: Hal,
        next_tick: Callable[[], int] = int,
        on_cycle: Callable[[], object] = int,
    ) -> None:
        self._hardware = hardware
        self._hal = hal
        self._next_tick = next_tick
        self._on_cycle = on_cycle
        self._unsafe_cycles = 0

    def run(
        self, stages: Sequence[Stage], announce: Callable[[Stage], object] = id
    ) -> list[Recorded]:
        """The HAL is closed however this ends, which leaves every actuator idle."""
        recorded = []
        try:
            for stage in stages:
                announce(stage)
                recorded.append(self._record(stage))
            return recorded
        finally:
            self._hal.close()

    def _record(self, stage: Stage) -> Recorded:
        samples: list[Samples] = [{} for _ in range(stage.cycles)]
        levels, first = stage.levels().tolist(), None
        while frame := self._hal.read(self._next_tick()):
            first = frame.tick if first is None else first
            cycle, danger = frame.tick - first, self._danger(stage, frame.samples)
            going_on = cycle < stage.cycles and not danger
            self._hal.write(ActuatorFrame(_commands(stage, levels[cycle] if going_on else 0.0)))
            self._on_cycle()
            if danger:
                raise HalError(f"stopped while pulsing {stage.actuator}: {danger}")
            if not going_on:
                return Recorded(stage, samples)
            samples[cycle] = frame.samples
        raise HalError("the simulator's run ended before the test did; give it a longer duration_s")

    def _danger(self, stage: Stage, samples: Samples) -> str:
        """It must last, so that one wild sample does not end the test."""
        danger = self._too_fast(stage.actuator, samples) if stage.actuator else ""
        self._unsafe_cycles = self._unsafe_cycles + 1 if danger else 0
        return danger if self._unsafe_cycles >= _UNSAFE_CYCLES else ""

    def _too_fast(self, actuator: str, samples: Samples) -> str:
        hardware = self._hardware
        count_rad = min(hardware.gyro_counts_rad, default=0.0)
        for name, sample in samples.items():
            kind = device_kind(name) if sample.valid and sample.values else ""
            if kind == "rwa" and device_kind(actuator) == "rwa":
                table = hardware.tables["wheels"]
                top_speed = table.max_momentum_nms / table.inertia_kg_m2
                if abs(sample.values[0]) > _SAFE_WHEEL_SPEED * top_speed:
                    return f"{name} is near its top speed"
            elif kind == "tara" and max(map(abs, sample.values)) * count_rad > _SAFE_RATE:
                return f"{name} reads over {math.degrees(_SAFE_RATE):g} deg/s"
        return ""


def _commands(stage: Stage, level: float) -> Commands:
    if not stage.actuator:
        return {}
    return {stage.actuator: (level, 1.0) if device_kind(stage.actuator) == "rwa" else (level,)}
