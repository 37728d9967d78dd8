"""Monitors that set the gyros against one another, the optics and the filter."""

import math

from fsw.devices.digital_sun import DSS
from fsw.devices.gyros import GyroTable, unit_errors
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.monitors.declarations import GYRO_BIAS, GYRO_PAIR, GYRO_RATE, GYRO_WILD
from fsw.estimation.rates.observer import RateTable
from fsw.estimation.rates.source import ALL_GYRO
from fsw.estimation.tables import FilterTable
from fsw.maths.units import DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add,
    distance,
    dot,
    interpolate,
    norm,
    subtract,
)
from fsw.services.monitors import Finding, Measure, Monitor

# Below this split the two are as good as each other, and finding a culprit is wasted time.
_PAIR_BLAME_FLOOR = 0.002 * DEGREE

_BIAS_SIGMAS = 2.0
_SHARED_ABOVE = 0.2
# Of a turn about one axis, a channel on another picks up this share of the scale tolerance.
_CROSS_AXIS_SHARE = 0.25


class GyroMonitors:
    def __init__(self, estimator: KalmanEstimator) -> None:
        self._estimator = estimator
        self._rates = estimator.rates
        self._attitude = estimator.attitude
        self._rate_gaps: dict[str, Vector] = {}

    def measures(self) -> dict[Monitor, Measure]:
        return {
            GYRO_WILD: self._gyro_wild,
            GYRO_RATE: self._gyro_rate,
            GYRO_PAIR: self._gyro_pair,
            GYRO_BIAS: self._gyro_bias,
        }

    def _gyro_wild(self) -> Finding:
        screen = self._rates.screen
        if not screen.outvoted:
            # The eyes alone can set the gyros aside, but cannot tell which is at fault.
            return {"": self._estimator.tables.of(RateTable).wild_deg_s} if screen.denied else {}
        if len(screen.outvoted) > 1:
            return {"": min(screen.outvoted.values()) / DEGREE}
        return {name: error / DEGREE for name, error in screen.outvoted.items()}

    def _healthy_error(self, rate: float) -> float:
        """The most by which a sound channel's scale and bias can put it out."""
        tuning: FilterTable = self._estimator.tables[FilterTable]
        table: GyroTable = self._estimator.tables[GyroTable]
        bias = _BIAS_SIGMAS * tuning.initial_bias_deg_h * DEG_PER_HOUR
        return table.scale_tolerance * abs(rate) + bias

    def _gyro_rate(self) -> Finding:
        """The three-way rate check. The gyros are wrong only if two others both say so."""
        estimator, rates = self._estimator, self._rates
        if (
            rates.saturated
            or rates.from_gyros != ALL_GYRO
            or rates.innovation is None
            or estimator.thrusters.spreads
        ):
            self._rate_gaps = {}
            return None
        table: RateTable = estimator.tables[RateTable]
        gain = min(estimator.clock.step_s / table.check_smoothing_s, 1.0)
        wild = table.wild_deg_s * DEGREE
        optical, gaps = rates.optical_now, {}
        for name, rate in optical.items():
            gap = subtract(rates.gyros.rate, rate)
            # A large gap that no other witness shares is this one's own, and would linger.
            if norm(gap) < 4 * wild or sum(distance(rate, r) < wild for r in optical.values()) > 1:
                gaps[name] = interpolate(self._rate_gaps.get(name, ZERO), gap, gain)
        self._rate_gaps = gaps
        if len(gaps) < 2:
            return None
        nearest, least = ZERO, math.inf
        for gap in gaps.values():
            if (size := norm(gap)) < least:
                nearest, least = gap, size
        # A torque unknown to the model makes the delayed optics lag, through no fault of the gyros.
        lag = norm(rates.innovation)
        if least < lag + self._healthy_error(0.0):
            return {}
        errors = self._excesses(subtract(rates.gyros.rate, nearest))
        suspect = max(errors, key=errors.__getitem__)
        error = max(errors.pop(suspect) - lag, 0.0)
        shared = any(other - lag > _SHARED_ABOVE * error for other in errors.values())
        return {"" if shared else suspect: error / DEGREE}

    def _excesses(self, rate: Vector) -> dict[str, float]:
        """For each unit, how far its worst channel is from a body rate, beyond what is sound."""
        table = self._estimator.tables.of(GyroTable)
        sensed, across = add(rate, table.bias), _CROSS_AXIS_SHARE * norm(rate)
        return {
            name: max(
                abs(reading - dot(channel.axis, sensed))
                - self._healthy_error(abs(reading) + across)
                for reading, channel in zip(readings, table.channels[name], strict=True)
            )
            for name, readings in self._rates.gyros.by_unit.items()
        }

    def _gyro_pair(self) -> Finding:
        rates = self._rates
        table: GyroTable = self._estimator.tables[GyroTable]
        if rates.saturated or rates.gyros.fit.sensed != ALL_GYRO:
            return None
        split = 0.0
        # The rate fits three channels exactly, so it takes a fourth to disagree.
        if len(rates.gyros.fit.weights) > 3 or rates.gyros.saturated:
            for error in unit_errors(table, rates.gyros, rates.gyros.rate).values():
                split = max(split, error)
        split = max(split - self._healthy_error(norm(rates.mean_rate)), 0.0)
        return {"" if split < _PAIR_BLAME_FLOOR else self._furthest_unit(): 2 * split / DEGREE}

    def _furthest_unit(self) -> str:
        """From the tracker that is nearest the rate, if there is a tracker."""
        rates, table = self._rates, self._estimator.tables[GyroTable]
        trackers = [rate for name, rate in rates.optical_now.items() if name != DSS]
        if not trackers:
            return ""
        witness = min(trackers, key=lambda rate: distance(rate, rates.mean_rate))
        errors = unit_errors(table, rates.gyros, add(witness, self._attitude.filter.bias))
        return max(errors, key=errors.__getitem__)

    def _gyro_bias(self) -> Finding:
        """The filter's bias also holds a healthy channel's scale error, which is left out here."""
        if not self._attitude.known:
            return None
        bias, rate = self._attitude.filter.bias, self._rates.mean_rate
        tolerance = self._estimator.tables.of(GyroTable).scale_tolerance
        coupled, worst = _CROSS_AXIS_SHARE * norm(rate), 0.0
        for axis in range(3):
            if self._rates.from_gyros[axis]:
                worst = max(worst, abs(bias[axis]) - tolerance * (abs(rate[axis]) + coupled))
        return {self._unit_along(bias): worst / DEG_PER_HOUR}

    def _unit_along(self, error: Vector) -> str:
        """The gyro unit in use with the channel that best accounts for an error."""
        table: GyroTable = self._estimator.tables[GyroTable]
        channels, best, best_share = table.channels, "", -1.0
        for name in self._rates.gyros.by_unit:
            for channel in channels[name]:
                if (share := abs(dot(channel.axis, error))) > best_share:
                    best, best_share = name, share
        return best
