"""Attitude determination: what feeds the Kalman filter, when it updates, and how it recovers."""

import enum
import math

from fsw.estimation.kalman import AttitudeFilter, RateNoise
from fsw.estimation.self_calibration import DriftWatch
from fsw.estimation.sun_ephemeris import SunEphemeris, SunTable
from fsw.maths.matrices import Matrix, diagonal, scale_matrix
from fsw.maths.quaternions import transform
from fsw.maths.units import ARCSEC, DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import ZERO, Vector, scale, subtract
from fsw.sensors.gyros import AxisFlags, GyroTable
from fsw.services.context import Services
from fsw.wmap.measurements import DSS, FilterTable, Measurements
from fsw.wmap.rates import ALL_GYRO, Rates
from fsw.wmap.sensors import Sensors
from tlm_cmd.declarations import Command, Event, Severity

_BY_COMMAND = "reset by command"


class Motion(enum.Enum):
    """What the submode is doing to the body, which decides how the filter updates."""

    STEADY = enum.auto()
    MANOEUVRE = enum.auto()
    THRUSTING = enum.auto()


class ResetFilter(Command, name="reset_filter", service=130, subtype=11):
    """Forget the bias estimate, and start the filter again from a tracker."""


FILTER_STARTED = Event(
    101, "filter_started", Severity.INFO, "Filter started from {tracker}: {reason}"
)


class AttitudeEstimator:
    """`starts` counts the jumps to a new attitude, so that guidance can plan again after one."""

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._services = services
        self._sensors = sensors
        self._rates = rates
        self._restart_reason = "no attitude yet"
        self._rate_axes = (rates.source, ALL_GYRO)
        self._rejected_s = 0.0
        self._table_bias = ZERO
        self._started_from = ""
        self._drift = DriftWatch()
        self.measurements = Measurements(services, sensors, rates)
        self.filter = AttitudeFilter()
        self.ephemeris = SunEphemeris()
        self.known = False
        self.starts = 0
        self.updating = False
        self.unaided_s = 0.0
        self.residuals: dict[str, Vector] = {}
        self.accepted: list[str] = []
        self.q_body_from_gci = self.filter.q_body_from_gci
        self.sun_body: Vector | None = None
        services.commands.handle(ResetFilter, self._reset)

    def update(self, motion: Motion) -> None:
        services, rates = self._services, self._rates
        table: FilterTable = services.tables[FilterTable]
        self.ephemeris.update(services.tables[SunTable], services.clock.time_s)
        last_accepted = self.accepted
        self.residuals, self.accepted, self.updating = {}, [], False
        if not rates.known or rates.saturated:
            self.known, self._restart_reason = False, "the rate is known again"
        else:
            if self.known:
                self._propagate(table)
            if self._restart_reason:
                self._start(table, table.initial_bias_deg_h, self._restart_reason)
            elif self._rejected_s >= table.recovery_s:
                self._start(table, table.recovery_bias_deg_h, "every tracker was being rejected")
            if self.known:
                self._correct(table, motion, last_accepted)
        self.q_body_from_gci = self.filter.q_body_from_gci
        self.sun_body = (
            transform(self.q_body_from_gci, self.ephemeris.sun_gci) if self.known else None
        )

    def follow_table_bias(self) -> None:
        """A bias moved into the table leaves the estimate, or it would be taken off twice."""
        table_bias: Vector = self._services.tables[GyroTable].bias
        if table_bias != self._table_bias and self.starts and self._restart_reason != _BY_COMMAND:
            self.filter.bias = subtract(self.filter.bias, subtract(table_bias, self._table_bias))
        self._table_bias = table_bias

    def _reset(self, command: ResetFilter) -> None:
        self.filter.bias = ZERO
        self._restart_reason = _BY_COMMAND

    def _propagate(self, table: FilterTable) -> None:
        rates = self._rates
        if (rates.source, rates.from_gyros) != self._rate_axes:
            # Whatever forced the change may already have spoilt the attitude.
            self._rate_axes = (rates.source, rates.from_gyros)
            self.filter.widen(table.initial_attitude_deg * DEGREE)
        derived = (
            table.smoothed_rate_noise_arcsec_sqrt_s
            if rates.smoothed
            else table.raw_rate_noise_arcsec_sqrt_s
        )
        noise = _rate_noise(
            rates.gyros.fit.variance,
            rates.from_gyros,
            table.gyro_noise_arcsec_sqrt_s * ARCSEC,
            derived * ARCSEC,
            table.bias_walk_arcsec_s_sqrt_s * ARCSEC,
        )
        self.filter.propagate(rates.turned, self._services.clock.step_s, noise)

    def _correct(self, table: FilterTable, motion: Motion, last_accepted: list[str]) -> None:
        step_s, from_gyros = self._services.clock.step_s, self._rates.from_gyros
        extra = 0.0 if motion is Motion.STEADY else table.manoeuvre_noise_arcsec * ARCSEC
        learnt = bool(self.measurements.trackers.offsets)
        taken = self.measurements.take(
            self.filter.q_body_from_gci, self.ephemeris.sun_gci, extra, last_accepted
        )
        if bool(self.measurements.trackers.offsets) != learnt:
            # The frame that the trackers agree on has just moved.
            self.filter.widen(table.misalignment_deg * DEGREE)
        self.residuals = {name: each.residual for name, each in taken.items()}
        # A derived rate cannot carry the attitude alone, whatever the submode.
        self.updating = (
            motion is Motion.STEADY
            or (motion is Motion.MANOEUVRE and table.update_in_manoeuvres)
            or from_gyros != ALL_GYRO
        )
        if not self.updating:
            return
        self.unaided_s += step_s
        if from_gyros != ALL_GYRO and any(from_gyros):
            # The Sun sensor's noise is already in the rate.
            taken.pop(DSS, None)
        if self._started_from in taken:
            # A new filter's gate is wide, and the mean of a sound and a faulty sensor fits neither.
            taken, self._started_from = {self._started_from: taken[self._started_from]}, ""
        gate = table.gate_sigma * table.gate_sigma
        self.accepted = [n for n, m in taken.items() if self.filter.distance_squared(m) < gate]
        if self.accepted:
            correction = self.filter.update([taken[name] for name in self.accepted])
        if self.accepted and self.accepted[0] != DSS:
            self._watch_drift(table, scale(correction, 1 / self.unaided_s))
            self.unaided_s = self._rejected_s = 0.0
        elif self._sensors.trackers:
            self._rejected_s += step_s

    def _watch_drift(self, table: FilterTable, correction_rate: Vector) -> None:
        if self._rates.from_gyros == ALL_GYRO:
            # Corrections are as white as the gyro noise that they make up for.
            scatter = table.gyro_noise_arcsec_sqrt_s * ARCSEC / math.sqrt(2 * table.drift_watch_s)
            gain = min(self._services.clock.step_s / table.drift_watch_s, 1.0)
            if drift := self._drift.excess(correction_rate, gain, table.gate_sigma * scatter):
                self.filter.widen(bias_sigma=min(drift, table.initial_bias_deg_h * DEG_PER_HOUR))

    def _start(self, table: FilterTable, bias_sigma_deg_h: float, reason: str) -> None:
        best = self.measurements.best_tracker(self.ephemeris.sun_gci)
        if best is None:
            return
        self._started_from, attitude = best
        self.filter.restart(
            attitude, table.initial_attitude_deg * DEGREE, bias_sigma_deg_h * DEG_PER_HOUR
        )
        self.known, self._restart_reason, self._rejected_s = True, "", 0.0
        self.starts += 1
        self._services.downlink.event(FILTER_STARTED, tracker=self._started_from, reason=reason)


def _rate_noise(
    fit_variance: Matrix, from_gyros: AxisFlags, gyro: float, derived: float, walk: float
) -> RateNoise:
    white = scale_matrix(fit_variance, gyro * gyro)
    x, y, z = from_gyros
    if not (x and y and z):
        stand_in = derived * derived
        white = diagonal(
            white[0][0] if x else stand_in,
            white[1][1] if y else stand_in,
            white[2][2] if z else stand_in,
        )
    return RateNoise(white, walk * walk, (1.0 if x else 0.0, 1.0 if y else 0.0, 1.0 if z else 0.0))
