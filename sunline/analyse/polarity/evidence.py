"""How badly the readings contradict one another, if the devices are wired in a given way.

Actuators, gyros and trackers each give the body's turn in a stage. A Sun sensor, the magnetometer
and the accelerometer each give a direction v, which that turn must move by dv = v x d(angle).
Every pair is compared, after a cubic in time has been taken out to allow for bias and drift, and
with a free positive gain, so that a wrong inertia or scale is no contradiction. Each pair in each
stage costs log(misfit / allowance), or nothing if it is within its allowance.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from sunline.analyse.hardware import Hardware, spans_space
from sunline.analyse.polarity.readings import BINS, Readings
from sunline.analyse.polarity.stages import NOD, PATTERN
from sunline.analyse.polarity.wiring import Wiring
from sunline.simulate.judging.truth import Array

# The allowance is this share of the motion, some noise, and an angle that nothing can be sure of.
_TOLERANCE, _NOISES = 0.3, 4.0
_SMALLEST_TURN, _SMALLEST_SHIFT = math.radians(0.03), math.radians(0.15)
_MOST_GAIN = 3.0
# Shares of full Sun: darkness, an eye that is surely not lit by the Earth alone, and a misfit.
_DARK, _SUNLIT, _STRAY_LIGHT = 0.2, 0.35, 0.3
# Beyond this nutation in one pulse, in radians, the body does not turn about the torque.
_MOST_NUTATION = 0.5

_DRIFTS = np.linalg.qr(np.vander(np.linspace(-1, 1, BINS), 4))[0]
_DETREND = np.eye(BINS) - _DRIFTS @ _DRIFTS.T


class Evidence:
    def __init__(self, hardware: Hardware, readings: Readings) -> None:
        self._hardware = hardware
        self._readings = readings
        self._suns: dict[bytes, Array] = {}

    def cost(self, wiring: Wiring) -> float:
        turns, directions = self._turns(wiring), self._directions(wiring)
        costs = [self._wheels_cost(wiring), self._eyes_cost(wiring["css"])]
        for first, second in itertools.combinations(turns.values(), 2):
            costs.append(_cost(second, first, _SMALLEST_TURN))
        for turn, direction in itertools.product(turns.values(), directions):
            moved = _summed(np.cross(_midway(direction), np.diff(turn, axis=1)))
            costs.append(_cost(direction, moved, _SMALLEST_SHIFT))
        # The angle between two directions is fixed, so each one's move shows in the other's.
        for first, second in itertools.combinations(directions, 2):
            costs.append(_cost(_toward(first, second), -_toward(second, first), _SMALLEST_SHIFT))
        gyros = wiring["gyros"]
        if len(gyros) and not spans_space(gyros):
            seen = self._readings.gyro_angles
            costs += [_cost(seen, turn @ gyros.T, _SMALLEST_TURN) for turn in turns.values()]
        return float(sum(costs))

    def wheel_response(self, wiring: Wiring) -> float | None:
        """The body's turn under the wheels' pulses, over what the tables predict."""
        turns = self._turns(wiring)
        predicted, *measured = turns.values()
        pulsed = [stage.actuator in self._readings.wheels for stage in self._readings.stages]
        if not measured:
            return None
        gains = _fitted_gain(_DETREND @ measured[0], _DETREND @ predicted)[pulsed]
        return float(np.nanmedian(gains)) if np.isfinite(gains).any() else None

    def _turns(self, wiring: Wiring) -> dict[str, Array]:
        readings, turns = self._readings, {"actuators": self._predicted_turn(wiring)}
        if spans_space(wiring["gyros"]):
            turns["gyros"] = readings.gyro_angles @ np.linalg.pinv(wiring["gyros"]).T
        for index, mount in enumerate(wiring["trackers"]):
            in_own_frame = readings.tracker_angles[index][int(wiring["conventions"][index])]
            turns[f"ast{index + 1}"] = in_own_frame @ Rotation.from_quat(mount).as_matrix().T
        return turns

    def _predicted_turn(self, wiring: Wiring) -> Array:
        """J angle = -integral(h) + double integral(m x B). By hand, there is no prediction."""
        readings, hardware = self._readings, self._hardware
        axes = wiring["tachometers"] @ wiring["wheels"]
        given = -readings.momentum_integrals @ axes
        if len(wiring["torquers"]) and len(wiring["tam"]):
            torques = np.cross(wiring["torquers"][:, None], np.linalg.pinv(wiring["tam"]).T)
            given = given + np.tensordot(readings.dipole_integrals, torques, 2)
        stored = np.linalg.norm(readings.momenta[:, 0] @ hardware.wheel_axes, axis=1)
        pulses_s = np.array([s.cycles * hardware.period_s / len(PATTERN) for s in readings.stages])
        steady = stored * pulses_s / hardware.inertia.diagonal().min() < _MOST_NUTATION
        usable = steady & [bool(stage.actuator) for stage in readings.stages]
        return np.where(usable[:, None, None], given @ np.linalg.inv(hardware.inertia), np.nan)

    def _directions(self, wiring: Wiring) -> list[Array]:
        readings = self._readings
        vectors: dict[str, Callable[[Array], Array]] = {
            "tam": lambda axes: readings.field_t @ np.linalg.pinv(axes).T,
            "acc": lambda axes: readings.force @ np.linalg.pinv(axes).T,
            "css": self._sun_by_eyes,
            "dss": self._sun_by_angles,
        }
        present = [(wiring[group], read) for group, read in vectors.items() if len(wiring[group])]
        return [_unit(read(rows)) for rows, read in present]

    def _sun_by_eyes(self, normals: Array) -> Array:
        key = normals.tobytes()
        if key not in self._suns:
            self._suns[key] = np.array([_sun(normals, light) for light in self._readings.light])
        return self._suns[key]

    def _sun_by_angles(self, wired: Array) -> Array:
        tangents, heads = np.split(self._readings.sun_tangents, [2], axis=2)
        boresight = 1 if self._hardware.value("dss", "count_deg") else 2
        in_head = np.insert(tangents @ wired, boresight, 1.0, axis=2)
        mounts = Rotation.from_quat(self._hardware.sun_heads).as_matrix()
        return np.asarray(in_head @ mounts[heads[:, 0, 0].astype(int)].transpose(0, 2, 1))

    def _wheels_cost(self, wiring: Wiring) -> float:
        """Each tachometer against the command. Both are scaled as if they were a nod."""
        readings = self._readings
        if not readings.wheels:
            return 0.0
        commanded = readings.impulses @ wiring["motors"]
        swing = np.abs(commanded).max(axis=(1, 2), keepdims=True)
        per_nod = NOD / np.where(swing > 0, swing, np.nan)
        measured = readings.momenta @ wiring["tachometers"]
        # Nothing else bears on a motor, where a turn has several witnesses. So this counts double.
        return 2 * _cost(measured * per_nod, commanded * per_nod, _SMALLEST_SHIFT)

    def _eyes_cost(self, normals: Array) -> float:
        """Each eye against the Sun that they give together."""
        if not len(normals):
            return 0.0
        expected = np.maximum(self._sun_by_eyes(normals) @ normals.T, 0.0)
        misfits = np.abs((self._readings.light - expected).mean(axis=1)).max(axis=1)
        return float(np.nansum(2 * np.log(np.maximum(misfits / _STRAY_LIGHT, 1.0))))


def _cost(measured: Array, predicted: Array, smallest: float) -> float:
    measured, predicted = _DETREND @ measured, _DETREND @ predicted
    gain = np.clip(np.nan_to_num(_fitted_gain(measured, predicted)), 0.0, _MOST_GAIN)
    misfit = measured - gain[:, None, None] * predicted
    motion = np.maximum(_power(measured), _power(predicted) / _MOST_GAIN**2)
    noise = _power(np.diff(misfit, 2, axis=1)) / 6
    allowance = _TOLERANCE**2 * motion + _NOISES * noise + smallest**2
    return float(np.nansum(np.log(np.maximum(_power(misfit) / allowance, 1.0))))


def _fitted_gain(measured: Array, predicted: Array) -> Array:
    power = _power(predicted)
    return np.asarray(
        (measured * predicted).sum(axis=2).mean(axis=1) / np.where(power > 0, power, np.nan)
    )


def _power(series: Array) -> Array:
    return np.asarray((series * series).sum(axis=2).mean(axis=1))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=2, keepdims=True) + 1e-30))


def _midway(series: Array) -> Array:
    return (series[:, 1:] + series[:, :-1]) / 2


def _summed(steps: Array) -> Array:
    return np.cumsum(np.pad(steps, ((0, 0), (1, 0), (0, 0))), axis=1)


def _toward(moving: Array, other: Array) -> Array:
    return _summed((np.diff(moving, axis=1) * _midway(other)).sum(axis=2, keepdims=True))


def _sun(normals: Array, light: Array) -> Array:
    """Opposite eyes give a cosine, whatever else lights them. A lone eye counts if it is sunlit."""
    mean = light.mean(axis=0)
    if mean.max() < _DARK:
        return np.full((BINS, 3), np.nan)
    opposed = normals @ normals.T < -0.999
    used = opposed.any(axis=1) | (mean > _SUNLIT)
    cosines = light - light @ (opposed / np.maximum(opposed.sum(axis=0), 1))
    rows = normals * used[:, None]
    sun = (cosines * used) @ np.linalg.pinv(rows, 1e-2).T
    _, sizes, ways = np.linalg.svd(rows)
    if np.sum(sizes > 1e-2 * sizes[0]) == 2:
        # The Sun's length gives the part that no eye measures, and the unused eyes its sign.
        rest = np.sqrt(np.maximum(1 - (sun * sun).sum(axis=1), 0.0))[:, None] * ways[2]
        misfits = [
            np.abs(np.maximum((sun + s * rest) @ normals.T, 0) - light).sum() for s in (1, -1)
        ]
        sun = sun + rest if misfits[0] <= misfits[1] else sun - rest
    return np.asarray(sun)
