"""Thrusters behind one isolation valve, and the fuel and speed change that they cost and give."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.records import Commands, Sample
from sim_bridge.devices.base import Device
from sim_bridge.maths import NOTHING, Quat, Vec, cross, plus, turn
from sim_bridge.parameters import Axis, BodyParameters, Positive, Section, Size, Triple
from sim_bridge.world import World

STANDARD_GRAVITY_M_S2 = 9.80665


class ThrusterParameters(Section):
    """`directions` are those of the force on the spacecraft."""

    positions_m: Annotated[list[Triple], Field(max_length=12)]
    directions: list[Axis]
    force_n: Positive
    pulse_s: Annotated[float, Field(strict=True, ge=0.001, le=1)]
    specific_impulse_s: Positive
    fuel_kg: Size

    @model_validator(mode="after")
    def _one_direction_each(self) -> Self:
        if len(self.directions) != len(self.positions_m):
            raise ValueError("positions_m and directions need one entry for each thruster")
        return self


class Valve(Device):
    is_open = True

    def measure(self, world: World) -> Sample:
        return Sample((float(self.is_open),))


class Thruster(Device):
    fault_kinds = ("dead", "stuck_open", "stuck_closed")

    def __init__(self, name: str, seed: int, force: Vec, arm: Vec) -> None:
        super().__init__(name, seed)
        self.force = force
        self.torque = cross(arm, force)

    def on_time_s(self, commanded_s: float, pulse_s: float, period_s: float) -> float:
        if "stuck_open" in self.faults:
            return period_s
        if self.faults or not commanded_s > 0:
            return 0.0
        return min(round(min(commanded_s, period_s) / pulse_s) * pulse_s, period_s)


class Propulsion:
    def __init__(self, seed: int, parameters: ThrusterParameters, body: BodyParameters) -> None:
        self._parameters = parameters
        self._wet_mass_kg = body.mass_kg
        self.thrusters = [
            Thruster(
                f"rem{number}",
                seed,
                plus(NOTHING, direction, parameters.force_n),
                plus(position, body.mass_centre_m, -1.0),
            )
            for number, (position, direction) in enumerate(
                zip(parameters.positions_m, parameters.directions, strict=True), start=1
            )
        ]
        self.valve = Valve("valve", seed)
        self._closed = (0.0,) * len(self.thrusters)
        self.on_times_s = self._closed
        self.fuel_used_kg = 0.0
        self.delta_v_gci = NOTHING

    @property
    def devices(self) -> list[Device]:
        return [*self.thrusters, self.valve] if self.thrusters else []

    def command(self, commands: Commands, period_s: float) -> None:
        if "valve" in commands and not self.valve.faults:
            self.valve.is_open = bool(commands["valve"][0])
        self.on_times_s = self._closed
        if (
            self.valve.is_open
            and self.fuel_used_kg < self._parameters.fuel_kg
            and any(each.faults or each.name in commands for each in self.thrusters)
        ):
            self.on_times_s = tuple(
                each.on_time_s(
                    commands.get(each.name, (0.0,))[0], self._parameters.pulse_s, period_s
                )
                for each in self.thrusters
            )

    def intervals(self, period_s: float) -> Iterator[tuple[float, list[Thruster]]]:
        """Each stretch of the cycle in which the same thrusters burn. All open at its start."""
        start_s = 0.0
        for end_s in sorted({period_s, *self.on_times_s}):
            if end_s - start_s > 1e-9:
                pairs = zip(self.thrusters, self.on_times_s, strict=True)
                yield end_s - start_s, [each for each, on_s in pairs if on_s >= end_s]
                start_s = end_s

    def account(self, burning: list[Thruster], duration_s: float, start: Quat, end: Quat) -> None:
        parameters = self._parameters
        exhaust_speed = parameters.specific_impulse_s * STANDARD_GRAVITY_M_S2
        for thruster in burning:
            force_gci = plus(turn(start, thruster.force), turn(end, thruster.force))
            mass_kg = self._wet_mass_kg - self.fuel_used_kg
            self.delta_v_gci = plus(self.delta_v_gci, force_gci, 0.5 * duration_s / mass_kg)
            self.fuel_used_kg += parameters.force_n * duration_s / exhaust_speed
