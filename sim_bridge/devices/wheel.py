"""A reaction wheel: motor, Coulomb and viscous friction, speed limit and tachometer."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.records import Sample, Values
from sim_bridge.devices.base import Device
from sim_bridge.parameters import Axis, Positive, Section, Size
from sim_bridge.world import World


class WheelParameters(Section):
    """`tach_scale` is what each tachometer reads for 1 rad/s; leave it empty for exact ones."""

    axes: Annotated[list[Axis], Field(min_length=1, max_length=6)]
    inertia_kg_m2: Positive
    max_torque_nm: Positive
    max_momentum_nms: Positive
    coulomb_friction_nm: Size
    viscous_friction_nm_s: Size
    tach_noise_rad_s: Size
    tach_count_rad_s: Positive
    tach_scale: list[Positive] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_scale_each(self) -> Self:
        if len(self.tach_scale) not in (0, len(self.axes)):
            raise ValueError(f"tach_scale needs one entry for each of {len(self.axes)} wheels")
        return self


class Wheel(Device):
    """The tachometer has a supply of its own, and reads with the motor off."""

    fault_kinds = ("dead", "no_torque", "runaway", "tach_scale")

    def __init__(self, name: str, seed: int, parameters: WheelParameters, index: int) -> None:
        super().__init__(name, seed)
        self._inertia = parameters.inertia_kg_m2
        self._max_torque = parameters.max_torque_nm
        self._max_momentum = parameters.max_momentum_nms
        self._coulomb = parameters.coulomb_friction_nm
        self._drag = parameters.viscous_friction_nm_s / parameters.inertia_kg_m2
        self._tach_noise = parameters.tach_noise_rad_s
        self._tach_count = parameters.tach_count_rad_s
        self._index = index
        self._tach_scale = parameters.tach_scale[index] if parameters.tach_scale else 1.0
        self._powered = True

    def measure(self, world: World) -> Sample:
        speed = self._tach_scale * world.body.wheel_momenta[self._index] / self._inertia
        if fault := self.faults.get("tach_scale"):
            speed *= fault.value
        speed += self._tach_noise * self.noise.normal()
        count = self._tach_count
        return Sample((round(speed / count) * count, float(self._powered)))

    def net_torque(self, command: Values | None, world: World, period_s: float) -> float:
        """The mean torque on the rotor over the coming cycle."""
        motor = self._motor_torque(command)
        start = world.body.wheel_momenta[self._index]
        sense = math.copysign(1.0, start or motor)
        drag = self._drag
        torque = (motor - sense * self._coulomb - drag * start) / (1 + drag * period_s / 2)
        end = start + torque * period_s
        if end * sense < 0:
            # It stops on the way, and goes on only if the motor can break it loose.
            spare = max(abs(motor) - self._coulomb, 0.0)
            end = math.copysign(spare, motor) * (period_s + start / torque)
        if abs(end) > self._max_momentum:
            end = math.copysign(self._max_momentum, end)
        return (end - start) / period_s

    def _motor_torque(self, command: Values | None) -> float:
        limit, torque = self._max_torque, 0.0
        if command is not None and "dead" not in self.faults:
            torque, self._powered = command[0], bool(command[1])
        if not self._powered or "dead" in self.faults or "no_torque" in self.faults:
            return 0.0
        if "runaway" in self.faults:
            return limit
        return limit if torque > limit else -limit if torque < -limit else torque
