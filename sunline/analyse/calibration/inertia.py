"""The inertia and the tachometers' scales, from the balance of angular momentum.

    R (J w + sum(k_i h_i a_i)) = H_0 + integral(R T) dt

is linear in J and k. The torque T has unknowns too: each bar's strength, a residual dipole, and in
a laboratory the mass centre and the drag. Each stretch has its own H_0, and its own steady torque
in GCI. Scaling J and k together changes nothing, so one of the two must be trusted for their size.
"""

import enum

import numpy as np

from hal.records import device_names
from sunline.analyse.calibration.least_squares import Fit, Stretch, fitted_at_own_noise
from sunline.analyse.calibration.motion import STRETCHES, Motion, Path
from sunline.analyse.calibration.raw_log import LEAST_CYCLES, RawLog, finite
from sunline.analyse.calibration.results import Result, figures, kept, patch_of
from sunline.analyse.calibration.tachometers import TOLERANCE as TACHOMETER_TOLERANCE
from sunline.simulate.judging.truth import Array

TOLERANCE = 0.02

_ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
_NAMES = [f"{'xyz'[row]}{'xyz'[column]}" for row, column in _ENTRIES]
_ROWS, _COLUMNS = np.transpose(_ENTRIES)
# Each entry's place in a symmetric matrix.
_PLACES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
# Means over a few cycles, since noise in the rate would otherwise shrink the inertia.
_POINTS = 60
_DRIVEN_SHARE, _ROUGH_SHARE = 0.9, 0.25
_HELD, _TACHOMETER_SIGMA, _INERTIA_SIGMA, _FREE = 1e-6, 0.1, 10.0, 1e4


class Trust(enum.StrEnum):
    WHEELS = "wheels"
    MASS = "mass"


def inertia_results(raw: RawLog, motion: Motion, trust: Trust) -> list[Result]:
    hardware, wheels = raw.hardware, len(raw.hardware.wheel_axes)
    old, moments = hardware.inertia[_ROWS, _COLUMNS], hardware.inertia.diagonal()
    sizes = np.sqrt(moments[_ROWS] * moments[_COLUMNS])
    rates, cycles = motion.rates, max(len(raw.time_s) // STRETCHES, LEAST_CYCLES)
    paths = [piece for path in motion.paths for piece in path.pieces(cycles)]
    stretches = [s for path in paths if (s := _stretch(raw, path, rates, sizes)) is not None]
    fit = _fitted(stretches, moments, wheels, _TACHOMETER_SIGMA)
    apart = wheels > 1 and bool((fit.bounds()[6 : 6 + wheels] <= TACHOMETER_TOLERANCE).all())
    if wheels and not apart:
        fit = _fitted(stretches, moments, wheels, _HELD)
    inertia, scales = old + sizes * fit.values[:6], 1 + fit.values[6 : 6 + wheels]
    if trust is Trust.MASS or not wheels:
        size = inertia[:3].sum() / moments.sum()
        note = "The sum of the three moments is kept as it was"
        note += "" if wheels else ": with no wheel, nothing known is there to weigh it against"
    else:
        # One tachometer that is far out then spoils nothing else.
        size = float(np.median(scales))
        note = (
            "It is weighed against wheels.inertia_kg_m2 and the tachometers, and shares their error"
        )
    inertia, scales = inertia / size, scales / size
    # An error in a gyro's scale passes into the inertia.
    bounds = sizes * fit.bounds()[:6] / abs(size) + np.abs(inertia) * motion.scale_bounds.max()
    if (bounds[:3] > _ROUGH_SHARE * inertia[:3]).any():
        # With too little turning, noise in the rate shrinks the moments by more than their bounds.
        bounds = np.maximum(bounds, np.abs(inertia - old))
    found_sizes = np.sqrt(np.abs(inertia[_ROWS] * inertia[_COLUMNS]))
    found = figures(_NAMES, old, inertia, bounds, TOLERANCE * found_sizes)
    patch = patch_of(found, "mass", "inertia_kg_m2", np.array(kept(found))[_PLACES].tolist())
    advice = "Record slews about each axis" if wheels else "Record a tumble about all three axes"
    results = [Result("inertia", "kg m^2", found, patch, note, advice)]
    if wheels:
        results.append(_tachometers(raw, scales, fit, apart, trust))
    return results


def _tachometers(raw: RawLog, scales: Array, fit: Fit, apart: bool, trust: Trust) -> Result:
    what, note = "tachometer scales", ""
    bounds = fit.bounds()[6 : 6 + len(scales)]
    if not apart:
        note = "The data cannot tell one's error from the inertia's about its axis"
        if trust is Trust.WHEELS:
            return Result(what, note=f"{note}, so they are taken as right")
    if trust is Trust.MASS:
        moments = raw.hardware.inertia.diagonal()
        trace = np.pad(moments / moments.sum(), (0, len(fit.values) - 3))
        bounds = bounds + fit.bounds(trace[None])
    old, names = (
        np.array(raw.hardware.value("wheels", "tach_scale")),
        device_names("rwa", len(scales)),
    )
    found = figures(names, old, old * scales, bounds, TACHOMETER_TOLERANCE)
    patch = patch_of(found, "wheels", "tach_scale", kept(found))
    return Result(what, "", found, patch, note, "Record slews about each axis")


def _fitted(stretches: list[Stretch], moments: Array, wheels: int, tachometer_sigma: float) -> Fit:
    """The mean of the scales is held, or with no wheels the sum of the moments."""
    count = stretches[0].shared.shape[1] if stretches else 6 + wheels
    sigmas = np.r_[
        [_INERTIA_SIGMA] * 6, [tachometer_sigma] * wheels, [_FREE] * (count - 6 - wheels)
    ]
    held = np.zeros(count)
    if wheels:
        held[6 : 6 + wheels] = 1.0
    else:
        held[:3] = moments / moments.sum()
    return fitted_at_own_noise(stretches, np.diag(sigmas**-2.0) + np.outer(held, held) / _HELD**2)


def _stretch(raw: RawLog, path: Path, rates: Array, sizes: Array) -> Stretch | None:
    """At the middle of each cycle, where the gyros' mean rate belongs."""
    hardware, at = raw.hardware, path.at
    # A platform that is not being flown may be in a hand, or resting on its pedestal.
    if raw.firing[at].any() or (hardware.in_a_lab and raw.driven[at].mean() < _DRIVEN_SHARE):
        return None
    attitudes, rates = _midway(path.attitudes), rates[at][1:]
    momenta = _midway(raw.wheel_speeds[at]) * hardware.value("wheels", "inertia_kg_m2", 0.0)
    by_entry = np.einsum("eij,nj->nie", np.arange(6)[:, None, None] == _PLACES, rates) * sizes
    by_wheel = momenta[:, None] * hardware.wheel_axes.T
    known = rates @ hardware.inertia + by_wheel.sum(axis=2)
    impulses = attitudes @ _torques(raw, path, rates) * raw.steps_s[at][1:, None, None]
    held = attitudes @ np.dstack([by_entry, by_wheel])
    columns = np.dstack(
        [held, impulses / 2 - np.cumsum(impulses, axis=0), -attitudes @ known[..., None]]
    )
    sound = finite(columns.reshape(len(rates), -1))
    if sound.sum() < LEAST_CYCLES - 1:
        return None
    times = np.linspace(-1, 1, len(rates))[:, None, None] * np.eye(3)
    columns = np.dstack([np.broadcast_to(np.eye(3), times.shape), times, columns])[sound]
    points = np.vstack(
        [each.mean(axis=0) for each in np.array_split(columns, min(_POINTS, len(columns)))]
    )
    return Stretch(points[:, -1], points[:, 6:-1], points[:, :6])


def _torques(raw: RawLog, path: Path, rates: Array) -> Array:
    """By cycle, body axis and unknown."""
    absent = np.zeros((len(path.attitudes), 3))
    field, force = (
        np.nan_to_num(_midway(path.vectors.get(name, absent))) for name in ("tam", "acc")
    )
    by_dipole, by_lever = (
        np.cross(np.eye(3), each[:, None]).transpose(0, 2, 1) for each in (1e-9 * field, force)
    )
    dipoles = np.nan_to_num(raw.dipoles[path.at][1:])
    by_bar = by_dipole[:, :, : dipoles.shape[1]] * dipoles[:, None]
    drag = [rates[..., None]] if raw.hardware.in_a_lab else []
    return np.dstack([by_bar, by_dipole, by_lever, *drag])


def _midway(series: Array) -> Array:
    return (series[1:] + series[:-1]) / 2
