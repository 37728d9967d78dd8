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
from fsw.estimation.monitors.declarations import (
    DSS_RESIDUAL,
    FILTER_DIVERGENCE,
    FILTER_UNAIDED,
    TRACKER_GATED,
    TRACKER_PAIR,
    TRACKER_SUN,
)
from fsw.estimation.tables import FilterTable
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add_scaled, angle_between, dot, norm, subtract
from fsw.services.modes import Need
from fsw.services.monitors import Finding, Measure, Monitor


class _Parting:
    """How a sensor came to differ from the tracker that the filter follows.

    If it left in one jump while that tracker kept to the propagated estimate, the jump is its own.
    """

    def __init__(self) -> None:
        self._gap = ZERO
        self._agrees = False
        self._leaps = 0
        self.once_agreed = self.jumped = False

    def update(self, gap: Vector, limit: float, leaps: int) -> None:
        agrees = norm(gap) < limit
        if agrees or leaps != self._leaps:
            self.jumped = False
        elif self._agrees:
            self.jumped = norm(subtract(gap, self._gap)) > 0.5 * limit
        self._gap, self._agrees, self._leaps = gap, agrees, leaps
        self.once_agreed = self.once_agreed or agrees


class OpticsMonitors:
    def __init__(self, estimator: KalmanEstimator) -> None:
        self._estimator = estimator
        self._attitude = estimator.attitude
        self._sensors = estimator.sensors
        self._partings: dict[str, _Parting] = {}
        self._sun_gci = ZERO

    def measures(self) -> dict[Monitor, Measure]:
        return {
            TRACKER_PAIR: self._tracker_pair,
            TRACKER_GATED: self._tracker_gated,
            TRACKER_SUN: self._tracker_sun,
            DSS_RESIDUAL: self._dss_residual,
            FILTER_UNAIDED: lambda: (
                {"": self._attitude.unaided_s} if self._attitude.updating else None
            ),
            FILTER_DIVERGENCE: self._filter_divergence,
        }

    def _followed(self) -> str:
        """A tracker that the filter has just accepted, if any."""
        accepted = self._attitude.accepted
        return accepted[0] if accepted and accepted[0] != DSS else ""

    def _two_trackers_agree(self) -> bool:
        accepted = self._attitude.accepted
        return len(accepted) > 1 and accepted[1] != DSS

    def _answering_trackers(self) -> list[str]:
        samples = self._estimator.services.devices.samples
        return [name for name in self._estimator.tables[TrackerTable].mounts if name in samples]

    def _sound_gap(self) -> float:
        table: FilterTable = self._estimator.tables[FilterTable]
        return sound_gap(table, norm(self._estimator.rates.rate))

    def _parting(self, name: str, gap: Vector, limit: float) -> _Parting:
        parting = self._partings.get(name)
        if parting is None:
            parting = self._partings[name] = _Parting()
        parting.update(gap, limit, self._attitude.leaps)
        return parting

    def _tracker_pair(self) -> Finding:
        attitude, followed = self._attitude, self._followed()
        if not followed:
            return None
        finding, residuals, limit = {}, attitude.residuals, self._sound_gap()
        for name in self._answering_trackers():
            if name not in residuals:
                # Its answer was no attitude at all.
                finding[name] = math.pi / DEGREE
                continue
            gap = subtract(residuals[name], residuals[followed])
            parting = self._parting(name, gap, limit)
            if name not in attitude.accepted:
                finding[self._wrong_tracker(name, followed, parting)] = norm(gap) / DEGREE
        return finding

    def _wrong_tracker(self, rejected: str, followed: str, parting: _Parting) -> str:
        if self._two_trackers_agree():
            return rejected
        denied = [name for name in (rejected, followed) if self._sun_denies(name)]
        if len(denied) == 1:
            return denied[0]
        is_steady = self._attitude.measurements.is_steady
        erratic = is_steady(followed) and not is_steady(rejected)
        return rejected if parting.jumped or erratic else ""

    def _sun_denies(self, tracker: str) -> bool:
        if DSS in self._attitude.residuals:
            return norm(self._dss_from(tracker)) > self._sound_gap()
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

    def _dss_from(self, tracker: str) -> Vector:
        """The turn, across the Sun line, from a tracker's Sun to the DSS's."""
        residuals, sun_body = self._attitude.residuals, self._attitude.sun_body or ZERO
        gap = subtract(residuals[DSS], residuals[tracker])
        return add_scaled(gap, sun_body, -dot(gap, sun_body))

    def _tracker_gated(self) -> Finding:
        attitude = self._attitude
        if self._followed():
            return {n: 1.0 for n in self._answering_trackers() if n not in attitude.accepted}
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
        if (
            sun_body is None
            or coarse is None
            or Need.ATTITUDE not in self._estimator.services.modes.current.needs
        ):
            return None
        gap = max(angle_between(coarse.sun_body, sun_body) - coarse.uncertainty, 0.0)
        if DSS in attitude.residuals:
            gap = min(gap, norm(attitude.residuals[DSS]))
        if (
            gap
            and len(
                eyes_against(self._estimator.tables[CoarseSunTable], sensors.eyes.cosines, sun_body)
            )
            < 2
        ):
            # One faulty eye would explain it as well.
            return None
        return {self._followed() if len(sensors.trackers) == 1 else "": gap / DEGREE}

    def _dss_residual(self) -> Finding:
        followed, dss, limit = self._followed(), self._sensors.digital_sun, self._sound_gap()
        sun_gci, sun_body = self._sensors.ephemeris.sun_gci, self._attitude.sun_body
        if sun_gci != self._sun_gci:
            if angle_between(sun_gci, self._sun_gci) > 0.25 * limit:
                # The date or the ephemeris has been changed, and may now be what is wrong.
                self._partings.pop(DSS, None)
            self._sun_gci = sun_gci
        if not followed or dss is None or sun_body is None:
            return None
        gap = self._dss_from(followed)
        parting = self._parting(DSS, gap, limit)
        if norm(gap) < limit:
            return {DSS: norm(gap) / DEGREE}
        if self._eyes_deny(sun_body):
            suspect = ""
        else:
            left = parting.jumped or (parting.once_agreed and self._two_trackers_agree())
            suspect = DSS if left or self._eyes_deny(dss.sun_body) else ""
        return {suspect: norm(gap) / DEGREE}

    def _filter_divergence(self) -> Finding:
        if (
            not self._attitude.known
            or Need.ATTITUDE not in self._estimator.services.modes.current.needs
        ):
            return None
        return {"": self._attitude.filter.attitude_sigma / DEGREE}
