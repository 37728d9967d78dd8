"""Picking the telemetry that a calibration can use, and refusing when it is not enough."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsw.devices.thrusters.part import ThrusterStatus
from fsw.devices.wheels.part import WheelStatus
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.packets import FilterStatus
from fsw.mass import MassTable
from fsw.services.status import Attitude
from sunline.analyse.calibration.tachometers import (
    LEAST_SAMPLES,
    TOLERANCE,
    Samples,
    Scales,
    TachometerFit,
)
from sunline.analyse.telemetry.log import Batch, TelemetryLog
from sunline.analyse.telemetry.rows import Rows
from sunline.describe.errors import InputError
from sunline.simulate.judging.truth import Array

BIAS_TOLERANCE_DEG_H = 0.25

_LONGEST_GAP_S = 60.0
# Telemetry gives the same momentum as our tables to rounding, unless those on board differ.
_TABLE_MISMATCH = 1e-6
_PLAUSIBLE_SCALES = (0.5, 2.0)


class UndeterminedError(Exception):
    """The telemetry is sound, and cannot give the answer. The text says what would."""


class Bias(NamedTuple):
    """In deg/h. `bounds` are the filter's three sigma."""

    values: Array
    bounds: Array
    in_table: Array


class Calibration:
    """`from_s` counts from the first packet."""

    def __init__(self, log: TelemetryLog, from_s: float = 0.0) -> None:
        if WheelStatus not in log.spacecraft.software.dictionary.telemetry.values():
            raise InputError(
                f"{log.path}: {log.spacecraft.name} sends no telemetry to calibrate from, unless"
                " its `raw` packet is on; `sunline calibrate SPACECRAFT --plan` shows how"
            )
        self._log = log
        self._wheels = log.spacecraft.tables.of(WheelTable)
        self._fit = TachometerFit()
        self._bias: Bias | None = None
        self._fuel_used_kg: float | None = None
        self.scales_in_table: Array = np.array(self._wheels.tach_scale)
        start_s = next(log.packets()).time_s + from_s if from_s else -np.inf
        for batch in log.batches(each for each in log.packets() if each.time_s >= start_s):
            if Attitude.packet_name in batch and WheelStatus.packet_name in batch:
                self._take_momentum(batch)
            if FilterStatus.packet_name in batch:
                self._take_bias(batch[FilterStatus.packet_name])

    @property
    def time_used_s(self) -> float:
        return self._fit.time_used_s

    def scales(self) -> Scales:
        if not self.time_used_s:
            raise UndeterminedError(
                f"no {LEAST_SAMPLES} samples in a row have an attitude, wheel speeds and no firing"
            )
        scales = self._fit.solve()
        low, high = _PLAUSIBLE_SCALES
        if not scales.fits_lately:
            raise UndeterminedError(
                "no one set of scales keeps the momentum constant to the end of the data. If a "
                "tachometer changed on the way, give --from to start after that"
            )
        sound = (scales.bounds <= TOLERANCE) & (scales.values > low) & (scales.values < high)
        if unknown := [n for n, ok in zip(self._wheels.names, sound, strict=True) if not ok]:
            raise UndeterminedError(
                f"the data does not fix the scale of {', '.join(unknown)} to {TOLERANCE:.1%} "
                f"between {low:g} and {high:g}. Record a spin-up into the scan, or slews about "
                "each axis. If a tachometer changed on the way, give --from to start after that"
            )
        return scales

    def bias(self) -> Bias:
        """The onboard filter has seen every sample, so its last estimate is the best fit."""
        bias = self._bias
        if bias is None:
            raise UndeterminedError("the filter was never updating while the gyros gave the rate")
        if bias.bounds.max() > max(BIAS_TOLERANCE_DEG_H, np.abs(bias.values).max() / 10):
            raise UndeterminedError(
                f"the filter knows it only to {bias.bounds.max():.2g} deg/h. Record more time "
                "with a tracker in view"
            )
        return bias

    def _take_bias(self, rows: Rows) -> None:
        in_table, bounds = rows["table_bias_deg_h"], 3 * rows["bias_sigma_deg_h"]
        values = in_table + rows["bias_deg_h"]
        usable = (rows["accepted"] > 0) & (rows.text("rate_source") == "iru")
        for last in np.flatnonzero(usable & np.isfinite(values + bounds).all(axis=1))[-1:]:
            self._bias = Bias(values[last], bounds[last], in_table[last])

    def _take_momentum(self, batch: Batch) -> None:
        attitude, wheels = batch[Attitude.packet_name], batch[WheelStatus.packet_name]
        times, at, wheels_at = np.intersect1d(attitude.time_s, wheels.time_s, return_indices=True)
        table, inertia = (
            self._wheels,
            np.array(self._log.spacecraft.tables.of(MassTable).inertia_kg_m2),
        )
        speeds, scales = (
            wheels[key][wheels_at, : len(table.axes)] for key in ("speed_rad_s", "tach_scale")
        )
        held = (speeds * table.inertia_kg_m2)[:, :, None] * np.array(table.unit_axes)
        rate = attitude["rate_rad_s"][at]
        body = rate @ inertia
        self._check_tables(attitude["momentum_nms"][at], body, held)
        # The onboard rate was carried half a cycle forward on the momentum that we are correcting.
        torques = _slopes(held / scales[:, :, None], times) * scales[:, :, None]
        carried = (torques + np.cross(rate[:, None], held)) * self._log.spacecraft.boot.period_s / 2
        samples = Samples(
            times,
            attitude["q_body_from_gci"][at],
            attitude["sun_body"][at],
            body + carried.sum(axis=1),
            (held - carried) / scales[:, :, None],
        )
        usable = np.isfinite(np.hstack([samples.q_body_from_gci, body, speeds / scales])).all(
            axis=1
        )
        usable &= ~np.isin(attitude.text("mode")[at], self._log.spacecraft.software.thruster_modes)
        usable &= ~self._firing(batch.get(ThrusterStatus.packet_name), times)
        kept = np.flatnonzero(usable)
        breaks = (np.diff(kept) > 1) | (np.diff(times[kept]) > _LONGEST_GAP_S)
        for run in np.split(kept, np.flatnonzero(breaks) + 1) if len(kept) else ():
            self._fit.add(Samples(*[column[run] for column in samples]))
            self.scales_in_table = scales[run[-1]]

    def _firing(self, rows: Rows | None, times: Array) -> NDArray[np.bool_]:
        """The times between two thruster packets that differ in the fuel used."""
        if rows is None:
            return np.zeros(len(times), bool)
        sent_s, in_order = np.unique(rows.time_s, return_index=True)
        fuel_kg = rows["fuel_used_kg"][in_order]
        before = fuel_kg[0] if self._fuel_used_kg is None else self._fuel_used_kg
        self._fuel_used_kg = fuel_kg[-1]
        fired = np.append(np.diff(fuel_kg, prepend=before) != 0, False)
        return fired[np.searchsorted(sent_s, times)]

    def _check_tables(self, on_board: Array, body: Array, held: Array) -> None:
        mismatch = np.linalg.norm(on_board - body - held.sum(axis=1), axis=1)
        size = np.linalg.norm(body, axis=1) + np.linalg.norm(held, axis=2).sum(axis=1)
        if np.sum(mismatch > _TABLE_MISMATCH * size) > len(mismatch) / 2:
            raise InputError(
                f"{self._log.path}: was flown with other wheel axes or inertias than those of "
                f"{self._log.spacecraft.name}; give the spacecraft's folder with --spacecraft"
            )


def _slopes(vectors: Array, times: Array) -> Array:
    """Since the row before, or zero without one."""
    steps_s = np.diff(times, prepend=-np.inf)[:, None, None]
    return np.nan_to_num(np.diff(vectors, axis=0, prepend=vectors[:1]) / steps_s)
