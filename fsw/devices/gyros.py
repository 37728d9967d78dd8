"""Gyro counts to a body rate, by least squares over the units in use."""

import math
from collections.abc import Sequence
from functools import cached_property

from fsw.devices.health import Health, frozen_monitor, silence_monitor
from fsw.maths.matrices import (
    Matrix,
    add_matrices,
    diagonal,
    gram,
    invert_symmetric,
    multiply,
    spans_space,
)
from fsw.maths.units import ARCSEC, DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import Vector, add, dot, scale, subtract, unit, weighted_sum
from fsw.part import Part
from fsw.services.monitors import DROP, Rule
from fsw.services.rules import require, require_one_each, require_unit
from fsw.vehicle import Vehicle
from hal.plain_data import plain_data
from hal.records import Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

MAX_CHANNELS = 9
AxisFlags = tuple[bool, bool, bool]

# Keeps the fit solvable with an axis missing, and changes a sensed axis by only this share.
_REGULARISER = 1e-12
# An axis counts as sensed while the fit's variance on it is under this many channels' worth.
_SENSED_VARIANCE = 10.0
_TOLERANCE_OVER_SCALE_ERROR = 1.6

GYRO_SILENT = silence_monitor("gyro_silent", "a gyro unit", Rule(0, 3, DROP))
GYRO_FROZEN = frozen_monitor("gyro_frozen", "a gyro unit", Rule(3.5, 0, DROP))


@plain_data
class Channel:
    axis: Vector
    rad_per_count: float


@plain_data
class Fit:
    """`variance` is the rate's covariance, in units of one channel's."""

    weights: tuple[Vector, ...]
    variance: Matrix
    sensed: AxisFlags


class GyroTable(Table, name="gyros", optional=True):
    """The gyro channels, each listed in the order that its unit reports them."""

    units: tuple[int, ...] = integer("The unit that has each channel", 1, 3, up_to=MAX_CHANNELS)
    axes: tuple[Vector, ...] = real("Input axis", "", -1, 1, shape=(3,), up_to=MAX_CHANNELS)
    count_arcsec: tuple[float, ...] = real("One count", "arcsec", 1e-6, 1e6, up_to=MAX_CHANNELS)
    bias_deg_h: Vector = real("Known drift, body frame", "deg/h", -36000, 36000, shape=(3,))
    saturation_deg_s: float = real("A channel this fast may be clipped", "deg/s", 0.1, 2000)
    scale_error: float = real(
        "The most that a sound channel's scale is off", "", 0, 0.2, default=0.005, added=True
    )

    def check(self) -> None:
        require_one_each(
            len(self.units), "channels", axes=self.axes, count_arcsec=self.count_arcsec
        )
        require_unit("axes", self.axes)
        require(
            len(self.axes) < 3 or spans_space(self.axes), "axes", "do not cover all three body axes"
        )
        require(len(set(self.units)) == max(self.units, default=0), "units", "must count up from 1")

    @cached_property
    def channels(self) -> dict[str, list[Channel]]:
        by_unit: dict[str, list[Channel]] = {
            n: [] for n in device_names("tara", len(set(self.units)))
        }
        for number, axis, count in zip(self.units, self.axes, self.count_arcsec, strict=True):
            by_unit[f"tara{number}"].append(Channel(unit(axis), count * ARCSEC))
        return by_unit

    @cached_property
    def saturation(self) -> float:
        """In rad/s. With no gyro, no rate is too fast."""
        return self.saturation_deg_s * DEGREE if self.units else math.inf

    @cached_property
    def scale_tolerance(self) -> float:
        """The share of the rate that FDC excuses, which leaves room for mounting errors too."""
        return _TOLERANCE_OVER_SCALE_ERROR * self.scale_error

    @cached_property
    def bias(self) -> Vector:
        return scale(self.bias_deg_h, DEG_PER_HOUR)

    @cached_property
    def _fits(self) -> dict[tuple[str, ...], Fit]:
        return {}

    def fit(self, names: tuple[str, ...]) -> Fit:
        fit = self._fits.get(names)
        if fit is None:
            fit = self._fits[names] = _fit([c.axis for name in names for c in self.channels[name]])
        return fit


@plain_data
class GyroReading:
    """Mean rates over the last cycle. `rate` means nothing on an axis that is not sensed.

    `clipped_axes` has the direction of turn that each saturated channel reports.
    """

    by_unit: dict[str, list[float]]
    rate: Vector
    fit: Fit
    saturated: bool
    clipped_axes: list[Vector]


def read_gyros(table: GyroTable, samples: Samples, without: Sequence[str] = ()) -> GyroReading:
    by_unit: dict[str, list[float]] = {}
    rates: list[float] = []
    clipped_axes: list[Vector] = []
    saturation = table.saturation
    for name, channels in table.channels.items():
        sample = samples.get(name)
        if sample is None or len(sample.values) != len(channels) or name in without:
            continue
        unit_rates = by_unit[name] = []
        for index, counts in enumerate(sample.values):
            rate = counts * channels[index].rad_per_count
            unit_rates.append(rate)
            if abs(rate) >= saturation:
                clipped_axes.append(scale(channels[index].axis, 1.0 if rate > 0 else -1.0))
        rates += unit_rates
    fit = table.fit(tuple(by_unit))
    body_rate = subtract(weighted_sum(fit.weights, rates), table.bias)
    return GyroReading(by_unit, body_rate, fit, bool(clipped_axes), clipped_axes)


def unit_errors(table: GyroTable, reading: GyroReading, expected: Vector) -> dict[str, float]:
    """For each unit, how far its worst channel is from an expected body rate."""
    sensed, errors = add(expected, table.bias), {}
    for name, rates in reading.by_unit.items():
        worst = 0.0
        for index, channel in enumerate(table.channels[name]):
            error = abs(rates[index] - dot(channel.axis, sensed))
            if error > worst:
                worst = error
        errors[name] = worst
    return errors


def units_split(table: GyroTable, reading: GyroReading, limit: float) -> bool:
    """Whether channels that share an axis contradict each other by more than the limit."""
    if len(reading.by_unit) < 2:
        return False
    if reading.saturated:
        # A clipped channel rightly reads less than the others make of it, but never more.
        fitted, clipped = add(reading.rate, table.bias), table.saturation
        return any(clipped - dot(axis, fitted) > limit for axis in reading.clipped_axes)
    return max(unit_errors(table, reading, reading.rate).values()) > limit


def _fit(axes: Sequence[Vector]) -> Fit:
    floor = diagonal(_REGULARISER, _REGULARISER, _REGULARISER)
    variance = invert_symmetric(add_matrices(gram(axes), floor))
    x, y, z = (0 < variance[axis][axis] < _SENSED_VARIANCE for axis in range(3))
    return Fit(tuple(multiply(variance, axis) for axis in axes), variance, (x, y, z))


class Gyros:
    def __init__(self) -> None:
        self.reading = read_gyros(GyroTable.empty(), {})


def _install(vehicle: Vehicle) -> None:
    gyros, health, tables = vehicle.the(Gyros), vehicle.the(Health), vehicle.tables

    def read(samples: Samples) -> None:
        gyros.reading = read_gyros(tables[GyroTable], samples)

    def is_clipped(name: str) -> bool:
        rates = gyros.reading.by_unit.get(name)
        return not rates or min(map(abs, rates)) >= tables.of(GyroTable).saturation

    vehicle.sensors.append(read)
    health.watch_silence(GYRO_SILENT, "tara")
    health.watch_repeats(GYRO_FROZEN, "tara", is_clipped)


PART = Part(
    _install,
    (GyroTable,),
    monitors=(GYRO_SILENT, GYRO_FROZEN),
    requires=("health",),
    devices=lambda tables: list(tables.of(GyroTable).channels),
)
