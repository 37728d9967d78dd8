"""Turning the momentum bias toward the Sun, one timed shot at a time (Starin and O'Donnell)."""

import math
from collections.abc import Sequence

from fsw.devices.thrusters.drive import MAX_THRUSTERS, ThrusterTable
from fsw.environment.sun import SunTable, sun_direction
from fsw.estimate import Estimate
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between, cross, dot, norm, unit
from fsw.missions.wmap.backups.momentum import MomentumFilter
from fsw.missions.wmap.backups.shots import (
    IDLE,
    SHOTS_CANCELLED,
    Crossing,
    Shooter,
    Shot,
    thruster_obstacle,
)
from fsw.modes.controls import Controls
from fsw.services.commands import RejectedError
from fsw.services.rules import require
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import flag, integer, real

ADJUST_STAGES = (IDLE, "waiting", "running_down", "firing")
WAITING, RUNNING_DOWN, FIRING = ADJUST_STAGES[1:]

# Chances come once a spin, give or take the coning. One sooner than this is in the same spin.
_LEAST_TURNS_BETWEEN_SHOTS = 0.8
# After this much of the run-down, a shot goes ahead even if the wheels do not read as stopped.
_RUN_DOWN_SHARE = 0.9


class AdjustTable(Table, name="momentum_adjust"):
    """Momentum Adjust. A chance's share is the part of the thruster's torque along the bias."""

    lead_s: float = real("The target is where the Sun will be this much later", "s", 0, 864000)
    max_shot_s: float = real("The longest shot", "s", 0.001, 10)
    run_down_s: float = real("The wheels are stopped this long before a shot", "s", 1, 120)
    stopped_nms: float = real("A wheel counts as stopped within this", "Nms", 1e-6, 100)
    growing: tuple[int, ...] = integer(
        "Thrusters that grow the bias; the rest shrink it", 1, MAX_THRUSTERS, up_to=MAX_THRUSTERS
    )
    least_share: float = real("With less, the sense of the change is in doubt", "", 0, 1)
    gentle_share: float = real("A chance with more is passed over at first", "", 0, 1)
    patience_s: float = real(
        "After this long, any chance of the right sense will do", "s", 0, 86400
    )
    deadline_s: float = real("After this long, any chance will do", "s", 0, 86400)
    timeout_s: float = real("It gives up after this long", "s", 1, 86400)

    def check(self) -> None:
        require(self.least_share < self.gentle_share, "gentle_share", "must be above least_share")
        require(
            self.patience_s <= self.deadline_s < self.timeout_s,
            "deadline_s",
            "must lie between patience_s and timeout_s",
        )


class AdjustMomentum(Command, name="momentum_adjust", service=130, subtype=21, hazardous=True):
    """Turn the momentum bias to half a day ahead of the Sun, with one thruster shot."""

    thruster: int = integer(
        "On WMAP, 1 or 3 to grow the bias, 2 or 4 to shrink it", 1, MAX_THRUSTERS
    )
    fast_fire: bool = flag("Take the first chance, whatever it does to the bias", default=False)


NO_ADJUST_NEEDED = Event(
    123,
    "no_adjust_needed",
    Severity.INFO,
    "Momentum Adjust has no need to fire: {error:.2f} deg from its target is under half a pulse",
)


def pulses_to_turn(momentum: Vector, angle: float, kick: Vector) -> float:
    """n in H + n k = s S_P, for a kick k in the plane of H and the target S_P, `angle` away."""
    along, across = dot(kick, unit(momentum)), norm(cross(kick, unit(momentum)))
    reach = across * math.cos(angle) - along * math.sin(angle)
    return norm(momentum) * math.sin(angle) / reach if reach > 0 else math.inf


class _Aim:
    """The shot that would turn the bias to a target, and when its chance comes.

    `error` is the angle to the target, and `share` the part of the kick that is along the bias.
    """

    def __init__(self, controls: Controls, momentum: MomentumFilter) -> None:
        self._controls = controls
        self._momentum = momentum
        self.crossing = Crossing(controls)
        self.error = self.share = 0.0
        self.pulses = 0

    def update(self, target_gci: Vector, number: int, longest_s: float, estimate: Estimate) -> None:
        controls, momentum = self._controls, self._momentum.body
        kick, target = self._momentum.kick(number), self._momentum.to_body(target_gci)
        most = max(controls.tables.of(ThrusterTable).pulses_in(longest_s), 1)
        self.error = angle_between(momentum, target)
        self.share = dot(unit(kick), unit(momentum))
        self.pulses = round(min(pulses_to_turn(momentum, self.error, kick), most))
        self.crossing.update(momentum, target, kick, self.pulses, estimate)


class Alignment:
    """One shot each spin, until the bias is as near the Sun as a pulse can bring it.

    If its thruster is lost, any other that tilts the body will do.
    """

    def __init__(self, controls: Controls, momentum: MomentumFilter) -> None:
        self._controls = controls
        self._aim = _Aim(controls, momentum)
        self._shot = Shot(controls)
        self.reset()

    def reset(self) -> None:
        self._turned = math.inf
        self._thruster = 0
        self._told_of_loss = False
        self.stop()

    def start(self) -> None:
        self.active, self._turned = True, math.inf
        self._aim.crossing.reset()

    def stop(self) -> None:
        self.active = False
        self._shot.stop()

    def on_times_s(self, preferred: int, longest_s: float, estimate: Estimate) -> Sequence[float]:
        controls, aim = self._controls, self._aim
        if not (number := self._choose_thruster(preferred)):
            self.stop()
        elif not self._shot.pulses_left:
            aim.update(estimate.sun_gci, number, longest_s, estimate)
            self._turned += norm(estimate.rate) * controls.clock.step_s
            if not aim.pulses:
                self.stop()
            elif aim.crossing.due and self._turned > _LEAST_TURNS_BETWEEN_SHOTS * math.tau:
                self._turned = 0.0
                why = f"the bias is {aim.error / DEGREE:.2f} deg from the Sun"
                self._shot.start(number, aim.pulses, why)
        return self._shot.on_times_s()

    def _choose_thruster(self, preferred: int) -> int:
        """Its number, or 0 if none will do."""
        controls = self._controls
        candidates = (preferred, *range(1, len(controls.tables.of(ThrusterTable).names) + 1))
        number = next((n for n in candidates if not thruster_obstacle(controls, n)), 0)
        if number != self._thruster:
            self._aim.crossing.reset()
        if not (number or self._told_of_loss):
            reason = thruster_obstacle(controls, preferred)
            controls.services.downlink.event(SHOTS_CANCELLED, what="Alignment", reason=reason)
        self._thruster, self._told_of_loss = number, not number
        return number


class MomentumAdjust(Shooter):
    """The commanded shot. The wheels hold the cone while it waits, and stop just before it."""

    def __init__(self, controls: Controls, momentum: MomentumFilter) -> None:
        self._controls = controls
        self._aim = _Aim(controls, momentum)
        self._shot = Shot(controls)
        self._command = AdjustMomentum(thruster=1)
        self._waited_s = self._stopping_since_s = 0.0
        self.stage = IDLE

    @property
    def stops_wheels(self) -> bool:
        return self.stage in (RUNNING_DOWN, FIRING)

    def start(self, command: AdjustMomentum) -> None:
        if self.stage != IDLE:
            raise RejectedError("an adjust is under way; abort_shots cancels it")
        if obstacle := thruster_obstacle(self._controls, command.thruster):
            raise RejectedError(obstacle)
        self.stage, self._command, self._waited_s = WAITING, command, 0.0
        self._aim.crossing.reset()

    def cancel(self, reason: str) -> None:
        if self.stage != IDLE:
            self.stage = IDLE
            self._shot.stop()
            self._controls.services.downlink.event(
                SHOTS_CANCELLED, what="Momentum Adjust", reason=reason
            )

    def on_times_s(self, fastest_wheel_nms: float, estimate: Estimate) -> Sequence[float]:
        controls, table = self._controls, self._controls.tables.of(AdjustTable)
        self._waited_s += controls.clock.step_s
        if self.stage == FIRING and not self._shot.pulses_left:
            self.stage = IDLE
        elif obstacle := thruster_obstacle(controls, self._command.thruster):
            self.cancel(obstacle)
        elif self._waited_s > table.timeout_s:
            self.cancel("no chance to fire came in time")
        elif self.stage != FIRING:
            self._watch(table, fastest_wheel_nms <= table.stopped_nms, estimate)
        return self._shot.on_times_s()

    def _watch(self, table: AdjustTable, wheels_stopped: bool, estimate: Estimate) -> None:
        controls, aim, number = self._controls, self._aim, self._command.thruster
        target_gci = sun_direction(
            controls.tables.of(SunTable), controls.clock.time_s + table.lead_s
        )
        aim.update(target_gci, number, table.max_shot_s, estimate)
        error_deg, stopping_s = aim.error / DEGREE, self._waited_s - self._stopping_since_s
        if not aim.pulses:
            self.stage = IDLE
            controls.services.downlink.event(NO_ADJUST_NEEDED, error=error_deg)
        elif self.stage == WAITING:
            if aim.crossing.wait_s < table.run_down_s and self._suits(table):
                self.stage, self._stopping_since_s = RUNNING_DOWN, self._waited_s
        elif aim.crossing.due and (
            wheels_stopped or stopping_s > _RUN_DOWN_SHARE * table.run_down_s
        ):
            self.stage = FIRING
            self._shot.start(number, aim.pulses, f"Momentum Adjust of {error_deg:.2f} deg")
        elif aim.crossing.wait_s > 2 * table.run_down_s:
            self.stage = WAITING

    def _suits(self, table: AdjustTable) -> bool:
        if self._command.fast_fire or self._waited_s > table.deadline_s:
            return True
        share = self._aim.share if self._command.thruster in table.growing else -self._aim.share
        gentle = share <= table.gentle_share or self._waited_s > table.patience_s
        return share >= table.least_share and gentle
