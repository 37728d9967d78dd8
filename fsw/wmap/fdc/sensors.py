"""Monitors that set sensors against one another and against the filter."""

import math

from fsw.maths.units import DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, angle_between, dot, norm, subtract
from fsw.sensors.coarse_sun import CoarseSunTable
from fsw.sensors.gyros import GyroTable, unit_errors
from fsw.sensors.trackers import TrackerTable
from fsw.services.fdc import Finding, Measure, Monitor
from fsw.wmap.rate_observer import RateTable
from fsw.wmap.rates import ALL_GYRO
from fsw.wmap.state import State

GYRO_WILD = Monitor("gyro_wild", "deg/s", "A gyro unit's jump that neither model nor optics show")
GYRO_RATE = Monitor("gyro_rate", "deg/s", "Gyro rate from the nearest of the DSS and tracker rates")
GYRO_PAIR = Monitor("gyro_pair", "deg/s", "Disagreement among gyro channels that share an axis")
GYRO_BIAS = Monitor("gyro_bias", "deg/h", "The filter's bias estimate")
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

# Below this split the two are as good as each other, and finding a culprit is wasted time.
PAIR_BLAME_FLOOR = 0.002 * DEGREE

MONITORS: tuple[Monitor, ...] = (
    GYRO_WILD,
    GYRO_RATE,
    GYRO_PAIR,
    GYRO_BIAS,
    TRACKER_PAIR,
    TRACKER_GATED,
    TRACKER_SUN,
    DSS_RESIDUAL,
    CSS_OUTLIER,
    FILTER_UNAIDED,
    FILTER_DIVERGENCE,
)


def _shortest(vectors: list[Vector]) -> Vector:
    best = vectors[0]
    for each in vectors:
        if norm(each) < norm(best):
            best = each
    return best


class SensorMonitors:
    def __init__(self, state: State) -> None:
        self._state = state
        self._rates = state.rates
        self._attitude = state.attitude
        self._rate_gaps: dict[str, Vector] = {}

    def measures(self) -> dict[Monitor, Measure]:
        return {
            GYRO_WILD: lambda: {name: e / DEGREE for name, e in self._rates.wild_units.items()},
            GYRO_RATE: self._gyro_rate,
            GYRO_PAIR: self._gyro_pair,
            GYRO_BIAS: self._gyro_bias,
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

    def _gyro_rate(self) -> Finding:
        """The three-way rate check. The gyros are wrong only if two others both say so."""
        state, rates = self._state, self._rates
        if (
            rates.saturated
            or rates.from_gyros != ALL_GYRO
            or rates.surprise is None
            or state.thrusters.fired
        ):
            self._rate_gaps = {}
            return None
        table: RateTable = state.tables[RateTable]
        gain = min(state.clock.step_s / table.check_smoothing_s, 1.0)
        wild = table.wild_deg_s * DEGREE
        now = {
            name: subtract(rates.gyros.rate, rates.brought_forward(optical))
            for name, optical in rates.optical.items()
        }
        gaps = {}
        for name, gap in now.items():
            # A large gap that no other witness shares is this one's own, and would linger.
            if (
                norm(gap) < 4 * wild
                or sum([norm(subtract(gap, g)) < wild for g in now.values()]) > 1
            ):
                last = self._rate_gaps.get(name, ZERO)
                gaps[name] = add_scaled(last, subtract(gap, last), gain)
        self._rate_gaps = gaps
        if len(gaps) < 2:
            return None
        nearest = _shortest(list(gaps.values()))
        # A torque unknown to the model makes the delayed optics lag, through no fault of the gyros.
        return {self._unit_along(nearest): max(norm(nearest) - norm(rates.surprise), 0.0) / DEGREE}

    def _gyro_pair(self) -> Finding:
        rates, table = self._rates, self._state.tables[GyroTable]
        if rates.saturated or rates.gyros.fit.sensed != ALL_GYRO:
            return None
        split = 0.0
        for error in unit_errors(table, rates.gyros, rates.gyros.rate).values():
            split = max(split, error)
        trackers = [rate for name, rate in rates.optical.items() if name != "dss"]
        if split < PAIR_BLAME_FLOOR or not trackers:
            return {"": 2 * split / DEGREE}
        witness = min(
            map(rates.brought_forward, trackers), key=lambda r: norm(subtract(r, rates.mean_rate))
        )
        errors = unit_errors(table, rates.gyros, add(witness, self._attitude.filter.bias))
        return {max(errors, key=errors.__getitem__): 2 * split / DEGREE}

    def _gyro_bias(self) -> Finding:
        bias = self._attitude.filter.bias
        return {self._unit_along(bias): norm(bias) / DEG_PER_HOUR} if self._attitude.known else None

    def _unit_along(self, error: Vector) -> str:
        """The gyro unit in use with the channel that best accounts for an error."""
        table: GyroTable = self._state.tables[GyroTable]
        channels, best, best_share = table.channels, "", -1.0
        for name in self._rates.gyros.by_unit:
            for channel in channels[name]:
                if (share := abs(dot(channel.axis, error))) > best_share:
                    best, best_share = name, share
        return best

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
