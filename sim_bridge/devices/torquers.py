"""Magnetic torquers: bars or coils that give the dipole asked of them, up to a limit."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hal.records import Commands, Values
from sim_bridge.devices.base import Actuators, Device, Installation, Loads
from sim_bridge.devices.delay import CommandDelay
from sim_bridge.maths import ZERO, plus
from sim_bridge.parameters import Axis, Scales, Section, Share, check_counts, one_of
from sim_bridge.world import World


class TorquerParameters(Section):
    """`dipole_scale` is what each bar gives for a command of 1 A m^2."""

    axes: Annotated[list[Axis], Field(max_length=6)]
    max_dipole_a_m2: Scales
    dipole_scale: Scales = 1.0
    command_delay_cycles: Share = 0.0

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        check_counts(self, len(self.axes), "torquers", "max_dipole_a_m2", "dipole_scale")
        return self


class TorquerBar(Device):
    def __init__(self, name: str, parameters: TorquerParameters, index: int) -> None:
        super().__init__(name)
        self.axis = parameters.axes[index]
        self._limit = one_of(parameters.max_dipole_a_m2, index)
        self._scale = one_of(parameters.dipole_scale, index)
        self.dipole = self.mean_dipole = 0.0

    def obey(self, command: Values | None) -> None:
        if command is None or "dead" in self.faults:
            self.dipole = 0.0
        else:
            self.dipole = self._scale * max(-self._limit, min(command[0], self._limit))


class Torquers(Actuators):
    """All the bars, behind the delay of their commands. The truth has each one's mean dipole."""

    def __init__(self, parameters: TorquerParameters, on: Installation) -> None:
        bars = [
            TorquerBar(f"mtb{index + 1}", parameters, index)
            for index in range(len(parameters.axes))
        ]
        super().__init__(bars, [f"{bar.name}_a_m2" for bar in bars])
        self._bars = bars
        self._delay = CommandDelay(parameters.command_delay_cycles, on.period_s)
        self._period_s = on.period_s
        self._obeyed: Commands | None = None
        self._dipole = ZERO

    def command(self, commands: Commands) -> list[float]:
        self._delay.take(commands)
        self._obeyed = None
        for bar in self._bars:
            bar.mean_dipole = 0.0
        return [self._delay.switch_s]

    def add_loads(self, loads: Loads, start_s: float, end_s: float, world: World) -> None:
        commands, share = self._delay.in_force(start_s), (end_s - start_s) / self._period_s
        if commands is not self._obeyed:
            self._obeyed, self._dipole = commands, ZERO
            for bar in self._bars:
                bar.obey(commands.get(bar.name))
                self._dipole = plus(self._dipole, bar.axis, bar.dipole)
            world.torquer_dipoles = [bar.dipole for bar in self._bars]
        loads.dipole = self._dipole
        for bar in self._bars:
            bar.mean_dipole += bar.dipole * share

    def truth(self) -> tuple[float, ...]:
        return tuple([bar.mean_dipole for bar in self._bars])
