"""Attitude determination: what feeds the Kalman filter, when it updates, and how it recovers."""

import math

from fsw.devices.gyros import GyroTable
from fsw.estimation.attitude.bias_drift import BiasDrift
from fsw.estimation.attitude.measurements import Measurements
from fsw.estimation.attitude.process_noise import ProcessNoise
from fsw.estimation.attitude.references import Outcome, References, Start
from fsw.estimation.attitude.tracker_start import best_tracker
from fsw.estimation.commands import FILTER_STARTED, ResetFilter
from fsw.estimation.kalman.filter import AttitudeFilter
from fsw.estimation.kalman.measurement import Measurement, agree, combined
from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.rates.source import ALL_GYRO
from fsw.estimation.sensors import Sensors
from fsw.estimation.tables import FilterTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import rotation_between, transform
from fsw.maths.units import ARCSEC, DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import ZERO, Vector, dot, norm, scale, subtract
from fsw.services.context import Services
from fsw.services.modes import Motion

_BY_COMMAND = "reset by command"
# The gate is wide once the attitude's sigma is this many times a tracker's about its boresight.
_WIDE = 2.0
# With coarse references, the sigma at which an attitude is given up.
_USELESS = 50 * DEGREE
# A correction by those references that is larger than this counts as a new start.
_JUMP = 2 * DEGREE
# A steady tracker that comes back within this of their attitude is believed at once.
_RETURNS_WITHIN = 5 * DEGREE
# The gyro table gives the most that a scale is off, which is this many sigma.
_SCALE_SIGMAS = 0.6


class AttitudeEstimator:
    """`starts` counts the jumps to a new attitude, so that guidance can plan again after one.

    `leaps` also counts each large correction: the gyros do not vouch for the estimate across one.
    `accepted` has the trackers that the latest update used, and `sun_accepted` says whether it used
    the digital Sun sensor. `unaided_s` is the time since a tracker or the references were accepted.
    `rejecting_s` is the time for which trackers have answered since one was last accepted.
    """

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._services = services
        self._sensors = sensors
        self._rates = rates
        self.filter = AttitudeFilter(sensors.has_gyros)
        self.measurements = Measurements(services, sensors, rates)
        self.references = References()
        self._noise = ProcessNoise(services, rates, self.filter)
        self._drift = BiasDrift(self.filter)
        self._has_references = False
        self._gyro_table: GyroTable | None = None
        self._rate_source, self._from_gyros = rates.source.name, ALL_GYRO
        self._running = False
        self._restart_reason = "no attitude yet"
        self._since_update_s = 0.0
        self._awaits_tracker = False
        # Since a tracker was last accepted: in all, and with a steady one rejected.
        self._untracked_s = self._steady_rejected_s = 0.0
        # Whether that tracker passed only a wide gate.
        self._unconfirmed = False
        self.known = self.updating = False
        self.starts = self.leaps = 0
        self.unaided_s = self.rejecting_s = 0.0
        self.accepted: list[str] = []
        self.sun_accepted = False
        self.sun_body: Vector | None = None
        services.commands.handle(ResetFilter, self._reset)

    def refer_to(self, references: References) -> None:
        """The gyros must carry far between such coarse measurements, so their scales are learnt."""
        self.references, self._has_references = references, True

    def update(self, motion: Motion) -> None:
        services, rates = self._services, self._rates
        table: FilterTable = services.tables[FilterTable]
        due = services.groups.filter.is_due()
        self._since_update_s += services.clock.step_s
        if due:
            self.measurements.clear()
            self.accepted, self.sun_accepted, self.updating = [], False, False
        if not rates.known or rates.saturated:
            self._stop("the rate is known again")
        else:
            # A tracker that is slower than the cycle may never answer just when an update is due.
            due = due or (self._awaits_tracker and bool(self._sensors.trackers))
            self._step(table, motion, due)
        if due:
            self._since_update_s = 0.0
            self._awaits_tracker = not self._sensors.trackers
        self.sun_body = self._predicted_sun() if self.known and self.references.sees_sun else None
        self._sensors.eyes.expected_sun = self.sun_body

    def _predicted_sun(self) -> Vector:
        return transform(self.filter.q_body_from_gci, self._sensors.ephemeris.sun_gci)

    def _step(self, table: FilterTable, motion: Motion, due: bool) -> None:
        if self._running:
            self._turn(table)
            if due or self.filter.has_turned_far:
                self._propagate(table)
        if self._restart_reason:
            self._start(table, table.initial_bias_deg_h, self._restart_reason)
        elif self._steady_rejected_s >= table.recovery_s:
            self._start(table, table.recovery_bias_deg_h, "every tracker was being rejected")
        if self._running and due:
            self._correct(table, motion, self._since_update_s)
        if self._running and self._has_references:
            self._follow_references(table)

    def _follow_references(self, table: FilterTable) -> None:
        if not self.references.is_ready():
            return
        self._propagate(table)
        before, tracked = self.filter.q_body_from_gci, self._untracked_s < table.recovery_s
        outcome = self.references.correct(table, tracked)
        self._note_correction(rotation_between(before, self.filter.q_body_from_gci))
        if outcome is Outcome.AIDED:
            self.unaided_s = 0.0
        if outcome is Outcome.LOST:
            self._forget()
            self._stop("the last attitude was contradicted")

    def _note_correction(self, correction: Vector) -> None:
        sigma = self.filter.attitude_sigma
        self.known = self.known or sigma < self.references.usable_sigma
        self.starts += norm(correction) > _JUMP
        if sigma > _USELESS:
            self._stop("the last attitude was too uncertain")

    def _stop(self, reason: str) -> None:
        self.known = self._running = False
        self._restart_reason = reason

    def _forget(self) -> None:
        self.filter.bias, self._gyro_table = ZERO, None
        self.references.forget()

    def follow_gyro_table(self) -> None:
        """An error moved into the table leaves the estimate, or it would be taken off twice."""
        table: GyroTable = self._services.tables[GyroTable]
        if table is self._gyro_table:
            return
        if self._gyro_table is not None and self.starts and self._restart_reason != _BY_COMMAND:
            moved = subtract(table.bias, self._gyro_table.bias)
            self.filter.bias = subtract(self.filter.bias, moved)
        self._gyro_table = table
        if self._has_references and self._sensors.has_gyros:
            mounting = self._services.tables.of(FilterTable).misalignment_deg * DEGREE
            sigma = _SCALE_SIGMAS * table.scale_error
            self.filter.open_matrix(self.filter.gyro_matrix, sigma, mounting)

    def _reset(self, command: ResetFilter) -> None:
        self._forget()
        self._restart_reason = _BY_COMMAND

    def _turn(self, table: FilterTable) -> None:
        rates = self._rates
        if rates.source.name != self._rate_source or rates.from_gyros != self._from_gyros:
            # Whatever forced the change may already have spoilt the attitude.
            self._rate_source, self._from_gyros = rates.source.name, rates.from_gyros
            self.filter.widen_attitude(table.initial_attitude_deg * DEGREE)
        self.filter.turn(rates.turned, self._services.clock.step_s)

    def _propagate(self, table: FilterTable) -> None:
        if self.filter.pending_s:
            self.filter.propagate(self._noise.over(table, self.filter.pending_s))

    def _correct(self, table: FilterTable, motion: Motion, step_s: float) -> None:
        measurements, from_gyros = self.measurements, self._rates.from_gyros
        extra = 0.0 if motion is Motion.STEADY else table.manoeuvre_noise_arcsec * ARCSEC
        had_offsets = bool(measurements.mountings.offsets)
        measurements.take(table, self.filter.q_body_from_gci, extra)
        if bool(measurements.mountings.offsets) != had_offsets:
            # The frame that the trackers agree on has just moved.
            self.filter.widen_attitude(table.misalignment_deg * DEGREE)
        # A derived rate cannot carry the attitude alone, whatever the submode.
        self.updating = (
            motion is Motion.STEADY
            or (motion is Motion.MANOEUVRE and table.update_in_manoeuvres)
            or from_gyros != ALL_GYRO
        )
        if not self.updating:
            return
        self.unaided_s += step_s
        self._untracked_s += step_s
        wide = self.filter.attitude_sigma > _WIDE * table.boresight_noise_arcsec * ARCSEC
        self._gate(table, wide)
        correction = self._update(table)
        measurements.learn_noise(table, self.accepted, correction, wide)
        if self.accepted:
            measurements.learn_mountings(table, self.accepted, self._noise.rate_is_changing, step_s)
            if from_gyros == ALL_GYRO:
                self._drift.watch(table, scale(correction, 1 / self._untracked_s), step_s)
            self.unaided_s = self.rejecting_s = self._untracked_s = self._steady_rejected_s = 0.0
            self._unconfirmed = wide
            self.leaps += norm(correction) > 0.5 * table.misalignment_deg * DEGREE
        elif measurements.trackers:
            self.rejecting_s += step_s
            self._recover(table, step_s)
        if self._has_references:
            self._note_correction(correction)

    def _gate(self, table: FilterTable, wide: bool) -> None:
        measurements, from_gyros = self.measurements, self._rates.from_gyros
        gate, sun = table.gate_sigma * table.gate_sigma, measurements.sun
        passed = []
        for name, each in measurements.trackers.items():
            if self.filter.distance_squared(each) < gate:
                passed.append(name)
        self.accepted = self._borne_out(table, passed) if wide else passed
        self.sun_accepted = (
            sun is not None
            # If it gives the rate on some axis, its noise would count twice.
            and (from_gyros == ALL_GYRO or not any(from_gyros))
            # Through a wide gate it adds little to a tracker, and may be wild.
            and (not wide or (not passed and measurements.sun_is_steady))
            and self.filter.distance_squared(sun) < gate
        )

    def _borne_out(self, table: FilterTable, passed: list[str]) -> list[str]:
        """A wide gate passes wild samples, and a sound and a faulty sensor whose mean fits neither.

        So take the nearest tracker that is steady or matches another, and those that match it.
        """
        taken = self.measurements.trackers
        for name in sorted(passed, key=lambda n: self.filter.distance_squared(taken[n])):
            matching = [n for n in passed if agree(taken[name], taken[n], table.gate_sigma)]
            if len(matching) > 1 or self.measurements.is_steady(name):
                return matching
        return []

    def _update(self, table: FilterTable) -> Vector:
        """Returns the turn that it made."""
        trackers = self.measurements.trackers
        sun = self.measurements.sun if self.sun_accepted else None
        if not self.accepted:
            return ZERO if sun is None else self._update_by_sun(table, sun)
        used = [trackers[name] for name in self.accepted]
        if sun is not None:
            used.append(sun)
        return self.filter.update_attitude(combined(used))

    def _update_by_sun(self, table: FilterTable, measurement: Measurement) -> Vector:
        """The Sun sensor barely sees a bias along the Sun line, and takes scale errors for one.

        So, alone, it corrects only the Sun's direction, unless that bias is larger than they are.
        """
        sun, settled = self._predicted_sun(), 2 * table.gyro_noise_arcsec_sqrt_s * ARCSEC
        held = dot(sun, multiply(self.filter.bias_covariance, sun)) < settled * settled
        held = held and not self.references.is_aiding
        return self.filter.update_direction(measurement, sun if held else None)

    def _recover(self, table: FilterTable, step_s: float) -> None:
        """Steady trackers that are all rejected show the estimate to be in error.

        If they are near, opening the gate to them is enough, and spares a restart.
        """
        trackers = self.measurements.trackers
        gaps = [norm(m.residual) for n, m in trackers.items() if self.measurements.is_steady(n)]
        if not gaps:
            return
        near = DEGREE * (table.agreement_deg if self._unconfirmed else table.misalignment_deg)
        if self._has_references and self._untracked_s > self.rejecting_s + table.recovery_s:
            near = _RETURNS_WITHIN
        if self._steady_rejected_s and min(gaps) < near:
            self.filter.widen_attitude(min(gaps))
        self._steady_rejected_s += step_s

    def _start(self, table: FilterTable, bias_sigma_deg_h: float, reason: str) -> None:
        estimated_sun = None if self._restart_reason else self.sun_body
        best = best_tracker(table, self._sensors, self._rates, estimated_sun)
        start = Start(best[1], table.initial_attitude_deg * DEGREE, best[0]) if best else None
        if not self._restart_reason:
            if start is None or self.references.deny(start.q_body_from_gci):
                return
        elif start is None:
            start = self.references.start(table)
        if start is None:
            return
        self.filter.restart(start.q_body_from_gci, start.sigma, bias_sigma_deg_h * DEG_PER_HOUR)
        self.known = best is not None or self.filter.attitude_sigma < self.references.usable_sigma
        self._running, self._restart_reason, self._steady_rejected_s = True, "", 0.0
        if best is None:
            self._untracked_s = math.inf
        self.starts += 1
        self.leaps += 1
        self._services.downlink.event(FILTER_STARTED, source=start.source, reason=reason)
