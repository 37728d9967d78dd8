"""What one-wheel and two-wheel science share: the body cones about a bias on the Sun line."""

import math
from collections.abc import Sequence

from fsw.demand import Demand
from fsw.estimate import Estimate
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, angle_between
from fsw.missions.wmap.backups import spin_up
from fsw.missions.wmap.backups.cone import fastest_from_rest, free_drift
from fsw.missions.wmap.backups.momentum import MomentumFilter, MomentumTable
from fsw.missions.wmap.backups.precession import AdjustTable, Alignment, MomentumAdjust
from fsw.missions.wmap.backups.shots import IDLE
from fsw.missions.wmap.backups.spin_up import BiasTable
from fsw.modes.controls import Controls
from fsw.modes.names import SAFEHOLD_IRU, SUN_ACQUISITION, THRUSTER_INERTIAL
from fsw.modes.rate_loop import RateLoop
from fsw.services.modes import Mode, Motion, Need
from tlm_cmd.declarations import Event, Severity

PREPARING, SPINNING_UP, ALIGNING, CONING = "preparing", "spinning_up", "aligning", "coning"

_MOST_RESTING_DRIFT = 0.3 * DEGREE
_ON_WHEELS = (Need.ATTITUDE, Need.RATE)
_ON_THRUSTERS = (*_ON_WHEELS, Need.THRUSTERS)

AWAITING_WHEEL = Event(
    124,
    "awaiting_wheel",
    Severity.LOW,
    "Holding on thrusters until the failed wheel has coasted down from {momentum:.1f} Nms",
)


class Spinner(Mode):
    """These modes answer the Sun limit with Safehold, so they have their own monitor of it.

    `keeps_sun_limit` arms it, once thrusters have brought the Sun near +z or should have.
    `entry_s` is the time spent before coning, and `bias_offset` the angle from the bias to the Sun.
    """

    needs: tuple[Need, ...] = _ON_THRUSTERS
    leads_to = (THRUSTER_INERTIAL,)

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self.momentum = MomentumFilter(controls)
        self.adjust = MomentumAdjust(controls, self.momentum)
        self._builder = spin_up.BiasBuilder(controls)
        self._alignment = Alignment(controls, self.momentum)

    def obstacle(self, estimate: Estimate) -> str | None:
        return self.wheels_obstacle()

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.submode, self.motion, self.needs = PREPARING, Motion.MANOEUVRE, _ON_THRUSTERS
        self.keeps_sun_limit = self._told_of_wait = self._balancing_unexplained = False
        self.entry_s = self.bias_offset = 0.0
        self._rate_loop = RateLoop(self._controls)
        self._builder.restart()
        self.momentum.restart()
        self._alignment.reset()

    def leave(self) -> None:
        self.adjust.cancel("the mode changed")
        self._alignment.stop()

    @property
    def has_bias(self) -> bool:
        return self.submode in (ALIGNING, CONING)

    def wheels_obstacle(self) -> str | None:
        """What the wheels in use lack for this mode, or None."""
        raise NotImplementedError

    def step(self, estimate: Estimate) -> Demand:
        controls, table = self._controls, self._controls.tables.of(BiasTable)
        sun_body, rest = estimate.predicted_sun_body, self._resting_momenta(table)
        if self.submode != CONING:
            self.entry_s += controls.clock.step_s
        if Need.THRUSTERS in self.needs and not controls.can_thrust:
            return self._give_up("the valve is shut, or thrusters are lacking", estimate)
        if sun_body is None:
            # FDC is about to leave the mode.
            return Demand(controls.wheels.torques_toward(rest, controls.clock.period_s))
        if self.submode == PREPARING and not self._is_ready(table, sun_body, rest, estimate.rate):
            within = self._start_within_deg(table) * DEGREE
            return self._rate_loop.hold(
                spin_up.turning_rate(controls, sun_body, within), rest, estimate
            )
        if not (self.has_bias or self._builder.done):
            self.submode = SPINNING_UP
            return self._builder.step(self._spin_up_axis(sun_body), rest, estimate)
        if reason := self._reason_to_give_up(estimate):
            return self._give_up(reason, estimate)
        if not self.has_bias:
            self.submode, self.motion, self.needs = ALIGNING, Motion.STEADY, _ON_WHEELS
        self._measure(estimate)
        on_times_s = self._shots(table, rest, estimate)
        resting = self.adjust.stops_wheels and self._may_rest(rest)
        momenta = rest if resting else self._wheel_momenta(sun_body, rest)
        return Demand(controls.wheels.torques_toward(momenta, controls.clock.period_s), on_times_s)

    def _measure(self, estimate: Estimate) -> None:
        self.momentum.update(estimate, self._controls.tables.of(MomentumTable).spin_error_time_s)
        self.bias_offset = angle_between(self.momentum.gci, estimate.sun_gci)

    def _give_up(self, reason: str, estimate: Estimate) -> Demand:
        modes = self._controls.modes
        modes.request_first((self._despinning_mode(), SUN_ACQUISITION, SAFEHOLD_IRU), reason)
        return modes.current.step(estimate)

    def _resting_momenta(self, table: BiasTable) -> list[float]:
        """A coasting wheel that is also silent is known only by a model of its friction.

        Until it has stopped, the momentum that the model misses is balanced too.
        """
        wheels, rest = self._controls.wheels, self._controls.wheels.resting_momenta()
        modelled = any(
            change is None and abs(momentum) > table.wheels_ready_nms
            for momentum, change in zip(wheels.momenta, wheels.changes, strict=True)
        )
        if not (self.momentum.age_s and (modelled or self._balancing_unexplained)):
            return rest
        x, y, _ = self.momentum.unexplained
        self._balancing_unexplained = modelled or math.hypot(x, y) > table.wheels_ready_nms
        return [a - b for a, b in zip(rest, wheels.split((x, y, 0.0)), strict=True)]

    def _is_ready(
        self, table: BiasTable, sun_body: Vector, rest: Sequence[float], rate: Vector
    ) -> bool:
        controls = self._controls
        near = angle_between(Z_AXIS, sun_body) <= table.start_within_deg * DEGREE
        self.keeps_sun_limit |= near or self.entry_s > table.turn_time_s
        wheels = zip(controls.wheels.momenta, controls.wheels.live, strict=True)
        fastest = max((abs(momentum) for momentum, live in wheels if not live), default=0.0)
        if fastest <= table.wheels_ready_nms or self._can_balance(rest):
            return spin_up.is_steady(
                controls, sun_body, self._start_within_deg(table) * DEGREE, rest, rate
            )
        if not self._told_of_wait:
            self._told_of_wait = True
            controls.services.downlink.event(AWAITING_WHEEL, momentum=fastest)
        return False

    def _may_rest(self, rest: Sequence[float]) -> bool:
        """An asymmetric body would leave its cone while the wheels stood still for a shot."""
        drift = free_drift(self._controls, self.momentum, self.momentum.body, rest)
        return abs(drift) * self._controls.tables.of(AdjustTable).run_down_s < _MOST_RESTING_DRIFT

    def _shots(
        self, table: BiasTable, rest: Sequence[float], estimate: Estimate
    ) -> Sequence[float]:
        alignment = self._alignment
        if self.momentum.age_s < table.measure_s:
            # The filter starts again with the attitude filter, and a shot cannot wait half fired.
            alignment.stop()
            if self.adjust.stops_wheels:
                self.adjust.cancel("the attitude filter restarted")
            return ()
        if self.submode == CONING and self.adjust.stage != IDLE:
            alignment.stop()
            return self.adjust.on_times_s(fastest_from_rest(self._controls, rest), estimate)
        if not alignment.active and self._needs_alignment():
            alignment.start()
        on_times_s = (
            alignment.on_times_s(table.thruster, table.max_shot_s, estimate)
            if alignment.active
            else ()
        )
        if not alignment.active:
            self.submode = CONING
        return on_times_s

    def _can_balance(self, rest: Sequence[float]) -> bool:
        """Whether science can start while a failed wheel is still coasting."""
        return False

    def _despinning_mode(self) -> str:
        """The first choice on giving up, since the others would keep the bias."""
        return THRUSTER_INERTIAL

    def _start_within_deg(self, table: BiasTable) -> float:
        return table.start_within_deg

    def _reason_to_give_up(self, estimate: Estimate) -> str | None:
        """Why the body, as measured in the spin, cannot be held on the cone; or None."""
        return None

    def _spin_up_axis(self, sun_body: Vector) -> Vector:
        raise NotImplementedError

    def _needs_alignment(self) -> bool:
        raise NotImplementedError

    def _wheel_momenta(self, sun_body: Vector, rest: Sequence[float]) -> list[float]:
        raise NotImplementedError
