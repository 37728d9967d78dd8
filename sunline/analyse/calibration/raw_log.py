"""The `raw` packets of a log, as arrays with a row for each cycle and NaN for what is missing."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fsw.services.raw_packet import RawSamples
from sunline.analyse.hardware import Hardware
from sunline.analyse.telemetry.log import TelemetryLog
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array

MOST_CYCLES = 100_000
LEAST_CYCLES = 20

# A gyro's mean rate is carried across a few skipped cycles or lost packets.
_LONGEST_GAP_CYCLES = 3.5


class RawLog:
    """No onboard table has acted on it, so it may span a patch. Commands are the last cycle's."""

    def __init__(self, hardware: Hardware, batches: list[Rows]) -> None:
        def field(key: str, count: int | None = None) -> Array:
            values = np.concatenate([rows[key] for rows in batches])[:MOST_CYCLES]
            values[~np.isfinite(values)] = np.nan
            if count is None:
                return values
            # With a unit missing, there is no telling whose values the others are.
            whole = np.concatenate([rows.counts(key) == count for rows in batches])[:MOST_CYCLES]
            return np.where(whole[:, None], values[:, :count], np.nan)

        self.hardware = hardware
        self.is_cut = sum(len(rows.time_s) for rows in batches) > MOST_CYCLES
        self.time_s = np.concatenate([rows.time_s for rows in batches])[:MOST_CYCLES]
        cycles = np.diff(self.time_s, prepend=-np.inf) / hardware.period_s
        self.follows = (cycles > 0.5) & (cycles < _LONGEST_GAP_CYCLES)
        self.steps_s = np.round(np.where(self.follows, cycles, 1.0)) * hardware.period_s
        self.is_every_cycle = bool(np.median(cycles) < 1.5)
        self.gyro_rates = field("gyro_counts_s", len(hardware.gyro_axes)) * hardware.gyro_counts_rad
        clipped = np.radians(hardware.value("gyros", "saturation_deg_s", np.inf))
        self.gyro_rates[np.abs(self.gyro_rates) >= clipped] = np.nan
        self.tracker, self.tracker_age_s = field("tracker"), field("tracker_age_s")
        self.tracker_quaternions = field("tracker_quaternion")
        counts_nt = np.array(hardware.value("tam", "count_nt", ()))
        self.coils_nt = field("tam_counts", len(counts_nt)) * counts_nt
        self.field_gci_nt = field("field_gci_nt")
        self.force = field("acc_m_s2", len(hardware.acc_axes))
        wheels, scales = len(hardware.wheel_axes), hardware.value("wheels", "tach_scale", ())
        self.wheel_speeds = field("wheel_speed_rad_s", wheels) * scales
        self.wheel_torques = field("wheel_torque_nm", wheels)
        # Along the body's axes, as the flight software means them.
        self.dipoles = field("dipole_a_m2", len(hardware.bar_axes)) * hardware.bar_axes.diagonal()
        self.firing = field("firing") > 0
        commands = np.nan_to_num(np.column_stack([self.wheel_torques, self.dipoles]))
        self.driven = np.asarray(commands.any(axis=1))

    @property
    def duration_s(self) -> float:
        return float(self.steps_s.sum())

    def stretches(self, usable: NDArray[np.bool_], seconds: float) -> Iterator[slice]:
        """Unbroken runs of usable cycles, cut into pieces of about this length."""
        starts = np.flatnonzero(~self.follows | np.diff(usable, prepend=False))
        cycles = max(seconds / self.hardware.period_s, LEAST_CYCLES)
        for first, end in itertools.pairwise([*starts, len(usable)]):
            if usable[first] and end - first >= LEAST_CYCLES:
                edges = np.linspace(first, end, max(int((end - first) / cycles), 1) + 1)
                yield from itertools.starmap(slice, itertools.pairwise(edges.astype(int)))


def read_raw(log: TelemetryLog, from_s: float = 0.0) -> RawLog | None:
    """None if the log has too few `raw` packets. `from_s` counts from its first packet."""
    start_s, batches, count = next(log.packets()).time_s + from_s, list[Rows](), 0
    for batch in log.batches(
        each for each in log.packets() if not from_s or each.time_s >= start_s
    ):
        if rows := batch.get(RawSamples.packet_name):
            batches.append(rows)
            if (count := count + len(rows.time_s)) > MOST_CYCLES:
                break
    return RawLog(Hardware(log.spacecraft), batches) if count >= LEAST_CYCLES else None


def finite(*series: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(np.column_stack(series)).all(axis=1))
