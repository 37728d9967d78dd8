"""Thrusters behind one isolation valve, and the fuel and speed change that they cost and give."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.plain_data import plain_data
from hal.records import Commands, Sample
from sim_bridge.devices.base import Actuators, Device, Installation, Loads
from sim_bridge.devices.delay import INSTANT_S, CommandDelay
from sim_bridge.maths import ZERO, Quat, Vec, cross, plus, rotate, scaled
from sim_bridge.parameters import (
    Axis,
    Positive,
    Scales,
    Section,
    Share,
    Size,
    Triple,
    check_counts,
    one_of,
)
from sim_bridge.world import World

STANDARD_GRAVITY_M_S2 = 9.80665

_OPEN = Sample((1.0,))
_SHUT = Sample((0.0,))


class ThrusterParameters(Section):
    """`directions` are those of the force on the spacecraft. The valve shares the delay."""

    positions_m: Annotated[list[Triple], Field(max_length=12)]
    directions: list[Axis]
    force_n: Positive
    pulse_s: Annotated[float, Field(strict=True, ge=0.001, le=1)]
    specific_impulse_s: Positive
    fuel_kg: Size
    force_scale: Scales = 1.0
    command_delay_cycles: Share = 0.0

    @model_validator(mode="after")
    def _one_direction_each(self) -> Self:
        if len(self.directions) != len(self.positions_m):
            raise ValueError("positions_m and directions need one entry for each thruster")
        check_counts(self, len(self.directions), "thrusters", "force_scale")
        return self


class Valve(Device):
    is_open = True

    def read(self, world: World) -> Sample | None:
        if "dead" in self.faults:
            return None
        return _OPEN if self.is_open else _SHUT


class Thruster(Device):
    fault_kinds = ("dead", "stuck_open", "stuck_closed")

    def __init__(self, name: str, force_n: float, direction: Vec, arm: Vec) -> None:
        super().__init__(name)
        self.force_n = force_n
        self.force = scaled(direction, force_n)
        self.torque = cross(arm, self.force)

    def on_time_s(self, commanded_s: float, pulse_s: float, period_s: float) -> float:
        """A leak is given as the on-time that has its impulse."""
        pulses = round(min(commanded_s, period_s) / pulse_s) if commanded_s > 0 else 0
        on_s = min(pulses * pulse_s, period_s)
        if leak := self.faults.get("stuck_open"):
            return period_s - (1 - leak.value) * (period_s - on_s)
        return 0.0 if self.faults else on_s


@plain_data
class _Burn:
    """The part of a pulse that is in this cycle. Times are from the cycle's start."""

    thruster: Thruster
    start_s: float
    end_s: float


class Propulsion(Actuators):
    """A late pulse keeps its length, and what does not fit in its cycle burns in the next.

    The truth has the speed change and fuel used before a cycle, and the on-times in it.
    """

    def __init__(self, parameters: ThrusterParameters, on: Installation) -> None:
        thrusters = [
            Thruster(
                f"rem{index + 1}",
                parameters.force_n * one_of(parameters.force_scale, index),
                parameters.directions[index],
                plus(position, on.body.mass_centre_m, -1.0),
            )
            for index, position in enumerate(parameters.positions_m)
        ]
        valve = Valve("valve")
        devices: list[Device] = [*thrusters, valve] if thrusters else []
        totals = [*(f"delta_v_{axis}_m_s" for axis in "xyz"), "fuel_used_kg"]
        super().__init__(devices, totals + [f"{thruster.name}_s" for thruster in thrusters])
        self._thrusters, self._valve = thrusters, valve
        self._pulse_s, self._fuel_kg = parameters.pulse_s, parameters.fuel_kg
        self._exhaust_speed = parameters.specific_impulse_s * STANDARD_GRAVITY_M_S2
        self._wet_mass_kg = on.body.mass_kg
        self._period_s = on.period_s
        self._delay = CommandDelay(parameters.command_delay_cycles, on.period_s)
        self._closed = (0.0,) * len(thrusters)
        self._on_times_s = self._closed
        self._burns: list[_Burn] = []
        self._burning: list[Thruster] = []
        self._attitude_before: Quat = (0.0, 0.0, 0.0, 1.0)
        self._totals_before: tuple[float, ...] = ()
        self._fuel_used_kg = 0.0
        self._delta_v_gci = ZERO

    def command(self, commands: Commands) -> list[float]:
        delay, period_s = self._delay, self._period_s
        delay.take(commands)
        x, y, z = self._delta_v_gci
        self._totals_before = (x, y, z, self._fuel_used_kg)
        self._on_times_s, self._burns = self._closed, []
        if delay.is_pending(0.0):
            self._plan(delay.earlier, delay.switch_s - period_s)
        if delay.switch_s < period_s:
            self._plan(delay.latest, delay.switch_s)
        if not self._burns:
            return []
        self._on_times_s = tuple(
            sum([burn.end_s - burn.start_s for burn in self._burns if burn.thruster is each], 0.0)
            for each in self._thrusters
        )
        return [time_s for burn in self._burns for time_s in (burn.start_s, burn.end_s)]

    def _plan(self, commands: Commands, opening_s: float) -> None:
        """Add this cycle's part of the pulses that open at that time."""
        if "valve" in commands and not self._valve.faults:
            self._valve.is_open = bool(commands["valve"][0])
        if not self._valve.is_open or self._fuel_used_kg >= self._fuel_kg:
            return
        for each in self._thrusters:
            if each.faults or each.name in commands:
                commanded_s = commands.get(each.name, (0.0,))[0]
                on_s = each.on_time_s(commanded_s, self._pulse_s, self._period_s)
                start_s, end_s = max(opening_s, 0.0), min(opening_s + on_s, self._period_s)
                if end_s - start_s > INSTANT_S:
                    self._burns.append(_Burn(each, start_s, end_s))

    def add_loads(self, loads: Loads, start_s: float, end_s: float, world: World) -> None:
        middle_s = (start_s + end_s) / 2.0
        self._attitude_before = world.attitude
        self._burning.clear()
        for burn in self._burns:
            if burn.start_s <= middle_s < burn.end_s:
                self._burning.append(burn.thruster)
                loads.torque = plus(loads.torque, burn.thruster.torque)

    def after_move(self, duration_s: float, world: World) -> None:
        for thruster in self._burning:
            start, end = self._attitude_before, world.attitude
            force_gci = plus(rotate(start, thruster.force), rotate(end, thruster.force))
            mass_kg = self._wet_mass_kg - self._fuel_used_kg
            self._delta_v_gci = plus(self._delta_v_gci, force_gci, 0.5 * duration_s / mass_kg)
            self._fuel_used_kg += thruster.force_n * duration_s / self._exhaust_speed

    def truth(self) -> tuple[float, ...]:
        return self._totals_before + self._on_times_s
