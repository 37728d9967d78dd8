"""Gives each row of a log to a spacecraft's own sensor and estimation tasks, as one cycle."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsw.devices.accelerometer import ACC
from fsw.devices.gyros import GyroTable
from fsw.devices.magnetometer import NANOTESLA, TAM, MagnetometerTable
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.lab.references import LabReferences
from fsw.main_core import MainCore
from fsw.maths.quaternions import Quaternion
from fsw.services.rate_groups import RateGroupTable
from hal.records import Sample, SensorFrame
from sunline.analyse.sensor_log.reading import LONGEST_GAP_S, Array, SensorLog
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import Spacecraft

_GYRO = "tara1"
_COLUMNS = 13


@dataclass(frozen=True)
class Estimates:
    """A row for each of the log's. Where none is `known`, the attitude is the nearest that is.

    `starts_s` are the times at which the filter started.
    """

    time_s: Array
    q_body_from_lab: Array
    known: NDArray[np.bool_]
    sigma_deg: Array
    gyro_bias_deg_s: Array
    tilt_residual_deg: Array
    heading_residual_deg: Array
    disturbance_nt: Array
    starts_s: list[float]


def check_spacecraft(spacecraft: Spacecraft) -> None:
    missing = [name for name in ("lab", "gyros", "acc") if name not in spacecraft.design.parts]
    if missing or spacecraft.design.estimator != "kalman":
        raise InputError(
            f"--spacecraft: {spacecraft.name} needs the estimator kalman and the tables lab,"
            " gyros and acc, as air_bearing has"
        )
    if len(spacecraft.tables.of(GyroTable).channels.get(_GYRO, ())) != 3:
        raise InputError(
            f"--spacecraft: {spacecraft.name}: the log is of one gyro unit with three axes"
        )


def run_filter(spacecraft: Spacecraft, log: SensorLog) -> Estimates:
    check_spacecraft(spacecraft)
    steps_s = np.diff(log.time_s, prepend=-np.inf)
    period_s = float(np.median(steps_s[1:]))
    rows: list[list[float]] = []
    starts_s: list[float] = []
    cycle = _Cycles(spacecraft, period_s)
    readings = zip(*(each.tolist() for each in (log.rates, log.forces, log.fields)), strict=True)
    for time_s, step_s, reading in zip(
        log.time_s.tolist(), steps_s.tolist(), readings, strict=True
    ):
        if step_s > LONGEST_GAP_S:
            cycle, step_s = _Cycles(spacecraft, period_s) if rows else cycle, period_s
        if not step_s:
            rows.append(rows[-1])
            continue
        was_known = cycle.q_body_from_lab is not None
        rows.append(cycle.step(step_s, *reading))
        if cycle.q_body_from_lab is not None and not was_known:
            starts_s.append(time_s)
    table = np.array(rows)
    known = np.isfinite(table[:, 0])
    latest = np.maximum.accumulate(np.where(known, np.arange(len(rows)), np.argmax(known)))
    return Estimates(
        time_s=log.time_s,
        q_body_from_lab=table[latest, :4],
        known=known,
        sigma_deg=np.degrees(table[:, 4]),
        gyro_bias_deg_s=np.degrees(table[:, 5:8]),
        tilt_residual_deg=table[:, 8:11],
        heading_residual_deg=table[:, 11],
        disturbance_nt=table[:, 12],
        starts_s=starts_s,
    )


class _Cycles:
    """The main core less its modes and monitors, on the log's own steps of time."""

    def __init__(self, spacecraft: Spacecraft, period_s: float) -> None:
        core = MainCore(spacecraft.software, spacecraft.boot._replace(period_s=period_s))
        self._services, self._vehicle, tables = core.services, core.vehicle, core.services.tables
        core.services.devices.expect(spacecraft.device_names)
        core.services.groups.read_periods(tables.of(RateGroupTable))
        self._attitude = core.vehicle.the(KalmanEstimator).attitude
        self._rad_per_count = [each.rad_per_count for each in tables.of(GyroTable).channels[_GYRO]]
        self._tesla_per_count = [NANOTESLA * nt for nt in tables.of(MagnetometerTable).count_nt]
        self._elapsed_s = 0.0
        self.q_body_from_lab: Quaternion | None = None

    def step(
        self, step_s: float, rate: list[float], force: list[float], field: list[float]
    ) -> list[float]:
        services, vehicle, clock = self._services, self._vehicle, self._services.clock
        # Flight code takes a reading with NaN in it for none.
        samples = {
            _GYRO: _in_counts(rate, self._rad_per_count),
            ACC: Sample(tuple(force)),
            TAM: _in_counts(field, self._tesla_per_count),
        }
        self._elapsed_s += step_s
        clock.advance(SensorFrame(clock.tick + 1, self._elapsed_s, samples, ()))
        clock.step_s, clock.elapsed_s = step_s, self._elapsed_s
        vehicle.read_sensors(services.devices.screen(samples))
        self.q_body_from_lab = q = vehicle.estimate().q_body_from_gci
        services.downlink.take()
        if q is None:
            return [math.nan] * _COLUMNS
        kalman, references = self._attitude.filter, self._attitude.references
        assert isinstance(references, LabReferences)
        status = references.status()
        return [
            *(*q, kalman.attitude_sigma, *kalman.bias, *status.tilt_residual_deg),
            *(status.heading_residual_deg, status.disturbance_nt),
        ]


def _in_counts(values: list[float], counts: list[float]) -> Sample:
    return Sample(tuple(value / count for value, count in zip(values, counts, strict=True)))
