"""The magnetometer's scales, offsets and torquer coupling."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from sunline.analyse.calibration.least_squares import Fit, Stretch, fitted
from sunline.analyse.calibration.motion import STRETCHES
from sunline.analyse.calibration.raw_log import LEAST_CYCLES, RawLog, finite
from sunline.analyse.calibration.results import Result, figures, kept, patch_of
from sunline.analyse.calibration.vector_sensor import VectorSensor, weights_for
from sunline.simulate.judging.truth import Array

TOLERANCE_NT = 100.0

_PASSES = 4
# What is slower than this many cycles is the Earth's field, and not a bar's.
_SMOOTH_CYCLES = 27
_TURN_IT = "Record a whole orbit or more, with the field along each axis"


def magnetometer_of(raw: RawLog) -> VectorSensor | None:
    hardware = raw.hardware
    model = None if hardware.in_a_lab else raw.field_gci_nt
    usable = finite(raw.coils_nt, *([] if model is None else [model]))
    if not len(hardware.coil_axes) or usable.sum() < LEAST_CYCLES:
        return None
    offsets = np.array(hardware.value("tam", "offset_nt"))
    return VectorSensor(raw.coils_nt, hardware.coil_axes, offsets, raw.dipoles, model)


def fitted_by_strength(raw: RawLog, sensor: VectorSensor) -> Fit:
    """With no gyros, the field's direction is free: only its strength and a spare coil count."""
    fit = Fit(sensor.values.ravel(), np.diag(sensor.sigmas**2))
    cuts = list(raw.stretches(sensor.valid, raw.duration_s / STRETCHES))
    for _ in range(_PASSES if sensor.model is not None else 0):
        stretches = [_by_strength(raw, sensor, at) for at in cuts]
        fit = fitted(stretches, np.diag(sensor.sigmas**-2.0), fit.values)
        sensor.values = fit.values.reshape(sensor.values.shape)
    return fit


def _by_strength(raw: RawLog, sensor: VectorSensor, at: slice) -> Stretch:
    measured = sensor.measured(at)
    directions = measured / (np.linalg.norm(measured, axis=1, keepdims=True) + 1e-30)
    vectors = directions * np.linalg.norm(raw.field_gci_nt[at], axis=1, keepdims=True)
    # What a turn of the field could explain is projected out.
    turning = sensor.matrix @ np.linalg.svd(directions[:, None])[2][:, 1:].transpose(0, 2, 1)
    left = np.linalg.svd(turning)[0][:, :, 2:].transpose(0, 2, 1)
    residuals = (left @ sensor.residuals(at, vectors)[..., None])[..., 0]
    stronger = left @ (directions @ sensor.matrix.T)[..., None]
    own = stronger * sensor.model_errors(len(vectors))[:, None]
    weights = weights_for(residuals, 1e-4 * sensor.strength)[:, None, None]
    shared, own = weights * (left @ sensor.columns(at, vectors)), weights * own
    return Stretch(
        (weights[..., 0] * residuals).ravel(),
        np.concatenate(list(shared)),
        np.concatenate(list(own)),
    )


def magnetometer_results(
    raw: RawLog, sensor: VectorSensor, fit: Fit, fields: Array
) -> list[Result]:
    """`fit` is of the sensor's values alone. `fields` are the fitted ones, or zero if none is."""
    hardware, coils = raw.hardware, len(sensor.axes)
    names = [f"tam.{number + 1}" for number in range(coils)]
    # Each picks one unknown of one coil.
    picks = np.eye(sensor.values.size).reshape(coils, -1, sensor.values.size)
    scales = np.linalg.norm(sensor.matrix, axis=1)
    along, note = np.einsum("ci,cik->ck", sensor.axes, picks[:, :3]), ""
    if sensor.model is None:
        scales, along = scales / scales.mean(), along - along.mean(axis=0)
        note = "The room's field has no model, so their mean is kept as it was"
    counts = np.array(hardware.value("tam", "count_nt"))
    tolerances = counts * TOLERANCE_NT / sensor.strength
    sized = figures(names, counts, counts / scales, counts * fit.bounds(along), tolerances)

    # Offsets and coupling are taken off after the counts, so they go with those that are kept.
    rescaled, old = np.array(kept(sized)) / counts, np.array(hardware.value("tam", "offset_nt"))
    offsets = (old + sensor.values[:, 3]) * rescaled
    shifted = figures(names, old, offsets, fit.bounds(picks[:, 3]), TOLERANCE_NT)
    results = [
        Result(
            "magnetometer scales",
            "nT a count",
            sized,
            patch_of(sized, "tam", "count_nt", kept(sized)),
            note,
            _TURN_IT,
        ),
        Result(
            "magnetometer bias",
            "nT",
            shifted,
            patch_of(shifted, "tam", "offset_nt", kept(shifted)),
            advice=_TURN_IT,
        ),
    ]
    if len(hardware.bar_axes):
        results.append(_coupling(raw, sensor, np.linalg.pinv(sensor.axes) * rescaled, fields))
    return results


def _coupling(raw: RawLog, sensor: VectorSensor, to_body: Array, fields: Array) -> Result:
    """From the quick changes alone, which the field model's error does not reach."""
    hardware, key = raw.hardware, "torquer_coupling_nt_a_m2"
    bars, in_table = len(hardware.bar_axes), hardware.value("tam", key)
    stretches = [
        _quick_changes(sensor, at, fields[at])
        for at in raw.stretches(finite(sensor.readings, fields), raw.duration_s / STRETCHES)
    ]
    prior = np.diag(sensor.sigmas.reshape(sensor.values.shape)[:, 4:].ravel() ** -2.0)
    fit = fitted(stretches, prior, sensor.values[:, 4:].ravel())
    picks = np.eye(len(prior)).reshape(len(sensor.axes), -1, len(prior))[:, :bars]
    rows = np.einsum("ic,cbk->bik", to_body, picks).reshape(3 * bars, -1)
    names = [f"mtb{bar + 1} {axis}" for bar in range(bars) for axis in "xyz"]
    tolerance = TOLERANCE_NT / hardware.value("torquers", "max_dipole_a_m2")
    found = figures(names, in_table or np.nan, rows @ fit.values, fit.bounds(rows), tolerance)
    if not in_table:
        note = "This layout of table tam has no place for it, so it is not patched"
        return Result("torquer coupling", "nT for 1 A m^2", found, note=note)
    patch = patch_of(found, "tam", key, np.reshape(kept(found), (bars, 3)).tolist())
    advice = "Record while each bar is driven"
    return Result("torquer coupling", "nT for 1 A m^2", found, patch, advice=advice)


def _quick_changes(sensor: VectorSensor, at: slice, fields: Array) -> Stretch:
    def quick(series: Array) -> Array:
        for _ in range(2):
            series = series - uniform_filter1d(series, _SMOOTH_CYCLES, axis=0)
        return series

    residuals, coils = sensor.residuals(at, fields), len(sensor.axes)
    # A wild sample is replaced, since the filter would spread it over its neighbours.
    typical = median_filter(residuals, (5, 1), mode="mirror")
    sound = weights_for(residuals - typical, 1e-4 * sensor.strength) > 0
    residuals = quick(np.where(sound[:, None], residuals, typical))
    columns = sensor.columns(at, fields).reshape(len(fields), coils, coils, -1)[..., 4:]
    weights = weights_for(residuals, 1e-4 * sensor.strength)[:, None] * sound[:, None]
    weights[:_SMOOTH_CYCLES] = weights[-_SMOOTH_CYCLES:] = 0.0
    shared = weights[..., None] * quick(columns.reshape(len(fields), coils, -1))
    return Stretch(
        (weights * residuals).ravel(), np.concatenate(list(shared)), np.empty((residuals.size, 0))
    )
