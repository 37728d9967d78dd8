"""Attitude determination: what feeds the Kalman filter, when it updates, and how it recovers."""

import math

from fsw.devices.digital_sun import DSS
from fsw.devices.gyros import AxisFlags, GyroTable
from fsw.estimation.filter_start import best_tracker
from fsw.estimation.kalman import AttitudeFilter, Measurement, RateNoise, agree
from fsw.estimation.measurements import FilterTable, Measurements
from fsw.estimation.rates import ALL_GYRO, Rates
from fsw.estimation.self_calibration import DriftWatch, RateSwing
from fsw.estimation.sensors import Sensors
from fsw.maths.matrices import Matrix, add_matrices, diagonal, multiply, scale_matrix
from fsw.maths.quaternions import transform
from fsw.maths.units import ARCSEC, DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import ZERO, Vector, dot, norm, scale, subtract
from fsw.services.context import Services
from fsw.services.modes import Motion
from tlm_cmd.declarations import Command, Event, Severity

_BY_COMMAND = "reset by command"
# The gate is wide once the attitude's sigma is this many times a tracker's about its boresight.
_WIDE = 2.0


class ResetFilter(Command, name="reset_filter", service=130, subtype=11):
    """Forget the bias estimate, and start the filter again from a tracker."""


FILTER_STARTED = Event(
    101, "filter_started", Severity.INFO, "Filter started from {tracker}: {reason}"
)


class AttitudeEstimator:
    """`starts` counts the jumps to a new attitude, so that guidance can plan again after one.

    `leaps` also counts each large correction: the gyros do not vouch for the estimate across one.
    """

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._services = services
        self._sensors = sensors
        self._rates = rates
        self._restart_reason = "no attitude yet"
        self._rate_axes = (rates.source, ALL_GYRO)
        self._rejected_s = 0.0
        self._table_bias = ZERO
        self._swing = RateSwing()
        self._rate_is_changing = self._unconfirmed = False
        self._channels = ZERO
        self._drift = DriftWatch()
        self.measurements = Measurements(services, sensors, rates)
        self.filter = AttitudeFilter()
        self.ephemeris = sensors.ephemeris
        self.known = False
        self.starts = self.leaps = 0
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
                self._correct(table, motion)
        self.q_body_from_gci = self.filter.q_body_from_gci
        self.sun_body = (
            transform(self.q_body_from_gci, self.ephemeris.sun_gci) if self.known else None
        )
        self._sensors.eyes.expected_sun = self.sun_body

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
        rates, step_s = self._rates, self._services.clock.step_s
        if (rates.source, rates.from_gyros) != self._rate_axes:
            # Whatever forced the change may already have spoilt the attitude.
            self._rate_axes = (rates.source, rates.from_gyros)
            self.filter.widen_attitude(table.initial_attitude_deg * DEGREE)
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
        self._allow_for_gyro_scale(table, noise)
        self.filter.propagate(rates.turned, step_s, noise)

    def _allow_for_gyro_scale(self, table: FilterTable, noise: RateNoise) -> None:
        """The bias holds the errors that go with the rate, so it is reopened as the rate changes.

        A change that is smaller than a second's gyro noise is left to the drift watch.
        """
        rates, swing = self._rates, self._swing
        scale_error: float = self._services.tables[GyroTable].scale_error
        gain = min(self._services.clock.step_s / table.drift_watch_s, 1.0)
        swing.update(rates.mean_rate, gain)
        floor = table.gyro_noise_arcsec_sqrt_s * ARCSEC
        errors = swing.gyro_errors(scale_error, table.misalignment_deg * DEGREE, floor)
        self._rate_is_changing = errors != ZERO
        if self._rate_is_changing:
            x, y, z = errors = _by_axis(errors, noise.gyro_share)
            self.filter.widen_bias(scale(errors, math.sqrt(gain)))
            noise.white = add_matrices(noise.white, diagonal(x * x, y * y, z * z))
        fit = rates.gyros.fit.variance
        channels = _by_axis((fit[0][0], fit[1][1], fit[2][2]), noise.gyro_share)
        if channels != self._channels:
            # Other channels have other errors.
            x, y, z = (
                scale_error * abs(rate) if now and abs(now - before) > 1e-6 else 0.0
                for rate, now, before in zip(rates.mean_rate, channels, self._channels, strict=True)
            )
            self.filter.widen_bias((x, y, z))
            self._channels = channels

    def _correct(self, table: FilterTable, motion: Motion) -> None:
        step_s, from_gyros = self._services.clock.step_s, self._rates.from_gyros
        measurements = self.measurements
        extra = 0.0 if motion is Motion.STEADY else table.manoeuvre_noise_arcsec * ARCSEC
        learnt = bool(measurements.trackers.offsets)
        taken = measurements.take(self.filter.q_body_from_gci, extra)
        if bool(measurements.trackers.offsets) != learnt:
            # The frame that the trackers agree on has just moved.
            self.filter.widen_attitude(table.misalignment_deg * DEGREE)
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
        trackers = {name: each for name, each in taken.items() if name != DSS}
        if from_gyros != ALL_GYRO and any(from_gyros):
            # The Sun sensor's noise is already in the rate.
            taken = trackers
        wide = norm(self.filter.attitude_sigmas) > _WIDE * table.boresight_noise_arcsec * ARCSEC
        gate = table.gate_sigma * table.gate_sigma
        accepted = [n for n, m in taken.items() if self.filter.distance_squared(m) < gate]
        self.accepted = accepted = self._borne_out(table, taken, accepted) if wide else accepted
        correction = self._update(table, [taken[name] for name in accepted])
        measurements.learn_noise(trackers, accepted, correction, wide)
        if accepted and accepted[0] != DSS:
            measurements.learn_mountings(trackers, accepted, self._rate_is_changing)
            self._watch_drift(table, scale(correction, 1 / self.unaided_s))
            self.unaided_s = self._rejected_s = 0.0
            self._unconfirmed = wide
            self.leaps += norm(correction) > 0.5 * table.misalignment_deg * DEGREE
        else:
            self._recover(table, trackers)

    def _update(self, table: FilterTable, passed: list[Measurement]) -> Vector:
        """The Sun sensor barely sees a bias along the Sun line, and takes scale errors for one.

        So, alone, it corrects only the Sun's direction, unless that bias is larger than they are.
        """
        if self.accepted == [DSS]:
            sun = transform(self.filter.q_body_from_gci, self.ephemeris.sun_gci)
            settled = 2 * table.gyro_noise_arcsec_sqrt_s * ARCSEC
            if dot(sun, multiply(self.filter.bias_covariance, sun)) < settled * settled:
                return self.filter.update_across(passed[0], sun)
        return self.filter.update(passed) if passed else ZERO

    def _borne_out(
        self, table: FilterTable, taken: dict[str, Measurement], passed: list[str]
    ) -> list[str]:
        """A wide gate passes wild samples, and a sound and a faulty sensor whose mean fits neither.

        So take the nearest tracker that continues its own samples or matches another, and those
        that match it. The Sun sensor adds little to them, and is used only in their absence.
        """
        is_steady = self.measurements.is_steady
        trackers = [name for name in passed if name != DSS]
        for name in sorted(trackers, key=lambda n: self.filter.distance_squared(taken[n])):
            matching = [n for n in trackers if agree(taken[name], taken[n], table.gate_sigma)]
            if len(matching) > 1 or is_steady(name):
                return matching
        return [DSS] if DSS in passed and not trackers and is_steady(DSS) else []

    def _recover(self, table: FilterTable, trackers: dict[str, Measurement]) -> None:
        """Steady trackers that are all rejected show the estimate to be in error.

        If they are near, opening the gate to them is enough, and spares a restart.
        """
        gaps = [norm(m.residual) for n, m in trackers.items() if self.measurements.is_steady(n)]
        if not gaps:
            return
        near_deg = table.agreement_deg if self._unconfirmed else table.misalignment_deg
        if self._rejected_s and min(gaps) < near_deg * DEGREE:
            self.filter.widen_attitude(min(gaps))
        self._rejected_s += self._services.clock.step_s

    def _watch_drift(self, table: FilterTable, correction_rate: Vector) -> None:
        if self._rates.from_gyros == ALL_GYRO:
            # Corrections are as white as the gyro noise that they make up for.
            scatter = table.gyro_noise_arcsec_sqrt_s * ARCSEC / math.sqrt(2 * table.drift_watch_s)
            gain = min(self._services.clock.step_s / table.drift_watch_s, 1.0)
            if drift := self._drift.excess(correction_rate, gain, table.gate_sigma * scatter):
                sigma = min(drift, table.initial_bias_deg_h * DEG_PER_HOUR)
                self.filter.widen_bias((sigma, sigma, sigma))

    def _start(self, table: FilterTable, bias_sigma_deg_h: float, reason: str) -> None:
        estimated_sun = None if self._restart_reason else self.sun_body
        best = best_tracker(table, self._sensors, self.measurements, estimated_sun)
        if best is None:
            return
        tracker, attitude = best
        self.filter.restart(
            attitude, table.initial_attitude_deg * DEGREE, bias_sigma_deg_h * DEG_PER_HOUR
        )
        self.known, self._restart_reason, self._rejected_s = True, "", 0.0
        self.starts += 1
        self.leaps += 1
        self._services.downlink.event(FILTER_STARTED, tracker=tracker, reason=reason)


def _by_axis(a: Vector, b: Vector) -> Vector:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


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
