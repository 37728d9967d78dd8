"""Attitude determination: what feeds the Kalman filter, when it updates, and how it recovers."""

import enum
from functools import lru_cache

from fsw.estimation.kalman import AttitudeFilter, Measurement, RateNoise
from fsw.estimation.sun_ephemeris import SunEphemeris, SunTable
from fsw.maths.matrices import Matrix, about_axis, diagonal
from fsw.maths.quaternions import (
    Quaternion,
    compose,
    from_rotation,
    inverse,
    rotation_between,
    transform,
)
from fsw.maths.units import ARCSEC, DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import X_AXIS, ZERO, Vector, angle_between, cross, norm, scale, unit
from fsw.sensors.gyros import AxisFlags
from fsw.services.context import Services
from fsw.wmap.rates import ALL_GYRO, Rates
from fsw.wmap.sensors import Sensors
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import flag, real


class Motion(enum.Enum):
    """What the submode is doing to the body, which decides how the filter updates."""

    STEADY = enum.auto()
    MANOEUVRE = enum.auto()
    THRUSTING = enum.auto()


class FilterTable(Table, name="filter"):
    """Kalman filter tuning. Noises are one sigma."""

    tracker_noise_arcsec: float = real("Tracker noise across its boresight", "arcsec", 0.01, 36000)
    boresight_noise_arcsec: float = real("Tracker noise about its boresight", "arcsec", 0.01, 36000)
    dss_noise_arcsec: float = real("Sun sensor noise", "arcsec", 0.01, 36000)
    gyro_noise_arcsec_sqrt_s: float = real("White noise of a channel", "arcsec/s^0.5", 1e-4, 3600)
    bias_walk_arcsec_s_sqrt_s: float = real("Random walk of the bias", "arcsec/s^1.5", 1e-8, 100)
    initial_attitude_deg: float = real("Attitude uncertainty at a start", "deg", 1e-3, 30)
    initial_bias_deg_h: float = real("Bias uncertainty at a start", "deg/h", 1e-3, 36000)
    gate_sigma: float = real("Residuals beyond this are rejected", "sigma", 2, 1000)
    update_in_manoeuvres: bool = flag("Update in wheel slews too; the paper's filter did not")
    manoeuvre_noise_arcsec: float = real("Added to each sensor's noise then", "arcsec", 0, 3600)
    recovery_s: float = real("Restart after every tracker is rejected this long", "s", 1, 3600)
    recovery_bias_deg_h: float = real("Bias uncertainty at such a restart", "deg/h", 1e-3, 36000)
    agreement_deg: float = real(
        "A tracker to start from agrees with another sensor", "deg", 0.01, 30
    )
    coarse_agreement_deg: float = real("The same, against the coarse eyes", "deg", 0.1, 180)
    smoothed_rate_noise_arcsec_sqrt_s: float = real(
        "Stands in for gyro noise on an axis with the observer's rate", "arcsec/s^0.5", 1e-3, 36000
    )
    raw_rate_noise_arcsec_sqrt_s: float = real(
        "The same, with a raw derived rate", "arcsec/s^0.5", 1e-3, 36000
    )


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

    def _reset(self, command: ResetFilter) -> None:
        self.filter.bias = ZERO
        self._restart_reason = "reset by command"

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

    def _correct(self, table: FilterTable, motion: Motion) -> None:
        step_s = self._services.clock.step_s
        extra = 0.0 if motion is Motion.STEADY else table.manoeuvre_noise_arcsec * ARCSEC
        measurements = self._measurements(table, extra * extra)
        self.residuals = {name: each.residual for name, each in measurements.items()}
        self.unaided_s += step_s
        # A derived rate cannot carry the attitude alone, whatever the submode.
        self.updating = (
            motion is Motion.STEADY
            or (motion is Motion.MANOEUVRE and table.update_in_manoeuvres)
            or self._rates.from_gyros != ALL_GYRO
        )
        if not self.updating:
            return
        gate = table.gate_sigma**2
        if not all(self._rates.from_gyros) and any(self._rates.from_gyros):
            # The Sun sensor's noise is already in the rate.
            measurements.pop("dss", None)
        self.accepted = [
            n for n, m in measurements.items() if self.filter.distance_squared(m) < gate
        ]
        if self.accepted:
            self.filter.update([measurements[name] for name in self.accepted])
        if self.accepted and self.accepted[0] != "dss":
            self.unaided_s = self._rejected_s = 0.0
        elif self._sensors.trackers:
            self._rejected_s += step_s

    def _measurements(self, table: FilterTable, extra_variance: float) -> dict[str, Measurement]:
        """Each sensor against the estimate at its own sample time. Trackers come first."""
        measurements = {}
        across = (table.tracker_noise_arcsec * ARCSEC) ** 2 + extra_variance
        along = (table.boresight_noise_arcsec * ARCSEC) ** 2 + extra_variance
        age_s, estimate = 0.0, self.filter.q_body_from_gci
        for name, tracker in self._sensors.trackers.items():
            if tracker.age_s != age_s:
                age_s, estimate = tracker.age_s, self._estimate_ago(tracker.age_s)
            residual = rotation_between(estimate, tracker.q_body_from_gci)
            measurements[name] = Measurement(
                residual, *_tracker_noise(tracker.boresight_body, along, across)
            )
        if dss := self._sensors.digital_sun:
            expected = transform(self._estimate_ago(dss.age_s), self.ephemeris.sun_gci)
            axis = unit(cross(dss.sun_body, expected), X_AXIS)
            variance = (table.dss_noise_arcsec * ARCSEC) ** 2 + extra_variance
            measurements["dss"] = Measurement(
                scale(axis, angle_between(dss.sun_body, expected)),
                diagonal(variance, variance, variance),
                about_axis(expected, 0.0, 1 / variance),
            )
        return measurements

    def _estimate_ago(self, age_s: float) -> Quaternion:
        back = inverse(from_rotation(self._rates.turned_in_last(age_s)))
        return compose(back, self.filter.q_body_from_gci)

    def _start(self, table: FilterTable, bias_sigma_deg_h: float, reason: str) -> None:
        attitudes = {
            name: compose(
                from_rotation(self._rates.turned_in_last(each.age_s)), each.q_body_from_gci
            )
            for name, each in self._sensors.trackers.items()
        }
        doubts = {name: self._doubt(table, name, attitudes) for name in attitudes}
        best = min(doubts, key=doubts.__getitem__, default=None)
        if best is None or doubts[best] > 1:
            return
        self.filter.restart(
            attitudes[best], table.initial_attitude_deg * DEGREE, bias_sigma_deg_h * DEG_PER_HOUR
        )
        # One tracker alone may be right where two disagree, and their mean would then fit neither.
        self._sensors.trackers = {best: self._sensors.trackers[best]}
        self.known, self._restart_reason, self._rejected_s = True, "", 0.0
        self.starts += 1
        self._services.downlink.event(FILTER_STARTED, tracker=best, reason=reason)

    def _doubt(self, table: FilterTable, name: str, attitudes: dict[str, Quaternion]) -> float:
        """A tracker's distance from the sensor that bears it out best, as a share of the limit."""
        attitude, sensors = attitudes[name], self._sensors
        sun_body = transform(attitude, self.ephemeris.sun_gci)
        limit = table.agreement_deg * DEGREE
        doubts = [
            norm(rotation_between(attitude, q)) / limit for n, q in attitudes.items() if n != name
        ]
        if dss := sensors.digital_sun:
            sun_now = transform(from_rotation(self._rates.turned_in_last(dss.age_s)), dss.sun_body)
            doubts.append(angle_between(sun_now, sun_body) / limit)
        elif sensors.coarse_sun:
            coarse_limit = table.coarse_agreement_deg * DEGREE
            doubts.append(angle_between(sensors.coarse_sun.sun_body, sun_body) / coarse_limit)
        return min(doubts, default=0.0)


@lru_cache(maxsize=32)
def _tracker_noise(boresight: Vector, along: float, across: float) -> tuple[Matrix, Matrix]:
    return about_axis(boresight, along, across), about_axis(boresight, 1 / along, 1 / across)


@lru_cache(maxsize=32)
def _rate_noise(
    fit_variance: Matrix, from_gyros: AxisFlags, gyro: float, derived: float, walk: float
) -> RateNoise:
    if all(from_gyros):
        x, y, z = (scale(row, gyro**2) for row in fit_variance)
        return RateNoise((x, y, z), walk**2, (1.0, 1.0, 1.0))
    white = [gyro**2 * fit_variance[i][i] if from_gyros[i] else derived**2 for i in range(3)]
    share = (float(from_gyros[0]), float(from_gyros[1]), float(from_gyros[2]))
    return RateNoise(diagonal(*white), walk**2, share)
