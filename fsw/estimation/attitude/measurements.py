"""Trackers' and the digital Sun sensor's readings, turned into the filter's measurements."""

import math

from fsw.devices.digital_sun import DSS, DigitalSunTable, SunReading
from fsw.devices.trackers import TrackerTable
from fsw.environment.aberration import ABERRATION, apparent
from fsw.estimation.attitude.self_calibration import HeadOffsets, ResidualVariance, TrackerOffsets
from fsw.estimation.kalman.filter import Measurement, combined
from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.sensors import Sensors
from fsw.estimation.tables import FilterTable
from fsw.maths.matrices import about_axis, diagonal
from fsw.maths.quaternions import (
    Quaternion,
    compose,
    from_rotation,
    rotation_between,
    transform,
)
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    distance,
    norm,
    subtract,
    turn_between,
)
from fsw.services.context import Services

# The difference of two residuals has twice a sample's variance, and some of the estimate's.
_DIFFERENCE_VARIANCE = 2.5


def motion_error(table: FilterTable, rate: float) -> float:
    """The most that time tags and aberration put between two sound sensors, as either varies.

    Aberration counts twice for each, since an offset may have been learnt facing the other way.
    """
    return 2 * table.time_tag_error_s * rate + 4 * ABERRATION


def sound_gap(table: FilterTable, rate: float) -> float:
    """The most that two sound sensors differ by, with their mounting errors."""
    return 2 * table.misalignment_deg * DEGREE + motion_error(table, rate)


class Measurements:
    """Each sensor is set against the estimate at the instant of its own sample."""

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._services = services
        self._sensors = sensors
        self._rates = rates
        self._mounting: TrackerTable | None = None
        self._sun_mounting: DigitalSunTable | None = None
        self._tracker_scatter = ResidualVariance()
        self._sun_scatter = ResidualVariance()
        self._left_over = self._sun_residual = self._offsets_rate = ZERO
        self._sun_steady = False
        self._rejected: list[str] = []
        self.trackers = TrackerOffsets()

    def take(self, estimate: Quaternion, extra_noise: float) -> dict[str, Measurement]:
        """By device, trackers first."""
        table: FilterTable = self._services.tables[FilterTable]
        extra, scatter = extra_noise * extra_noise, self._tracker_scatter
        residuals = self._tracker_residuals(estimate)
        if len(residuals) == len(self._mounts()) > 1 and not self.trackers.offsets:
            self.trackers.seed(residuals, 0.5 * sound_gap(table, norm(self._rates.rate)))
            self._offsets_rate = self._rates.rate
        stale = self._stale_offset_variance(table) if len(residuals) > 1 else 0.0
        across = _noise(table, table.tracker_noise_arcsec, scatter.across) + extra + stale
        along = _noise(table, table.boresight_noise_arcsec, scatter.along) + extra + stale
        measurements = {}
        for name, residual in residuals.items():
            boresight = self._sensors.trackers[name].boresight_body
            measurements[name] = Measurement(
                self.trackers.remove_from(name, residual),
                about_axis(boresight, along, across),
                about_axis(boresight, 1 / along, 1 / across),
            )
        dss = self._sensors.digital_sun
        if dss is not None:
            measurements[DSS] = self._take_sun(table, dss, estimate, extra)
        return measurements

    def is_steady(self, name: str) -> bool:
        """Whether this cycle's sample continues the device's earlier ones, and so is not wild."""
        return self._sun_steady if name == DSS else name in self._rates.optical

    def learn_noise(
        self, trackers: dict[str, Measurement], accepted: list[str], correction: Vector, wide: bool
    ) -> None:
        """Widen the trackers' noise to what aberration, time tags and bending make of it.

        What the trackers had in common in the last cycle is the estimate's error, not noise.
        A rejected sample counts only if the last was rejected too, and a sound tracker could
        have given it. `wide` says that the estimate was too uncertain to show any noise.
        """
        rejected, sound = [], []
        for name, each in trackers.items():
            if name not in accepted:
                rejected.append(name)
                if name not in self._rejected or norm(each.residual) > self._bound(accepted):
                    continue
            sound.append(each)
            if not wide:
                boresight = self._sensors.trackers[name].boresight_body
                self._tracker_scatter.learn(subtract(each.residual, self._left_over), boresight)
        if trackers:
            self._rejected = rejected
            self._left_over = subtract(combined(sound).residual, correction) if sound else ZERO

    def learn_mountings(
        self,
        trackers: dict[str, Measurement],
        accepted: list[str],
        rate_is_changing: bool,
        step_s: float,
    ) -> None:
        """In a cycle in which the filter has accepted a tracker."""
        table: FilterTable = self._services.tables[FilterTable]
        offsets = self.trackers.offsets
        if offsets and all(name in accepted for name in offsets):
            memory_s = table.drift_watch_s if rate_is_changing else table.learning_time_s
            samples, noise = memory_s / step_s, table.tracker_noise_arcsec * ARCSEC
            if stale := self._stale_offset_variance(table):
                samples = min(samples, 1 + noise * noise / stale)
            self.trackers.learn({n: m.residual for n, m in trackers.items()}, samples)
            self._offsets_rate = self._rates.rate
        dss, residual = self._sensors.digital_sun, self._sun_residual
        limit = sound_gap(table, norm(self._rates.rate))
        if dss is not None and self._sun_steady and norm(residual) < limit:
            self._sun_scatter.learn(residual, dss.sun_body)
            gain = min(step_s / table.learning_time_s, 1.0)
            self._rates.sun_heads.learn(dss.head, dss.sun_body, residual, limit, gain)

    def _stale_offset_variance(self, table: FilterTable) -> float:
        """A time tag's error is an offset that has changed with the rate since it was learnt."""
        if not self.trackers.offsets:
            return 0.0
        change = table.time_tag_error_s * distance(self._rates.rate, self._offsets_rate)
        return change * change

    def _bound(self, accepted: list[str]) -> float:
        """The largest residual of a sound tracker. Bending moves them all alike."""
        table: FilterTable = self._services.tables[FilterTable]
        if accepted and accepted[0] != DSS:
            return motion_error(table, norm(self._rates.rate))
        return table.misalignment_deg * DEGREE

    def _take_sun(
        self, table: FilterTable, dss: SunReading, estimate: Quaternion, extra: float
    ) -> Measurement:
        mounting: DigitalSunTable = self._services.tables[DigitalSunTable]
        if mounting is not self._sun_mounting:
            # A mounting error that has been moved into the table must not be taken off twice.
            self._sun_mounting, self._rates.sun_heads = mounting, HeadOffsets()
        ephemeris = self._sensors.ephemeris
        sun_gci = ephemeris.sun_gci
        if mounting.correct_aberration:
            sun_gci = apparent(sun_gci, ephemeris.velocity_gci)
        expected = transform(self._ago(estimate, dss.age_s), sun_gci)
        residual = turn_between(dss.sun_body, expected)
        noise = table.dss_noise_arcsec * ARCSEC
        jump = distance(residual, self._sun_residual)
        self._sun_steady = jump < table.gate_sigma * math.sqrt(2 * (noise * noise + extra))
        self._sun_residual = residual
        if not self._sensors.trackers:
            # Alone, it would pull the estimate into its own frame and the bias with it.
            sun_body = self._rates.sun_heads.corrected(dss.head, dss.sun_body)
            residual = turn_between(sun_body, expected)
        variance = max(noise * noise, self._sun_scatter.across) + extra
        return Measurement(
            residual,
            diagonal(variance, variance, variance),
            about_axis(expected, 0.0, 1 / variance),
        )

    def _mounts(self) -> dict[str, tuple[Quaternion, Vector]]:
        mounting: TrackerTable = self._services.tables[TrackerTable]
        if mounting is not self._mounting:
            self._mounting, self.trackers = mounting, TrackerOffsets()
        return mounting.mounts

    def _tracker_residuals(self, estimate: Quaternion) -> dict[str, Vector]:
        residuals: dict[str, Vector] = {}
        age_s, earlier = 0.0, estimate
        for name, tracker in self._sensors.trackers.items():
            if tracker.age_s != age_s:
                age_s, earlier = tracker.age_s, self._ago(estimate, tracker.age_s)
            residuals[name] = rotation_between(earlier, tracker.q_body_from_gci)
        return residuals

    def _ago(self, estimate: Quaternion, age_s: float) -> Quaternion:
        return compose(from_rotation(self._rates.turn_back(age_s)), estimate)


def _noise(table: FilterTable, stated_arcsec: float, scatter: float) -> float:
    """The table's variance, or one learnt up to a gate as wide as `misalignment_deg`."""
    stated, most = stated_arcsec * ARCSEC, table.misalignment_deg * DEGREE / table.gate_sigma
    return max(stated * stated, min(scatter / _DIFFERENCE_VARIANCE, most * most))
