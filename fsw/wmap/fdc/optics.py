"""Monitors that set the trackers and Sun sensors against one another and against the filter."""

import math

from fsw.maths.units import DEGREE
from fsw.maths.vectors import angle_between, norm
from fsw.sensors.coarse_sun import CoarseSunTable
from fsw.sensors.trackers import TrackerTable
from fsw.services.fdc import Finding, Measure, Monitor
from fsw.wmap.state import State

TRACKER_PAIR = Monitor(
    "tracker_pair", "deg", "A tracker's residual while the filter accepts another"
)
TRACKER_GATED = Monitor(
    "tracker_gated", "", "1 for a tracker that is rejected while another is not"
)
TRACKER_SUN = Monitor("tracker_sun", "deg", "The trackers' Sun from the nearest Sun sensor's")
DSS_RESIDUAL = Monitor(
    "dss_residual", "deg", "The DSS's residual while the filter accepts a tracker"
)
CSS_OUTLIER = Monitor("css_outlier", "", "A coarse eye's misfit, as a share of full Sun")
FILTER_UNAIDED = Monitor("filter_unaided", "s", "Time since the filter accepted a tracker")
FILTER_DIVERGENCE = Monitor("filter_divergence", "deg", "The filter's own attitude sigma")


MONITORS: tuple[Monitor, ...] = (
    TRACKER_PAIR,
    TRACKER_GATED,
    TRACKER_SUN,
    DSS_RESIDUAL,
    CSS_OUTLIER,
    FILTER_UNAIDED,
    FILTER_DIVERGENCE,
)


class OpticsMonitors:
    def __init__(self, state: State) -> None:
        self._state = state
        self._attitude = state.attitude

    def measures(self) -> dict[Monitor, Measure]:
        return {
            TRACKER_PAIR: self._tracker_pair,
            TRACKER_GATED: self._tracker_gated,
            TRACKER_SUN: self._tracker_sun,
            DSS_RESIDUAL: self._dss_residual,
            CSS_OUTLIER: self._css_outlier,
            FILTER_UNAIDED: lambda: (
                {"": self._attitude.unaided_s} if self._attitude.updating else None
            ),
            FILTER_DIVERGENCE: self._filter_divergence,
        }

    def _rejected_trackers(self) -> list[str] | None:
        """Those that answered but were not used, or None if no tracker vouches for the filter."""
        attitude = self._attitude
        if not attitude.updating or attitude.unaided_s:
            return None
        samples = self._state.services.devices.samples
        mounts = self._state.tables[TrackerTable].mounts
        return [name for name in mounts if name not in attitude.accepted and name in samples]

    def _tracker_pair(self) -> Finding:
        rejected, residuals = self._rejected_trackers(), self._attitude.residuals
        if rejected is None:
            return None
        # No residual means that the answer was no attitude at all.
        return {n: (norm(residuals[n]) if n in residuals else math.pi) / DEGREE for n in rejected}

    def _tracker_gated(self) -> Finding:
        rejected = self._rejected_trackers()
        return None if rejected is None else dict.fromkeys(rejected, 1.0)

    def _tracker_sun(self) -> Finding:
        attitude, sensors = self._attitude, self._state.sensors
        if attitude.sun_body is None or not self._state.mode.needs_attitude:
            return None
        gaps = [norm(attitude.residuals["dss"])] if "dss" in attitude.residuals else []
        if sensors.coarse_sun:
            gaps.append(angle_between(sensors.coarse_sun.sun_body, attitude.sun_body))
        elif gaps:
            # With two opinions there is no telling which is wrong.
            return None
        suspect = next(iter(sensors.trackers)) if len(sensors.trackers) == 1 else ""
        return {suspect: min(gaps) / DEGREE} if gaps else None

    def _dss_residual(self) -> Finding:
        attitude, sensors = self._attitude, self._state.sensors
        if "dss" not in attitude.residuals or attitude.unaided_s or not attitude.sun_body:
            return None
        if "dss" not in attitude.accepted and sensors.coarse_sun and sensors.digital_sun:
            coarse = sensors.coarse_sun.sun_body
            from_estimate = angle_between(coarse, attitude.sun_body)
            if from_estimate > self._state.tables[
                CoarseSunTable
            ].outlier_limit and from_estimate > angle_between(coarse, sensors.digital_sun.sun_body):
                # The eyes side with it, so the clock or the ephemeris is the likelier culprit.
                return None
        return {"dss": norm(attitude.residuals["dss"]) / DEGREE}

    def _css_outlier(self) -> Finding:
        reading = self._state.sensors.coarse_sun
        return {reading.outlier: reading.outlier_error} if reading else None

    def _filter_divergence(self) -> Finding:
        if not self._attitude.known or not self._state.mode.needs_attitude:
            return None
        return {"": norm(self._attitude.filter.attitude_sigmas) / DEGREE}
