"""A CSV of gyro, accelerometer and magnetometer readings, in the units that its headings name."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sunline.describe.errors import InputError
from sunline.describe.spreadsheet import read_measurements

Array = NDArray[np.float64]

MAX_BYTES = 32 << 20
MAX_ROWS = 250_000
# A sensor that is slower than the rows is interpolated. Across a longer gap it is absent.
LONGEST_GAP_S = 1.0

# Each unit that a heading may end in, and its size in SI.
_UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6},
    "gyro": {"rad_s": 1.0, "deg_s": math.pi / 180},
    "accel": {"m_s2": 1.0, "g": 9.80665},
    "mag": {"ut": 1e-6, "nt": 1e-9, "gauss": 1e-4},
}
_COLUMNS = {"time": ("time",)} | {
    sensor: tuple(f"{sensor}_{axis}" for axis in "xyz") for sensor in ("gyro", "accel", "mag")
}
# The median size of each sensor's reading on Earth, and the fastest that any gyro reads.
_USUAL = {"accel": (5.0, 30.0, "m/s^2", 1.0), "mag": (5e-6, 200e-6, "uT", 1e6)}
_FASTEST_RAD_S = 70.0


@dataclass(frozen=True)
class SensorLog:
    """In SI, on each sensor's own axes, with NaN where there is no reading."""

    time_s: Array
    rates: Array
    forces: Array
    fields: Array


def read_log(path: Path) -> SensorLog:
    wanted = {name: tuple(_UNITS[kind]) for kind, names in _COLUMNS.items() for name in names}
    required = [name for name in wanted if not name.startswith("mag")]
    lines, columns = read_measurements(path, wanted, required, MAX_BYTES, MAX_ROWS)
    if len(lines) < 2:
        raise InputError(f"{path}: needs at least two rows of readings")
    values = {}
    for kind, names in _COLUMNS.items():
        if (missing := [name for name in names if name not in columns]) and missing != list(names):
            raise InputError(f"{path}: has no column {missing[0]}_{next(iter(_UNITS[kind]))}")
        values[kind] = np.column_stack(
            [
                np.multiply(columns[name].values, _UNITS[kind][columns[name].unit])
                if name in columns
                else np.full(len(lines), np.nan)
                for name in names
            ]
        )
        empty = [
            name
            for name, column in zip(names, values[kind].T, strict=True)
            if np.isnan(column).all()
        ]
        if 0 < len(empty) < len(names):
            raise InputError(f"{path}: column {empty[0]} has no values")
    time_s = values.pop("time")[:, 0]
    _check_times(path, lines, time_s)
    _check_sizes(path, values)
    return SensorLog(time_s, *(_filled(time_s, each) for each in values.values()))


def _check_times(path: Path, lines: list[int], time_s: Array) -> None:
    for row in np.flatnonzero(np.isnan(time_s)):
        raise InputError(f"{path}: line {lines[row]}: has no time")
    steps_s = np.diff(time_s)
    for row in np.flatnonzero(steps_s < 0):
        raise InputError(f"{path}: line {lines[row + 1]}: the time goes back; sort the rows")
    if not 1e-4 <= (step_s := float(np.median(steps_s))) <= LONGEST_GAP_S:
        raise InputError(
            f"{path}: rows are {step_s:.3g} s apart, and must be 0.0001 to {LONGEST_GAP_S:g} s;"
            " is the time in the unit of its heading, and fine enough?"
        )


def _check_sizes(path: Path, values: dict[str, Array]) -> None:
    for kind, readings in values.items():
        sizes = np.linalg.norm(np.clip(readings, -1e9, 1e9), axis=1)
        sizes = sizes[np.isfinite(sizes)]
        if not len(sizes):
            if kind != "mag":
                raise InputError(f"{path}: no row has all three {kind} values")
        elif kind in _USUAL:
            least, most, unit, per_si = _USUAL[kind]
            if not least <= (usual := float(np.median(sizes))) <= most:
                raise InputError(
                    f"{path}: {kind}: its usual size is {usual * per_si:.3g} {unit}, outside"
                    f" {least * per_si:g} to {most * per_si:g}; {_other_units(kind)}"
                )
        elif (fast := float(np.percentile(sizes, 99))) > _FASTEST_RAD_S:
            raise InputError(f"{path}: gyro: reaches {fast:.3g} rad/s; {_other_units(kind)}")


def _other_units(kind: str) -> str:
    return f"a heading may end in {' or '.join(f'_{unit}' for unit in _UNITS[kind])}"


def _filled(time_s: Array, readings: Array) -> Array:
    read = np.isfinite(readings.sum(axis=1))
    if read.all():
        return readings
    read_s = np.concatenate([[-np.inf], time_s[read], [np.inf]])
    after = np.searchsorted(read_s, time_s)
    bridged = ~read & (read_s[after] - read_s[after - 1] <= LONGEST_GAP_S)
    filled = np.where(read[:, None], readings, np.nan)
    for axis in range(3 if bridged.any() else 0):
        filled[bridged, axis] = np.interp(time_s[bridged], time_s[read], readings[read, axis])
    return filled
