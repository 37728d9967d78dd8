"""Monitors that set the trackers and Sun sensors against one another and against the filter.

Two sensors that differ do not say which is wrong. One is named only on a third sensor's word,
or on its own behaviour. Otherwise the finding names no device, and can only be reported.
Distances are between sensors, so an error of the gyros or of the estimate is in none of them.
"""

import math

from fsw.devices.coarse_sun.fit import CoarseSunTable, eyes_against
from fsw.devices.digital_sun import DSS
from fsw.devices.trackers import TrackerTable
from fsw.estimation.attitude.measurements import sound_gap
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.kalman.measurement import Measurement
from fsw.estimation.monitors.declarations import (
    DSS_RESIDUAL,
    FILTER_DIVERGENCE,
    FILTER_UNAIDED,
    TRACKER_GATED,
    TRACKER_PAIR,
    TRACKER_SUN,
)
from fsw.estimation.tables import FilterTable
from fsw.maths.quaternions import Quaternion, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    across,
    angle_between,
    distance,
    norm,
    subtract,
)
from fsw.services.modes import Need
from fsw.services.monitors import Finding, Measure, Monitor


class _Agreement:
    """Whether a sensor agrees with the first tracker accepted, and how it came to differ.

    If it left in one jump while that tracker kept to the propagated estimate, the jump is its own.
    """

    def __init__(self) -> None:
        self._gap = ZERO
        self._agrees = False
        self._leaps = 0
        self.once_agreed = self.jumped = False

    def agree(self, gap: Vector, leaps: int) -> None:
        self._gap, self._leaps = gap, leaps
        self._agrees, self.once_agreed, self.jumped = True, True, False

    def differ(self, gap: Vector, limit: float, leaps: int) -> None:
        if leaps != self._leaps:
            self.jumped = False
        elif self._agrees:
            self.jumped = distance(gap, self._gap) > 0.5 * limit
        self._gap, self._leaps, self._agrees = gap, leaps, False


class OpticsMonitors:
    def __init__(self, estimator: KalmanEstimator) -> None:
        self._estimator = estimator
        self._attitude = estimator.attitude
        self._taken = estimator.attitude.measurements
        self._sensors = estimator.sensors
        self._agreements: dict[str, _Agreement] = {}
        self._sun_gci = ZERO

    def measures(self) -> dict[Monitor, Measure]:
        return {
            TRACKER_PAIR: self._tracker_pair,
            TRACKER_GATED: self._tracker_gated,
            TRACKER_SUN: self._tracker_sun,
            DSS_RESIDUAL: self._dss_residual,
            FILTER_UNAIDED: self._filter_unaided,
            FILTER_DIVERGENCE: self._filter_divergence,
        }

    def _mounted_trackers(self) -> dict[str, tuple[Quaternion, Vector]]:
        table: TrackerTable = self._estimator.tables[TrackerTable]
        return table.mounts

    def _sound_gap(self) -> float:
        return sound_gap(self._estimator.tables[FilterTable], self._estimator.rates.speed)

    def _agreement(self, name: str) -> _Agreement:
        if name not in self._agreements:
            self._agreements[name] = _Agreement()
        return self._agreements[name]

    def _tracker_pair(self) -> Finding:
        accepted, leaps = self._attitude.accepted, self._attitude.leaps
        if not accepted:
            return None
        followed, taken, finding = accepted[0], self._taken.trackers, {}
        for name in self._mounted_trackers():
            if name not in self._estimator.services.devices.samples:
                continue
            if name not in taken:
                # Its answer was no attitude at all.
                finding[name] = math.pi / DEGREE
                continue
            agreement = self._agreement(name)
            if name == followed:
                agreement.agree(ZERO, leaps)
                continue
            gap, limit = subtract(taken[name].residual, taken[followed].residual), self._sound_gap()
            if norm(gap) < limit:
                agreement.agree(gap, leaps)
            else:
                agreement.differ(gap, limit, leaps)
            if name not in accepted:
                finding[self._wrong_tracker(name, followed, agreement)] = norm(gap) / DEGREE
        return finding

    def _wrong_tracker(self, rejected: str, followed: str, agreement: _Agreement) -> str:
        if len(self._attitude.accepted) > 1:
            return rejected
        denied = [name for name in (rejected, followed) if self._sun_denies(name)]
        if len(denied) == 1:
            return denied[0]
        erratic = self._taken.is_steady(followed) and not self._taken.is_steady(rejected)
        return rejected if agreement.jumped or erratic else ""

    def _sun_denies(self, tracker: str) -> bool:
        if self._taken.sun is not None:
            return norm(self._sun_gap(tracker, self._taken.sun)) > self._sound_gap()
        return self._eyes_deny(self._sun_by(tracker))

    def _sun_by(self, tracker: str) -> Vector:
        attitude = self._sensors.trackers[tracker].q_body_from_gci
        return transform(attitude, self._sensors.ephemeris.sun_gci)

    def _eyes_deny(self, sun_body: Vector) -> bool:
        coarse, table = self._sensors.coarse_sun, self._estimator.tables.of(FilterTable)
        if coarse is None:
            return False
        limit = table.coarse_agreement_deg * DEGREE + coarse.uncertainty
        return angle_between(coarse.sun_body, sun_body) > limit

    def _sun_gap(self, tracker: str, sun: Measurement) -> Vector:
        """The turn, across the Sun line, from a tracker's Sun to the DSS's."""
        gap = subtract(sun.residual, self._taken.trackers[tracker].residual)
        return across(gap, self._attitude.sun_body or ZERO)

    def _tracker_gated(self) -> Finding:
        attitude, accepted = self._attitude, self._attitude.accepted
        if accepted:
            finding, samples = {}, self._estimator.services.devices.samples
            for name in self._mounted_trackers():
                if name not in accepted and name in samples:
                    finding[name] = 1.0
            return finding
        coarse, sun_body = self._sensors.coarse_sun, attitude.sun_body
        if not attitude.updating or sun_body is None:
            return None
        # With no tracker to compare it with, one is still named if the eyes or the field deny it.
        denied = [
            name
            for name, tracker in self._sensors.trackers.items()
            if (coarse is not None and coarse.prefers(sun_body, self._sun_by(name)))
            or attitude.references.deny(tracker.q_body_from_gci)
        ]
        return dict.fromkeys(denied, 1.0) if denied else None

    def _tracker_sun(self) -> Finding:
        attitude, sensors = self._attitude, self._sensors
        sun_body, coarse = attitude.sun_body, sensors.coarse_sun
        # With only the DSS's opinion there is no telling which is wrong.
        if sun_body is None or coarse is None or not self._mode_needs_attitude():
            return None
        gap = max(angle_between(coarse.sun_body, sun_body) - coarse.uncertainty, 0.0)
        if gap and self._taken.sun is not None:
            gap = min(gap, norm(self._taken.sun.residual))
        if gap:
            table: CoarseSunTable = self._estimator.tables[CoarseSunTable]
            if len(eyes_against(table, sensors.eyes.cosines, sun_body)) < 2:
                # One faulty eye would explain it as well.
                return None
        alone = attitude.accepted and len(sensors.trackers) == 1
        return {attitude.accepted[0] if alone else "": gap / DEGREE}

    def _dss_residual(self) -> Finding:
        attitude, sun_gci = self._attitude, self._sensors.ephemeris.sun_gci
        if sun_gci != self._sun_gci:
            if angle_between(sun_gci, self._sun_gci) > 0.25 * self._sound_gap():
                # The date or the ephemeris has been changed, and may now be what is wrong.
                self._agreements.pop(DSS, None)
            self._sun_gci = sun_gci
        dss, taken, sun_body = self._sensors.digital_sun, self._taken.sun, attitude.sun_body
        if dss is None or taken is None or sun_body is None or not attitude.accepted:
            return None
        gap, agreement = self._sun_gap(attitude.accepted[0], taken), self._agreement(DSS)
        size, limit = norm(gap), self._sound_gap()
        if size < limit:
            agreement.agree(gap, attitude.leaps)
            return {DSS: size / DEGREE}
        agreement.differ(gap, limit, attitude.leaps)
        outvoted = agreement.once_agreed and len(attitude.accepted) > 1
        is_wrong = not self._eyes_deny(sun_body) and (
            agreement.jumped or outvoted or self._eyes_deny(dss.sun_body)
        )
        return {DSS if is_wrong else "": size / DEGREE}

    def _filter_unaided(self) -> Finding:
        return {"": self._attitude.unaided_s} if self._attitude.updating else None

    def _filter_divergence(self) -> Finding:
        if not self._attitude.known or not self._mode_needs_attitude():
            return None
        return {"": self._attitude.filter.attitude_sigma / DEGREE}

    def _mode_needs_attitude(self) -> bool:
        return Need.ATTITUDE in self._estimator.services.modes.current.needs
