"""A burn before it starts: its commands, what it must meet, and the wait for its time."""

import math
from typing import NamedTuple

from fsw.devices.thrusters.drive import MAX_THRUSTERS, VALVE, ThrusterTable
from fsw.estimate import Estimate
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, norm, weighted_sum
from fsw.modes.controls import Controls
from fsw.modes.names import DELTA_H, DELTA_V, INERTIAL, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing
from fsw.services.commands import RejectedError
from fsw.services.rules import require
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import integer, real


class BurnTable(Table, name="delta_v"):
    """What a burn must meet before it starts."""

    max_duration_s: float = real("The longest burn allowed", "s", 0, 86400)
    max_imbalance: float = real("Net torque of the set, as a share of one thruster's", "", 0, 12)
    start_within_deg: float = real(
        "The slew to the burn attitude must be this near done", "deg", 0, 180
    )


class StartBurn(Command, name="delta_v", service=130, subtype=7, hazardous=True):
    """Burn at the present target attitude, then unload, then return."""

    delay_s: float = real("Wait before the burn", "s", 0, 86400, default=0.0)
    duration_s: float = real("Time at full thrust; pulsing stretches it", "s", 0.001, 86400)
    thrusters: tuple[int, ...] = integer("The burn set", 1, MAX_THRUSTERS, up_to=MAX_THRUSTERS)

    def check(self) -> None:
        require(0 < len(self.thrusters) == len(set(self.thrusters)), "thrusters", "name each once")


class AbortBurn(Command, name="abort_burn", service=130, subtype=8):
    """Cancel a waiting burn, or end a running one through Delta H."""


BURN_CANCELLED = Event(110, "burn_cancelled", Severity.MEDIUM, "Burn cancelled: {reason}")


class Burn(NamedTuple):
    start_s: float
    duration_s: float
    indices: tuple[int, ...]


def burn_obstacle(controls: Controls, burn: Burn) -> str | None:
    """Why the burn cannot be flown with the thrusters and tables as they are now, or None."""
    table, limits = controls.tables.of(ThrusterTable), controls.tables.of(BurnTable)
    if max(burn.indices) >= len(table.names):
        return f"there are {len(table.names)} thrusters"
    for device in (VALVE, *[table.names[index] for index in burn.indices]):
        if device in controls.services.devices.dropped:
            return f"{device} is dropped"
    if not controls.can_thrust:
        return "the thrusters in use do not control all axes"
    if burn.duration_s > limits.max_duration_s:
        return f"the longest burn allowed is {limits.max_duration_s:g} s"
    torque = norm(sum_over(table.torques, burn.indices))
    if torque > limits.max_imbalance * max(map(norm, table.torques)):
        return f"the set is unbalanced, with a net torque of {torque:.2f} Nm"
    if norm(sum_over(table.forces, burn.indices)) < 0.5 * table.force_n:
        return "the set's forces cancel"
    return None


def sum_over(vectors: tuple[Vector, ...], indices: tuple[int, ...]) -> Vector:
    """Of the forces or torques of the thrusters in a set."""
    return weighted_sum(vectors, [float(index in indices) for index in range(len(vectors))])


class BurnPlan:
    """The one burn that may be waiting for its start."""

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        self._controls = controls
        self._pointing = pointing
        controls.modes.before_step.append(self._start_if_due)
        controls.modes.on_leave.append(self._on_leave)
        self.waiting: Burn | None = None
        self.cleared_to_start = False
        controls.services.commands.handle(StartBurn, self._plan)
        controls.services.commands.handle(AbortBurn, self._abort)

    def _start_if_due(self, estimate: Estimate) -> None:
        controls = self._controls
        if self.waiting is None or controls.clock.elapsed_s < self.waiting.start_s:
            return
        if obstacle := burn_obstacle(controls, self.waiting):
            self.cancel(obstacle)
            return
        to_go = self._pointing.planner.distance + norm(self._pointing.tracking.error)
        if math.isinf(to_go):
            # A new target has yet to be planned for.
            return
        if to_go > controls.tables.of(BurnTable).start_within_deg * DEGREE:
            self.cancel("the spacecraft is not at the burn attitude")
            return
        self.cleared_to_start = True
        if not controls.modes.request(DELTA_V, "its start time came"):
            self.cancel(str(controls.modes.obstacle(DELTA_V)))
        self.waiting, self.cleared_to_start = None, False

    def _on_leave(self) -> None:
        if not self.cleared_to_start:
            self.cancel("the mode changed")

    def end_burn(self, suspect: str, reason: str) -> None:
        """FDC's response of that name. Delta H finds its own way on if it cannot fire."""
        if self._controls.modes.current.name == DELTA_V:
            self._controls.modes.force(DELTA_H, reason)

    def cancel(self, reason: str) -> None:
        if self.waiting:
            self.waiting = None
            self._controls.services.downlink.event(BURN_CANCELLED, reason=reason)

    def _plan(self, command: StartBurn) -> None:
        controls = self._controls
        if controls.modes.current.name not in (INERTIAL, THRUSTER_INERTIAL):
            raise RejectedError(f"a burn starts from {INERTIAL} or {THRUSTER_INERTIAL}")
        if self.waiting:
            raise RejectedError("a burn is already waiting; abort_burn cancels it")
        indices = tuple(number - 1 for number in command.thrusters)
        burn = Burn(controls.clock.elapsed_s + command.delay_s, command.duration_s, indices)
        if obstacle := burn_obstacle(controls, burn):
            raise RejectedError(obstacle)
        self.waiting = burn

    def _abort(self, command: AbortBurn) -> None:
        if self._controls.modes.current.name == DELTA_V:
            self._controls.modes.force(DELTA_H, "the burn was aborted")
        elif self.waiting:
            self.cancel("by command")
        else:
            raise RejectedError("there is no burn to abort")
