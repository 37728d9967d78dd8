"""The body's motion, with the gyros, the magnetometer and the accelerometer fitted to it.

The rate w = (I + E) w_gyros - b is integrated through each stretch, from an attitude of that
stretch's own. With R from the body to GCI, a change of E and b turns that attitude, in GCI, by

    d(angle) = integral(R (dE w - db)) dt

Gauss-Newton then makes the tracker and the vector sensors agree with it.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from sunline.analyse.calibration.least_squares import SIGMAS, Fit, Stretch, fitted
from sunline.analyse.calibration.raw_log import LEAST_CYCLES, RawLog, finite
from sunline.analyse.calibration.vector_sensor import VectorSensor, weights_for
from sunline.analyse.hardware import ARCSEC, reported_attitudes
from sunline.simulate.judging.truth import Array

# A laboratory's vectors are known only to be steady, so there a stretch must hold several turns.
STRETCHES, _LAB_STRETCHES = 20, 6
GYRO_UNKNOWNS = 12

_GYRO_SIGMAS = np.r_[[0.05] * 9, [math.radians(2)] * 3]
# The first passes are over stretches too short for a wrong scale or bias to lose the attitude.
_FIRST_TURN, _FIRST_STRETCH_S, _MOST_FIRST_STRETCHES = math.radians(120), 60.0, 150
_FIRST_PASSES, _LAST_PASSES = 2, 3
# Places in E, and the sums of its entries that are turns about each axis.
_SCALES = np.array([0, 4, 8])
_ROTATIONS = np.eye(9)[[5, 6, 1]] - np.eye(9)[[7, 2, 3]]
_HELD, _LEAST_DOUBT = 1e-6, 0.002


class Path(NamedTuple):
    """One stretch. `attitudes` are the matrices R, and `vectors` are in the body frame."""

    at: slice
    attitudes: Array
    vectors: dict[str, Array]

    def pieces(self, cycles: int) -> Iterator["Path"]:
        """Of about this length."""
        count, first = len(self.attitudes), self.at.start
        edges = np.linspace(0, count, max(round(count / cycles), 1) + 1).astype(int)
        for start, end in itertools.pairwise(edges):
            vectors = {name: each[start:end] for name, each in self.vectors.items()}
            yield Path(slice(first + start, first + end), self.attitudes[start:end], vectors)


class Motion:
    """`fit` has E by rows, then b, then each of the `sensors`' values from its `places`."""

    def __init__(self, raw: RawLog, sensors: dict[str, VectorSensor]) -> None:
        self._raw = raw
        self.sensors = sensors
        self._measured = np.nan_to_num(raw.gyro_rates) @ np.linalg.pinv(raw.hardware.gyro_axes).T
        self._tracked, self._seen = self._tracker()
        sigmas = np.concatenate([_GYRO_SIGMAS, *(each.sigmas for each in sensors.values())])
        ends = np.cumsum([GYRO_UNKNOWNS, *(each.values.size for each in sensors.values())])
        self.places = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(sensors)}
        self.fit = Fit(np.zeros(len(sigmas)), np.diag(sigmas**2))
        self.paths: list[Path] = []
        prior = np.diag(sigmas**-2.0)
        if not self.has_tracker:
            # The gyros' axes then define the body's, so E may hold no rotation.
            prior[:9, :9] += _ROTATIONS.T @ _ROTATIONS / _HELD**2
        long_s = raw.duration_s / (_LAB_STRETCHES if raw.hardware.in_a_lab else STRETCHES)
        fastest = np.percentile(np.linalg.norm(self._measured, axis=1), 90) + 1e-9
        short_s = min(long_s, _FIRST_TURN / fastest, _FIRST_STRETCH_S)
        for seconds in [short_s] * _FIRST_PASSES + [long_s] * _LAST_PASSES:
            cuts = list(raw.stretches(finite(raw.gyro_rates), seconds))
            if seconds < long_s:
                cuts = cuts[:: len(cuts) // _MOST_FIRST_STRETCHES + 1]
            self._improve(cuts, prior)
        # A scale that is neither known nor shown to be wrong is most likely as its table has it.
        tolerance = raw.hardware.value("gyros", "scale_error")
        values, bounds = self.fit.values[_SCALES], self.scale_bounds
        if len(vague := _SCALES[(bounds > tolerance) & (np.abs(values) < 2 * bounds)]):
            self.fit.values[vague], prior[vague, vague] = 0.0, _HELD**-2
            for _ in range(_FIRST_PASSES):
                self._improve(cuts, prior)
            self.fit.covariance[vague, vague] = (max(tolerance, _LEAST_DOUBT) / SIGMAS) ** 2

    @property
    def rates(self) -> Array:
        """The mean over each cycle."""
        values = self.fit.values
        return np.asarray(self._measured @ (np.eye(3) + values[:9].reshape(3, 3)).T - values[9:12])

    @property
    def scale_bounds(self) -> Array:
        return np.asarray(self.fit.bounds()[_SCALES])

    def vectors(self, name: str) -> Array:
        """What a sensor should have sensed in each cycle, in the body frame."""
        vectors = np.full(self._measured.shape, np.nan)
        for path in self.paths:
            vectors[path.at] = path.vectors.get(name, np.nan)
        return vectors

    @property
    def has_tracker(self) -> bool:
        return bool(self._seen.any())

    def _tracker(self) -> tuple[Array, Array]:
        """The body's attitude by the tracker that has most to say, and the cycles that have one."""
        raw, hardware = self._raw, self._raw.hardware
        sound = np.abs(np.linalg.norm(raw.tracker_quaternions, axis=1) - 1) < 0.01
        sound &= np.diff(raw.tracker_quaternions, axis=0, prepend=0).any(axis=1)
        counts = [
            np.sum(sound & (raw.tracker == n + 1)) for n in range(len(hardware.tracker_mounts))
        ]
        attitudes = np.tile(np.eye(3), (len(sound), 1, 1))
        if not any(counts):
            return attitudes, np.zeros(len(sound))
        index = int(np.argmax(counts))
        seen = sound & (raw.tracker == index + 1) & np.isfinite(raw.tracker_age_s)
        own = reported_attitudes(raw.tracker_quaternions[seen], hardware.tracker_convention(index))
        since = Rotation.from_rotvec(self._measured[seen] * raw.tracker_age_s[seen, None])
        attitudes[seen] = (
            own * Rotation.from_quat(hardware.tracker_mounts[index]).inv() * since
        ).as_matrix()
        return attitudes, seen.astype(float)

    def _improve(self, cuts: list[slice], prior: Array) -> None:
        turned = _integrated(self.rates * self._raw.steps_s[:, None])
        self.paths = [self._path(at, turned[at]) for at in cuts]
        stretches = [self._stretch(path) for path in self.paths]
        self.fit = fitted(
            [each for each in stretches if len(each.residual)], prior, self.fit.values
        )
        for name, sensor in self.sensors.items():
            sensor.values = self.fit.values[self.places[name]].reshape(sensor.values.shape)

    def _path(self, at: slice, turned: Array) -> Path:
        """Wahba's problem gives the attitude that the stretch starts from."""
        profile = np.einsum("n,nij,nkj->ik", self._seen[at], self._tracked[at], turned)
        by_tracker, carried = self._seen[at].sum() >= LEAST_CYCLES, {}
        for name, sensor in self.sensors.items():
            carried[name] = np.einsum("nij,nj->ni", turned, sensor.measured(at))
            if sensor.model is not None and not by_tracker:
                directions = carried[name] / np.linalg.norm(carried[name], axis=1, keepdims=True)
                profile += np.nan_to_num(sensor.model[at]).T @ np.nan_to_num(directions)
        left, _, right = np.linalg.svd(profile)
        start = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        attitudes, vectors = start @ turned, {}
        for name, sensor in self.sensors.items():
            if sensor.valid[at].sum() >= LEAST_CYCLES:
                steady = start @ np.nanmedian(carried[name], axis=0)
                model = steady if sensor.model is None else sensor.model[at]
                vectors[name] = np.einsum("...j,...ji->...i", model, attitudes)
        return Path(at, attitudes, vectors)

    def _stretch(self, path: Path) -> Stretch:
        """Its own unknowns are the attitude, the wander of the bias, and each vector's error."""
        raw, at, attitudes = self._raw, path.at, path.attitudes
        count, unknowns = len(attitudes), len(self.fit.values)
        midway = np.concatenate([attitudes[:1], (attitudes[1:] + attitudes[:-1]) / 2])
        by_scale = np.einsum("nai,nj->naij", midway, self._measured[at]).reshape(count, 3, 9)
        by_gyros = np.cumsum(np.dstack([by_scale, -midway]) * raw.steps_s[at, None, None], axis=0)
        walk = ARCSEC * raw.hardware.value("filter", "bias_walk_arcsec_s_sqrt_s", 0.0)
        wander = by_gyros[:, :, 9:] * walk * math.sqrt(raw.duration_s / 3)
        # How each unknown turns the attitude: the shared ones, and then the stretch's own.
        errors = {name: each.model_errors(count) for name, each in self.sensors.items()}
        starts = unknowns + 6 + np.cumsum([0, *(3 * each.shape[1] for each in errors.values())])
        turns = np.zeros((count, 3, starts[-1]))
        turns[:, :, :GYRO_UNKNOWNS] = by_gyros
        turns[:, :, unknowns : unknowns + 6] = np.dstack(
            [np.tile(np.eye(3), (count, 1, 1)), wander]
        )
        rows = [np.empty((0, turns.shape[2] + 1))]
        if self._seen[at].sum() >= LEAST_CYCLES:
            misses = Rotation.from_matrix(
                self._tracked[at] @ attitudes.transpose(0, 2, 1)
            ).as_rotvec()
            misses[self._seen[at] == 0] = np.nan
            rows.append(_weighted(misses, turns, ARCSEC))
        for index, (name, sensor) in enumerate(self.sensors.items()):
            if name in path.vectors:
                own = slice(starts[index], starts[index + 1])
                rows.append(self._vector_rows(name, sensor, path, turns, own))
        table = np.vstack(rows)
        return Stretch(table[:, -1], table[:, :unknowns], table[:, unknowns:-1])

    def _vector_rows(
        self, name: str, sensor: VectorSensor, path: Path, turns: Array, own: slice
    ) -> Array:
        vectors, to_body = path.vectors[name], path.attitudes.transpose(0, 2, 1)
        crossing = np.cross(vectors[:, None], np.eye(3)).transpose(0, 2, 1)
        columns = sensor.matrix @ crossing @ to_body @ turns
        columns[:, :, self.places[name]] = sensor.columns(path.at, vectors)
        shift, errors = sensor.matrix @ to_body, sensor.model_errors(len(vectors))
        columns[:, :, own] = np.dstack([shift * each[:, None, None] for each in errors.T])
        return _weighted(sensor.residuals(path.at, vectors), columns, 1e-4 * sensor.strength)


def _weighted(residuals: Array, columns: Array, least_noise: float) -> Array:
    """A row for each channel of each sound sample, with the residual as its last column."""
    weights = weights_for(residuals, least_noise)
    rows = np.dstack([columns, residuals])[weights > 0] * weights[weights > 0, None, None]
    return rows.reshape(-1, rows.shape[2])


def _integrated(angles: Array) -> Array:
    """The running product of the cycles' turns, each with its coning term (Bortz, 1971)."""
    coning = np.cross(np.roll(angles, 1, axis=0), angles) / 12
    turned: Array = Rotation.from_rotvec(angles + coning).as_matrix()
    span = 1
    while span < len(turned):
        turned[span:] = turned[:-span] @ turned[span:]
        span *= 2
    return turned
