"""Thrusters: their commands, and an account of what has been fired."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import zip_longest

from fsw.maths.vectors import ZERO, Vector, cross, norm, scale, unit, weighted_sum
from fsw.services.rules import require_one_each, require_unit
from hal.plain_data import plain_data
from hal.records import Values, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

MAX_THRUSTERS = 12
VALVE = "valve"

_STANDARD_GRAVITY_M_S2 = 9.80665


class ThrusterTable(Table, name="thrusters", optional=True):
    """The thrusters, if there are any."""

    positions_m: tuple[Vector, ...] = real(
        "Position from the mass centre", "m", -20, 20, shape=(3,), up_to=MAX_THRUSTERS
    )
    directions: tuple[Vector, ...] = real(
        "Direction of the force", "", -1, 1, shape=(3,), up_to=MAX_THRUSTERS
    )
    force_n: float = real("Thrust of each", "N", 1e-6, 1000)
    pulse_s: float = real("On-times are multiples of this", "s", 0.001, 1)
    specific_impulse_s: float = real("For the fuel account", "s", 1, 10000)
    force_tolerance: float = real(
        "A healthy thruster's force may be out by this share", "", 0, 0.9, default=0.2, added=True
    )

    def check(self) -> None:
        require_one_each(len(self.positions_m), "thrusters", directions=self.directions)
        require_unit("directions", self.directions)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return device_names("rem", len(self.positions_m))

    @cached_property
    def forces(self) -> tuple[Vector, ...]:
        return tuple(scale(unit(direction), self.force_n) for direction in self.directions)

    @cached_property
    def torques(self) -> tuple[Vector, ...]:
        return tuple(map(cross, self.positions_m, self.forces))

    @cached_property
    def pulse_impulses(self) -> tuple[Vector, ...]:
        """The angular impulse of one pulse of each."""
        return tuple(scale(torque, self.pulse_s) for torque in self.torques)

    @cached_property
    def largest_torque(self) -> float:
        return max(map(norm, self.torques), default=0.0)

    def pulses_in(self, time_s: float) -> int:
        return int(time_s / self.pulse_s + 1e-9)


@plain_data
class Spread:
    """How much more, or less, of its torque a healthy thruster may show than the model expects.

    `pending` is the most that a delay may have left unshown so far. All are shares of a cycle.
    """

    torque: Vector
    low: float
    high: float
    pending: float


class Thrusters:
    """`impulse_body` is the last cycle's angular impulse.

    A gyro's mean rate shows a pulse only from when it fired. `late_impulse_body` is the part
    that it has yet to show. `spreads` covers every thruster whose pulses may still be showing.
    """

    def __init__(self) -> None:
        self.on_times_s: Sequence[float] = ()
        self.impulse_body = self.late_impulse_body = ZERO
        self.total_on_times_s: list[float] = []
        self.fuel_used_kg = 0.0
        self.spreads: list[Spread] = []
        # The on-times of the last three cycles, latest first.
        self._history: list[Sequence[float]] = [(), (), ()]

    @property
    def fired(self) -> bool:
        return bool(self.on_times_s)

    def command(
        self,
        table: ThrusterTable,
        on_times_s: Sequence[float],
        dropped: Collection[str],
        period_s: float,
    ) -> dict[str, Values]:
        is_open = VALVE not in dropped
        commands: dict[str, Values] = {VALVE: (float(is_open),)}
        self.on_times_s, self.impulse_body, self.late_impulse_body = (), ZERO, ZERO
        if is_open and any(on_times_s):
            self.on_times_s = times = [
                0.0 if name in dropped else on_s
                for name, on_s in zip(table.names, on_times_s, strict=True)
            ]
            self.impulse_body = weighted_sum(table.torques, times)
            late_s = [0.5 * on_s * on_s / period_s for on_s in times]
            self.late_impulse_body = weighted_sum(table.torques, late_s)
            self.total_on_times_s = [
                a + b for a, b in zip_longest(self.total_on_times_s, times, fillvalue=0.0)
            ]
            exhaust_speed = table.specific_impulse_s * _STANDARD_GRAVITY_M_S2
            self.fuel_used_kg += table.force_n * math.fsum(times) / exhaust_speed
            commands |= {
                name: (on_s,) for name, on_s in zip(table.names, times, strict=True) if on_s
            }
        if self.on_times_s or any(self._history):
            self._history = [self.on_times_s, *self._history[:2]]
            self.spreads = self._spreads(table, period_s)
        return commands

    def _spreads(self, table: ThrusterTable, period_s: float) -> list[Spread]:
        """For pulses that act on time, half a cycle late, or a whole cycle late."""
        spreads = []
        for index, torque in enumerate(table.torques):
            duties = [t[index] / period_s if index < len(t) else 0.0 for t in self._history]
            if any(duties) and norm(torque):
                shown = [_shown(duties, delay) for delay in (0.0, 0.5, 1.0)]
                low = (1 - table.force_tolerance) * min(shown)
                high = (1 + table.force_tolerance) * max(shown)
                spreads.append(Spread(torque, low - shown[0], high - shown[0], max(duties[:2])))
        return spreads


def _shown(duties: list[float], delay: float) -> float:
    """The share of a thruster's torque in the change from one cycle's mean rate to the next's.

    That change weights torque by a triangle, two cycles wide, about the boundary between them.
    """
    total = 0.0
    for age, duty in enumerate(duties):
        total += _triangle_area(delay - age + duty) - _triangle_area(delay - age)
    return total


def _triangle_area(until: float) -> float:
    side = max(1 - abs(until), 0.0)
    return 0.5 * side * side if until < 0 else 1 - 0.5 * side * side
