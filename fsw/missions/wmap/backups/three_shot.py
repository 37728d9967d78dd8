"""Three-shot unloading: dump the momentum without leaving the scan (O'Donnell et al.).

The first shot removes the momentum across +z. The second tips what is left along +z, so that it
will lie along a thruster's torque once the scan has carried +z round its cone. The third
removes it.
"""

import math
from collections.abc import Sequence

from fsw.demand import Demand
from fsw.devices.thrusters.drive import MAX_THRUSTERS
from fsw.estimate import Estimate
from fsw.maths.quaternions import from_rotation, inverse, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, ZERO, Vector, add_scaled, dot, norm, scale, unit
from fsw.missions.wmap.backups.momentum import MomentumFilter, MomentumTable
from fsw.missions.wmap.backups.part import Backups
from fsw.missions.wmap.backups.shots import (
    IDLE,
    SHOTS_CANCELLED,
    UNLOAD_STAGES,
    Crossing,
    Shooter,
    Shot,
    thruster_obstacle,
)
from fsw.missions.wmap.names import OBSERVING
from fsw.missions.wmap.observing import ScanTable
from fsw.modes.controls import Controls
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.rules import require
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import integer, real

MEASURING, FIRST, SECOND, THIRD, CHECKING = UNLOAD_STAGES[1:]

# What a shot really did is measured for this share of `measure_s`.
_REMEASURING_SHARE = 0.2


class ThreeShotTable(Table, name="three_shot"):
    """Unloading in the scan."""

    thrusters: tuple[int, int] = integer("An opposed pair", 1, MAX_THRUSTERS, shape=(2,))
    measure_s: float = real("Time in the scan to find the momentum first", "s", 0, 3600)
    wait_turns: float = real("Precession between the second shot and the third", "", 0.1, 0.5)
    max_shot_nms: float = real(
        "The largest shot; what needs more is partly unloaded", "Nms", 0, 100
    )
    done_nms: float = real("No more shots are fired below this", "Nms", 0, 100)
    timeout_s: float = real("It gives up after this long in the scan", "s", 1, 86400)

    def check(self) -> None:
        require(self.thrusters[0] != self.thrusters[1], "thrusters", "name two different ones")


class UnloadWhileObserving(
    Command, name="unload_while_observing", service=130, subtype=20, hazardous=True
):
    """Unload the momentum with up to three thruster shots, while the scan goes on."""


UNLOADED = Event(122, "unloaded", Severity.INFO, "Three-shot unload done: {left:.2f} Nms left")


class ThreeShotUnload(Shooter):
    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._crossing = Crossing(controls)
        self._shot = Shot(controls)
        self._thruster = 0
        self._running_s = self._quiet_s = self._third_in_s = self._precession_rate = 0.0
        self.momentum = MomentumFilter(controls)
        self.stage = IDLE
        controls.services.commands.handle(UnloadWhileObserving, self._start)

    def cancel(self, reason: str) -> None:
        if self.stage != IDLE:
            self.stage = IDLE
            self._shot.stop()
            self._controls.services.downlink.event(
                SHOTS_CANCELLED, what="Three-shot unload", reason=reason
            )

    def assist(self, estimate: Estimate, demand: Demand) -> None:
        if self.stage != IDLE:
            demand.on_times_s = self._on_times_s(estimate)

    def _on_times_s(self, estimate: Estimate) -> Sequence[float]:
        """One cycle of Observing Mode. An unload commanded during its entry waits for the scan."""
        scanning = self._controls.modes.current.submode == "scanning"
        if not (scanning or self._running_s):
            return ()
        controls, table = self._controls, self._controls.tables.of(ThreeShotTable)
        self._running_s += controls.clock.step_s
        self._third_in_s -= controls.clock.step_s
        self._precession_rate = controls.tables.of(ScanTable).precession_rate_deg_s * DEGREE
        if obstacle := self._obstacle() or self._reason_to_give_up(table, scanning):
            self.cancel(obstacle)
            return ()
        self.momentum.update(estimate, controls.tables.of(MomentumTable).scan_error_time_s)
        self._quiet_s = 0.0 if controls.thrusters.fired else self._quiet_s + controls.clock.step_s
        measured = min(self.momentum.age_s, self._quiet_s / _REMEASURING_SHARE) >= table.measure_s
        if measured and not self._shot.pulses_left:
            self._advance(table, estimate)
        return self._shot.on_times_s()

    def _start(self, command: UnloadWhileObserving) -> None:
        if (mode := self._controls.modes.current.name) != OBSERVING:
            raise RejectedError(f"it needs {OBSERVING}, not {mode}; delta_h unloads elsewhere")
        if self.stage != IDLE:
            raise RejectedError("an unload is under way; abort_shots cancels it")
        self._thruster = 0
        if obstacle := self._obstacle():
            raise RejectedError(obstacle)
        self.stage, self._running_s, self._quiet_s = MEASURING, 0.0, 0.0
        self.momentum.restart()

    def _obstacle(self) -> str | None:
        pair = self._controls.tables.of(ThreeShotTable).thrusters
        if self._thruster and self._thruster not in pair:
            return "its thrusters changed"
        return next(filter(None, (thruster_obstacle(self._controls, n) for n in pair)), None)

    def _reason_to_give_up(self, table: ThreeShotTable, scanning: bool) -> str | None:
        if not scanning:
            return "the scan changed"
        if abs(self._precession_rate) * table.timeout_s < math.tau * table.wait_turns:
            return "the scan precesses too slowly"
        return "timed out" if self._running_s > table.timeout_s else None

    def _advance(self, table: ThreeShotTable, estimate: Estimate) -> None:
        momentum = self.momentum.body
        if self.stage == CHECKING or norm(momentum) < table.done_nms:
            self.stage = IDLE
            self._controls.services.downlink.event(UNLOADED, left=norm(momentum))
        elif self.stage == MEASURING:
            self._next_stage(table, momentum[2])
        elif self.stage == FIRST:
            kick = self.momentum.kick(self._thruster)
            pulses = math.hypot(*momentum[:2]) / math.hypot(*kick[:2])
            if self._fire_against(momentum, pulses, table, estimate):
                self._next_stage(table, momentum[2] + self._shot.pulses_left * kick[2])
        elif self.stage == SECOND:
            self._second_shot(table, estimate)
        elif self._third_in_s < math.pi / max(norm(estimate.rate), 1e-9):
            # The chance nearest the planned time comes within half a spin of it.
            if not self._thruster:
                self._thruster = self._thruster_against(table, momentum[2])
            kick = self.momentum.kick(self._thruster)
            if self._fire_against(momentum, norm(momentum) / norm(kick), table, estimate):
                self.stage = CHECKING

    def _second_shot(self, table: ThreeShotTable, estimate: Estimate) -> None:
        momentum = self.momentum.body
        turn = math.copysign(math.tau * table.wait_turns, self._precession_rate)
        z_then = transform(inverse(from_rotation(scale(estimate.sun_body or ZERO, turn))), Z_AXIS)
        leaning = scale(z_then, math.copysign(1.0, dot(momentum, z_then)))
        pulses = tipping_pulses(
            momentum, leaning, self.momentum.kick(self._thruster), table.max_shot_nms
        )
        if self._fire_against(leaning, pulses, table, estimate):
            self._third_in_s = turn / self._precession_rate
            self.stage, self._thruster = THIRD, 0
            self._crossing.reset()

    def _next_stage(self, table: ThreeShotTable, along_z: float) -> None:
        self.stage = UNLOAD_STAGES[UNLOAD_STAGES.index(self.stage) + 1]
        self._thruster = self._thruster_against(table, along_z)
        self._crossing.reset()

    def _thruster_against(self, table: ThreeShotTable, along_z: float) -> int:
        """Of the pair, the one whose cant takes from the momentum along +z."""
        return min(table.thrusters, key=lambda n: self.momentum.kick(n)[2] * along_z)

    def _fire_against(
        self, direction: Vector, pulses: float, table: ThreeShotTable, estimate: Estimate
    ) -> bool:
        """Fire when the kick opposes a direction, seen down +z. True once that is dealt with."""
        kick = self.momentum.kick(self._thruster)
        count = min(round(pulses), int(table.max_shot_nms / norm(kick)))
        if count <= 0:
            return True
        self._crossing.update(Z_AXIS, scale(direction, -1.0), kick, count, estimate)
        if self._crossing.due:
            self._shot.start(self._thruster, count, f"unload, {self.stage.replace('_', ' ')}")
        return self._crossing.due


def tipping_pulses(momentum: Vector, leaning: Vector, kick: Vector, most_nms: float) -> float:
    """How many kicks leave the momentum as far out of the plane across `leaning` as a kick's cant.

    n solves (H + n k) . L = sin(cant) |H + n k|, for the kick k and L = `leaning`.

    `leaning` is the later +z or -z, whichever the momentum leans toward, and the kick is taken when
    it opposes that. The third shot's torque can then oppose the whole momentum, cant and all.
    """
    away = unit((-leaning[0], -leaning[1], 0.0))
    kick = add_scaled((0.0, 0.0, kick[2]), away, math.hypot(*kick[:2]))
    cant_sine, closing = abs(unit(kick)[2]), -dot(kick, leaning)
    if closing <= cant_sine * norm(kick):
        return 0.0
    # Each pass shrinks the error by the ratio of the two sides of the test above.
    pulses, tipped = 0.0, norm(momentum)
    for _ in range(8):
        pulses = max(dot(momentum, leaning) - cant_sine * tipped, 0.0) / closing
        tipped = norm(add_scaled(momentum, kick, pulses))
    return pulses * most_nms / tipped if tipped > most_nms else pulses


def _install(vehicle: Vehicle) -> None:
    unload, backups = ThreeShotUnload(Controls(vehicle)), vehicle.the(Backups)
    backups.unload, backups.unload_momentum = unload, unload.momentum
    vehicle.assists.append(unload.assist)
    vehicle.modes.on_leave.append(lambda: unload.cancel("the mode changed"))


PART = Part(
    _install, (ThreeShotTable, UnloadWhileObserving, UNLOADED), requires=("backups", OBSERVING)
)
