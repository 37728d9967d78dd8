"""A reaction wheel: motor, friction and stiction, speed limit and tachometer."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.records import Commands, Sample, Values
from sim_bridge.devices.base import Actuators, Device, Installation, Loads
from sim_bridge.devices.delay import CommandDelay
from sim_bridge.noise import Noise
from sim_bridge.parameters import (
    Axis,
    Positive,
    Scales,
    Section,
    Share,
    Size,
    Sizes,
    check_counts,
    one_of,
)
from sim_bridge.world import World


class WheelParameters(Section):
    """`tach_scale` is what each tachometer reads for 1 rad/s; leave it empty for exact ones.

    A wheel at rest breaks away at its Coulomb friction plus `stiction_nm`. `bias_nms` is what
    each holds at the start of a scenario with no [initial].
    """

    axes: Annotated[list[Axis], Field(max_length=6)]
    inertia_kg_m2: Positive
    max_torque_nm: Positive
    max_momentum_nms: Positive
    coulomb_friction_nm: Size
    viscous_friction_nm_s: Size
    tach_noise_rad_s: Size
    tach_count_rad_s: Positive
    tach_scale: list[Positive] = Field(default_factory=list)
    friction_scale: Sizes = 1.0
    stiction_nm: Sizes = 0.0
    torque_scale: Scales = 1.0
    command_delay_cycles: Share = 0.0
    bias_nms: Size = 0.0

    @model_validator(mode="after")
    def _one_scale_each(self) -> Self:
        if len(self.tach_scale) not in (0, len(self.axes)):
            raise ValueError(f"tach_scale needs one entry for each of {len(self.axes)} wheels")
        check_counts(
            self, len(self.axes), "wheels", "friction_scale", "stiction_nm", "torque_scale"
        )
        return self

    @model_validator(mode="after")
    def _holds_its_bias(self) -> Self:
        if self.bias_nms > self.max_momentum_nms:
            raise ValueError("bias_nms is above max_momentum_nms")
        return self


class Wheel(Device):
    """The tachometer has a supply of its own, and reads with the motor off.

    `bias`, `frozen` and `garbage` are faults of the tachometer.
    """

    fault_kinds = ("dead", "no_torque", "runaway", "tach_scale", "bias", "frozen", "garbage")

    def __init__(self, name: str, seed: int, parameters: WheelParameters, index: int) -> None:
        super().__init__(name)
        self._noise = Noise(seed, name)
        self._inertia = parameters.inertia_kg_m2
        self._max_torque = parameters.max_torque_nm
        self._max_momentum = parameters.max_momentum_nms
        self.full_scale = self._max_momentum / self._inertia
        self._torque_scale = one_of(parameters.torque_scale, index)
        friction_scale = one_of(parameters.friction_scale, index)
        self._coulomb = friction_scale * parameters.coulomb_friction_nm
        self._stiction = one_of(parameters.stiction_nm, index)
        self._drag = friction_scale * parameters.viscous_friction_nm_s / parameters.inertia_kg_m2
        self._tach_noise = parameters.tach_noise_rad_s
        self._tach_count = parameters.tach_count_rad_s
        self._index = index
        self._tach_scale = parameters.tach_scale[index] if parameters.tach_scale else 1.0
        self._powered = True
        self._stuck = False
        self._last_speed: float | None = None

    def read(self, world: World) -> Sample | None:
        speed = self._tach_scale * world.wheel_momenta[self._index] / self._inertia
        if self.faults and (fault := self.faults.get("tach_scale")):
            speed *= fault.value
        speed += self._tach_noise * self._noise.normal()
        if self.faults:
            speed = self._misread(speed)
        self._last_speed = speed
        if "dead" in self.faults:
            return None
        count = self._tach_count
        return Sample((round(speed / count) * count, 1.0 if self._powered else 0.0))

    def _misread(self, speed: float) -> float:
        if "frozen" in self.faults and self._last_speed is not None:
            return self._last_speed
        if "garbage" in self.faults:
            return self._noise.garbage(-1.0, 1.0) * self._max_momentum / self._inertia
        fault = self.faults.get("bias")
        return speed + fault.value if fault else speed

    def net_torque(self, command: Values | None, world: World, duration_s: float) -> float:
        """The mean torque on the rotor over the coming stretch."""
        motor = self._torque_scale * self._motor_torque(command)
        start = world.wheel_momenta[self._index]
        sign = math.copysign(1.0, start or motor)
        drag = self._drag
        torque = (motor - sign * self._coulomb - drag * start) / (1.0 + drag * duration_s / 2.0)
        end = start + torque * duration_s
        if self._stiction:
            stops = self._stuck or not start or end * sign <= 0.0
            self._stuck = stops and abs(motor) <= self._coulomb + self._stiction
        if self._stuck:
            end = 0.0
        elif end * sign < 0.0:
            # It stops on the way, and goes on only if the motor can break it loose.
            spare = max(abs(motor) - self._coulomb, 0.0)
            end = math.copysign(spare, motor) * (duration_s + start / torque)
        if abs(end) > self._max_momentum:
            end = math.copysign(self._max_momentum, end)
        return (end - start) / duration_s

    def _motor_torque(self, command: Values | None) -> float:
        limit, torque = self._max_torque, 0.0
        if command is not None and "dead" not in self.faults:
            torque, self._powered = command[0], bool(command[1])
        if not self._powered or "dead" in self.faults or "no_torque" in self.faults:
            return 0.0
        if runaway := self.faults.get("runaway"):
            return runaway.value * limit
        return limit if torque > limit else -limit if torque < -limit else torque


class WheelDrive(Actuators):
    """All the wheels, behind the delay of their commands."""

    def __init__(self, parameters: WheelParameters, on: Installation) -> None:
        wheels = [
            Wheel(f"rwa{index + 1}", on.seed, parameters, index)
            for index in range(len(parameters.axes))
        ]
        super().__init__(wheels)
        self._wheels = wheels
        self._delay = CommandDelay(parameters.command_delay_cycles, on.period_s)
        self._period_s = on.period_s
        self._torques: list[float] = []
        self._until_s = 0.0

    def command(self, commands: Commands) -> list[float]:
        self._delay.take(commands)
        self._until_s = 0.0
        return [self._delay.switch_s]

    def add_loads(self, loads: Loads, start_s: float, end_s: float, world: World) -> None:
        """Each rotor's net torque is worked out once, for as long as its command stays in force."""
        delay = self._delay
        until_s = delay.switch_s if delay.is_pending(start_s) else self._period_s
        if until_s != self._until_s:
            commands, self._until_s = delay.in_force(start_s), until_s
            self._torques = [
                wheel.net_torque(commands.get(wheel.name), world, until_s - start_s)
                for wheel in self._wheels
            ]
        loads.wheel_torques = self._torques
