"""Each sensor's white noise, from fourth differences, in which the body's motion hardly shows."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from sunline.analyse.calibration.least_squares import SIGMAS, robust_sigma
from sunline.analyse.calibration.raw_log import RawLog, finite
from sunline.analyse.calibration.results import Figure, Result
from sunline.analyse.hardware import ARCSEC, reported_attitudes
from sunline.describe.table_files import Patches
from sunline.simulate.judging.truth import Array

_TOLERANCE = 0.2
# The root sum of squares of the weights 1, -4, 6, -4, 1.
_FOURTH_DIFFERENCE = math.sqrt(70)
# Slow errors do not show here, so a table's noise is only ever raised.
_RAISED_ABOVE = 1.25


def noise_result(raw: RawLog, coils_nt: Array) -> Result:
    """`coils_nt` are the magnetometer's readings, less the torquers' field."""
    hardware, turns = raw.hardware, _tracker_turns(raw) / ARCSEC
    gyros = raw.gyro_rates * math.sqrt(hardware.period_s) / ARCSEC
    # A name, the samples, how often they have been differenced, and the field that expects them.
    sensors = [
        ("gyros, arcsec/sqrt(s)", gyros, 0, "filter", "gyro_noise_arcsec_sqrt_s"),
        ("tracker, arcsec", turns[:, :2], 1, "filter", "tracker_noise_arcsec"),
        ("its boresight, arcsec", turns[:, 2:], 1, "filter", "boresight_noise_arcsec"),
        ("tachometers, rad/s", raw.wheel_speeds, 0, "wheels", "tach_step_rad_s"),
        ("magnetometer, nT", coils_nt, 0, "", ""),
        ("accelerometer, m/s^2", raw.force, 0, "", ""),
    ]
    found, patch = [], Patches()
    for name, samples, differenced, table, key in sensors:
        errors = np.diff(np.where(raw.follows[:, None], samples, np.nan), 4 - differenced, axis=0)
        if count := int(np.isfinite(errors).sum()):
            sigma = robust_sigma(errors) / _FOURTH_DIFFERENCE
            # Neighbouring differences share samples, so about half of them count.
            bound = SIGMAS * sigma / math.sqrt(count)
            if samples is gyros and sigma:
                share = math.sqrt(max(1 - _rounding_variance(raw) / sigma**2, 0.01))
                sigma, bound = sigma * share, bound / share
            old = hardware.value(table, key, math.nan)
            figure = Figure(name, old, sigma, bound, _TOLERANCE * float(np.fmax(sigma, old)))
            found.append(figure)
            if figure.is_known and sigma > _RAISED_ABOVE * old:
                patch.setdefault(table, {})[key] = float(f"{sigma:.3g}")
    note = "One sigma. A table is patched only where it expects too little"
    return Result("noise", "", found, patch, note, "Record more time")


def _rounding_variance(raw: RawLog) -> float:
    """An integrating gyro gives whole counts a cycle and carries the rest, which is no random walk.

    That rounding is differenced once more than the noise, so its weights' squares sum to 252.
    """
    counts_rad, period_s = raw.hardware.gyro_counts_rad, raw.hardware.period_s
    counts = raw.gyro_rates * period_s / counts_rad
    # After a skipped cycle a sample is the mean of two, and need not be whole.
    if not np.nanpercentile(np.abs(counts - np.round(counts)), 90) < 1e-3:
        return 0.0
    return float(np.mean((counts_rad / ARCSEC) ** 2) / 12 / period_s * 252 / _FOURTH_DIFFERENCE**2)


def _tracker_turns(raw: RawLog) -> Array:
    """From each cycle to the next, in the tracker's own frame."""
    quaternions, turns = raw.tracker_quaternions, np.full((len(raw.tracker), 3), np.nan)
    sound = finite(quaternions) & (np.linalg.norm(quaternions, axis=1) > 0.5)
    for index in range(len(raw.hardware.tracker_mounts)):
        own = sound & (raw.tracker == index + 1)
        new = np.diff(quaternions, axis=0).any(axis=1)
        if len(at := np.flatnonzero(own[1:] & own[:-1] & new) + 1):
            convention = raw.hardware.tracker_convention(index)
            before: Rotation = reported_attitudes(quaternions[at - 1], convention)
            turns[at] = (before.inv() * reported_attitudes(quaternions[at], convention)).as_rotvec()
    return turns
