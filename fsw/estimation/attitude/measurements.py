"""Trackers' and the digital Sun sensor's readings, turned into the filter's measurements."""

import math

from fsw.devices.digital_sun import DigitalSunTable, SunReading
from fsw.devices.trackers import TrackerTable
from fsw.environment.aberration import ABERRATION, apparent
from fsw.estimation.attitude.self_calibration import ResidualVariance, TrackerOffsets
from fsw.estimation.kalman.measurement import Measurement, combined
from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.rates.sun_heads import HeadOffsets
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
    """The largest angle between two sound sensors, with their mounting errors."""
    return 2 * table.misalignment_deg * DEGREE + motion_error(table, rate)


class Measurements:
    """Each sensor is set against the estimate at the instant of its own sample.

    `trackers` and `sun` are those of the latest update. A sample is steady if it continues the
    device's earlier ones, and so is not wild.
    """

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._tables = services.tables
        self._sensors = sensors
        self._rates = rates
        self._tracker_table: TrackerTable | None = None
        self._sun_table: DigitalSunTable | None = None
        self._tracker_scatter = ResidualVariance()
        self._sun_scatter = ResidualVariance()
        self._left_over = self._sun_residual = self._offsets_rate = ZERO
        self._offset_variance = 0.0
        self._rejected: list[str] = []
        self.mountings = TrackerOffsets()
        self.trackers: dict[str, Measurement] = {}
        self.sun: Measurement | None = None
        self.sun_is_steady = False

    def clear(self) -> None:
        self.trackers, self.sun = {}, None

    def take(self, table: FilterTable, estimate: Quaternion, extra_noise: float) -> None:
        tracker_table: TrackerTable = self._tables[TrackerTable]
        if tracker_table is not self._tracker_table:
            self._tracker_table, self.mountings = tracker_table, TrackerOffsets()
        extra, dss = extra_noise * extra_noise, self._sensors.digital_sun
        self.trackers = self._take_trackers(table, tracker_table, estimate, extra)
        self.sun = None if dss is None else self._take_sun(table, dss, estimate, extra)

    def is_steady(self, tracker: str) -> bool:
        return tracker in self._rates.optical

    def learn_noise(
        self, table: FilterTable, accepted: list[str], correction: Vector, wide: bool
    ) -> None:
        """Widen the trackers' noise to what aberration, time tags and bending make of it.

        What the trackers had in common in the last cycle is the estimate's error, not noise.
        A rejected sample counts only if the last was rejected too, and a sound tracker could
        have given it. `wide` says that the estimate was too uncertain to show any noise.
        """
        if not self.trackers:
            return
        rejected, sound = [], []
        for name, each in self.trackers.items():
            if name not in accepted:
                rejected.append(name)
                if name not in self._rejected or norm(each.residual) > self._bound(table, accepted):
                    continue
            sound.append(each)
            if not wide:
                boresight = self._sensors.trackers[name].boresight_body
                self._tracker_scatter.learn(subtract(each.residual, self._left_over), boresight)
        self._rejected = rejected
        self._left_over = subtract(combined(sound).residual, correction) if sound else ZERO

    def learn_mountings(
        self, table: FilterTable, accepted: list[str], rate_is_changing: bool, step_s: float
    ) -> None:
        """In a cycle in which the filter has accepted a tracker."""
        if len(accepted) == len(self.mountings.offsets):
            memory_s = table.drift_watch_s if rate_is_changing else table.learning_time_s
            samples, noise = memory_s / step_s, table.tracker_noise_arcsec * ARCSEC
            if self._offset_variance:
                samples = min(samples, 1 + noise * noise / self._offset_variance)
            self.mountings.learn({n: m.residual for n, m in self.trackers.items()}, samples)
            self._offsets_rate = self._rates.rate
        dss, residual = self._sensors.digital_sun, self._sun_residual
        if dss is None or not self.sun_is_steady:
            return
        if norm(residual) < sound_gap(table, self._rates.speed):
            self._sun_scatter.learn(residual, dss.sun_body)
            gain = min(step_s / table.learning_time_s, 1.0)
            self._rates.sun_heads.learn(dss.head, dss.sun_body, residual, gain)

    def _bound(self, table: FilterTable, accepted: list[str]) -> float:
        """The largest residual of a sound tracker. Bending moves them all alike."""
        if accepted:
            return motion_error(table, self._rates.speed)
        return table.misalignment_deg * DEGREE

    def _take_trackers(
        self, table: FilterTable, tracker_table: TrackerTable, estimate: Quaternion, extra: float
    ) -> dict[str, Measurement]:
        readings, residuals = self._sensors.trackers, {}
        age_s, earlier = 0.0, estimate
        for name, reading in readings.items():
            if reading.age_s != age_s:
                age_s, earlier = reading.age_s, self._ago(estimate, reading.age_s)
            residuals[name] = rotation_between(earlier, reading.q_body_from_gci)
        self._offset_variance = 0.0
        if len(residuals) > 1:
            self._follow_offsets(table, residuals, len(residuals) == len(tracker_table.mounts))
        scatter, stale = self._tracker_scatter, self._offset_variance
        across = _variance(table, table.tracker_noise_arcsec, scatter.across) + extra + stale
        along = _variance(table, table.boresight_noise_arcsec, scatter.along) + extra + stale
        measurements, offsets = {}, self.mountings.offsets
        for name, residual in residuals.items():
            boresight = readings[name].boresight_body
            measurements[name] = Measurement(
                subtract(residual, offsets[name]) if offsets else residual,
                about_axis(boresight, along, across),
                about_axis(boresight, 1 / along, 1 / across),
            )
        return measurements

    def _follow_offsets(
        self, table: FilterTable, residuals: dict[str, Vector], all_answer: bool
    ) -> None:
        """A time tag's error is an offset that has changed with the rate since it was learnt."""
        if self.mountings.offsets:
            change = table.time_tag_error_s * distance(self._rates.rate, self._offsets_rate)
            self._offset_variance = change * change
        elif all_answer:
            self.mountings.seed(residuals, 0.5 * sound_gap(table, self._rates.speed))
            self._offsets_rate = self._rates.rate

    def _take_sun(
        self, table: FilterTable, dss: SunReading, estimate: Quaternion, extra: float
    ) -> Measurement:
        sun_table: DigitalSunTable = self._tables[DigitalSunTable]
        if sun_table is not self._sun_table:
            # A mounting error that has been moved into the table must not be taken off twice.
            self._sun_table, self._rates.sun_heads = sun_table, HeadOffsets()
        ephemeris = self._sensors.ephemeris
        sun_gci = ephemeris.sun_gci
        if sun_table.correct_aberration:
            sun_gci = apparent(sun_gci, ephemeris.velocity_gci)
        expected = transform(self._ago(estimate, dss.age_s), sun_gci)
        residual = turn_between(dss.sun_body, expected)
        noise = table.dss_noise_arcsec * ARCSEC
        jump = distance(residual, self._sun_residual)
        self.sun_is_steady = jump < table.gate_sigma * math.sqrt(2 * (noise * noise + extra))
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

    def _ago(self, estimate: Quaternion, age_s: float) -> Quaternion:
        return compose(from_rotation(self._rates.turn_back(age_s)), estimate)


def _variance(table: FilterTable, stated_arcsec: float, scatter: float) -> float:
    """The table's variance, or one learnt up to a gate as wide as `misalignment_deg`."""
    stated, most = stated_arcsec * ARCSEC, table.misalignment_deg * DEGREE / table.gate_sigma
    return max(stated * stated, min(scatter / _DIFFERENCE_VARIANCE, most * most))
