"""What one-wheel and two-wheel science share: the body cones about a bias on the Sun line."""

import math
from collections.abc import Sequence

from fsw.estimation.attitude import Motion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, angle_between
from fsw.missions.wmap.backups import spin_up
from fsw.missions.wmap.backups.cone import fastest_from_rest, free_drift
from fsw.missions.wmap.backups.momentum import MomentumFilter, MomentumTable
from fsw.missions.wmap.backups.precession import AdjustTable, Alignment, MomentumAdjust
from fsw.missions.wmap.backups.shots import IDLE
from fsw.missions.wmap.backups.spin_up import BiasTable
from fsw.missions.wmap.state import Demand, State, WmapMode
from fsw.modes.names import SAFEHOLD_IRU, SUN_ACQUISITION, THRUSTER_INERTIAL
from fsw.modes.rate_loop import RateLoop
from tlm_cmd.declarations import Event, Severity

PREPARING, SPINNING_UP, ALIGNING, CONING = "preparing", "spinning_up", "aligning", "coning"

_MOST_RESTING_DRIFT = 0.3 * DEGREE

AWAITING_WHEEL = Event(
    124,
    "awaiting_wheel",
    Severity.LOW,
    "Holding on thrusters until the failed wheel has coasted down from {momentum:.1f} Nms",
)


class Spinner(WmapMode):
    """Beyond the Sun limit these modes need Safehold, so a monitor of their own keeps the Sun.

    `keeps_sun_limit` arms it, once thrusters have brought the Sun near +z or should have.
    """

    keeps_sun = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.momentum = MomentumFilter(state)
        self.adjust = MomentumAdjust(state, self.momentum)
        self._builder = spin_up.BiasBuilder(state)
        self._alignment = Alignment(state, self.momentum)

    def enter(self, previous: str) -> None:
        self.submode, self.motion, self.needs_thrusters = PREPARING, Motion.MANOEUVRE, True
        self.keeps_sun_limit = self._told_of_wait = self._guessing = False
        self.entry_s = 0.0
        self._rate_loop = RateLoop(self.state)
        self._builder.restart()
        self.momentum.restart()
        self._alignment.reset()

    def leave(self) -> None:
        self.adjust.cancel("the mode changed")
        self._alignment.stop()

    @property
    def has_bias(self) -> bool:
        return self.submode in (ALIGNING, CONING)

    @property
    def bias_offset(self) -> float:
        """From the momentum to the Sun."""
        return angle_between(self.momentum.gci, self.state.attitude.ephemeris.sun_gci)

    def wheels_obstacle(self) -> str | None:
        """What the wheels in use lack for this mode, or None."""
        raise NotImplementedError

    def step(self) -> Demand:
        state, table = self.state, self.state.tables.of(BiasTable)
        sun_body, rest = state.attitude.sun_body, self._resting_momenta(table)
        if self.submode != CONING:
            self.entry_s += state.clock.step_s
        if self.needs_thrusters and not state.can_thrust:
            return self._give_up("the valve is shut, or thrusters are lacking")
        if sun_body is None:
            # FDC is about to leave the mode.
            return Demand(state.wheels.torques_toward(rest, state.clock.period_s))
        if self.submode == PREPARING and not self._is_ready(table, sun_body, rest):
            within = self._start_within_deg(table) * DEGREE
            return self._rate_loop.hold(spin_up.turning_rate(state, sun_body, within), rest)
        if not (self.has_bias or self._builder.done):
            self.submode = SPINNING_UP
            return self._builder.step(self._spin_up_axis(sun_body), rest)
        if reason := self._hopeless():
            return self._give_up(reason)
        if not self.has_bias:
            self.submode, self.motion, self.needs_thrusters = ALIGNING, Motion.STEADY, False
        self._measure()
        on_times_s = self._shots(table, rest)
        resting = self.adjust.stops_wheels and self._may_rest(rest)
        momenta = rest if resting else self._wheel_momenta(sun_body, rest)
        return Demand(state.wheels.torques_toward(momenta, state.clock.period_s), on_times_s)

    def _measure(self) -> None:
        self.momentum.update(self.state.tables.of(MomentumTable).spin_error_time_s)

    def _give_up(self, reason: str) -> Demand:
        """Thruster Inertial comes first, as it removes the bias."""
        modes = self.state.modes
        any(
            modes.request(name, reason)
            for name in (THRUSTER_INERTIAL, SUN_ACQUISITION, SAFEHOLD_IRU)
        )
        return modes.step()

    def _resting_momenta(self, table: BiasTable) -> list[float]:
        """A coasting wheel that is also silent is known only by a model of its friction.

        Until it has stopped, the momentum that the model misses is balanced too.
        """
        wheels, rest = self.state.wheels, self.state.wheels.resting_momenta()
        modelled = any(
            change is None and abs(momentum) > table.wheels_ready_nms
            for momentum, change in zip(wheels.momenta, wheels.changes, strict=True)
        )
        if not (self.momentum.age_s and (modelled or self._guessing)):
            return rest
        x, y, _ = self.momentum.unexplained
        self._guessing = modelled or math.hypot(x, y) > table.wheels_ready_nms
        return [a - b for a, b in zip(rest, wheels.split((x, y, 0.0)), strict=True)]

    def _is_ready(self, table: BiasTable, sun_body: Vector, rest: Sequence[float]) -> bool:
        state = self.state
        near = angle_between(Z_AXIS, sun_body) <= table.start_within_deg * DEGREE
        self.keeps_sun_limit |= near or self.entry_s > table.turn_time_s
        wheels = zip(state.wheels.momenta, state.wheels.live, strict=True)
        fastest = max((abs(momentum) for momentum, live in wheels if not live), default=0.0)
        if fastest <= table.wheels_ready_nms or self._can_balance(rest):
            return spin_up.is_steady(state, sun_body, self._start_within_deg(table) * DEGREE, rest)
        if not self._told_of_wait:
            self._told_of_wait = True
            state.services.downlink.event(AWAITING_WHEEL, momentum=fastest)
        return False

    def _may_rest(self, rest: Sequence[float]) -> bool:
        """An asymmetric body would leave its cone while the wheels stood still for a shot."""
        drift = free_drift(self.state, self.momentum, self.momentum.body, rest)
        return abs(drift) * self.state.tables.of(AdjustTable).run_down_s < _MOST_RESTING_DRIFT

    def _shots(self, table: BiasTable, rest: Sequence[float]) -> Sequence[float]:
        alignment = self._alignment
        if self.momentum.age_s < table.measure_s:
            # The filter starts again with the attitude filter, and a shot cannot wait half fired.
            alignment.stop()
            if self.adjust.stops_wheels:
                self.adjust.cancel("the attitude filter restarted")
            return ()
        if self.submode == CONING and self.adjust.stage != IDLE:
            alignment.stop()
            return self.adjust.on_times_s(fastest_from_rest(self.state, rest))
        if not alignment.active and self._needs_alignment():
            alignment.start()
        on_times_s = (
            alignment.on_times_s(table.thruster, table.max_shot_s) if alignment.active else ()
        )
        if not alignment.active:
            self.submode = CONING
        return on_times_s

    def _can_balance(self, rest: Sequence[float]) -> bool:
        """Whether science can start while a failed wheel is still coasting."""
        return False

    def _start_within_deg(self, table: BiasTable) -> float:
        return table.start_within_deg

    def _hopeless(self) -> str | None:
        """Why the body, as measured in the spin, cannot be held on the cone; or None."""
        return None

    def _spin_up_axis(self, sun_body: Vector) -> Vector:
        raise NotImplementedError

    def _needs_alignment(self) -> bool:
        raise NotImplementedError

    def _wheel_momenta(self, sun_body: Vector, rest: Sequence[float]) -> list[float]:
        raise NotImplementedError
