"""Least squares over stretches of data, each with unknowns of its own beside those they share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunline.simulate.judging.truth import Array

SIGMAS = 3.0

_LEAST_STRETCHES = 4
_REWEIGHTINGS = 3


class Stretch(NamedTuple):
    """residual = shared x + own y, in units of the noise. Each own unknown is about 1 or less."""

    residual: Array
    shared: Array
    own: Array


class Fit(NamedTuple):
    values: Array
    covariance: Array

    def bounds(self, combinations: Array | None = None) -> Array:
        """On each value, or on each row's sum of them."""
        rows = np.eye(len(self.values)) if combinations is None else combinations
        return np.asarray(SIGMAS * np.sqrt(np.abs(np.sum(rows @ self.covariance * rows, axis=1))))


def fitted(stretches: Sequence[Stretch], prior: Array, so_far: Array | None = None) -> Fit:
    """`prior` is the inverse covariance of the shared unknowns about zero.

    The residuals are those left by the values `so_far`. Real errors are not white, so the formal
    covariance has the jackknife's added: how far the answer moves as each stretch is left out.
    """
    start = np.zeros(len(prior)) if so_far is None else so_far
    normals = np.array([_reduced(each) for each in stretches]).reshape(
        -1, len(prior) + 1, len(prior) + 1
    )
    total = normals.sum(axis=0)
    covariance = _inverse(total[:-1, :-1] + prior)
    step = covariance @ (total[:-1, -1] - prior @ start)
    if (count := len(normals)) < _LEAST_STRETCHES:
        return Fit(start + step, _inverse(prior))
    others = total - normals
    steps = (
        _inverse(others[:, :-1, :-1] + prior) @ (others[:, :-1, -1] - prior @ start)[..., None]
    )[..., 0]
    spread = steps - steps.mean(axis=0)
    return Fit(start + step, covariance + (count - 1) / count * spread.T @ spread)


def fitted_at_own_noise(stretches: Sequence[Stretch], prior: Array) -> Fit:
    """For stretches whose noise is not known, and whose own unknowns are free.

    One that fits worse than the median counts for less, so an upset spoils only its own stretch.
    """
    free = [_without_own(each) for each in stretches]
    fit = Fit(np.zeros(len(prior)), _inverse(prior))
    for _ in range(_REWEIGHTINGS if free else 0):
        misfits = np.array([np.std(residual - shared @ fit.values) for residual, shared in free])
        noises = np.maximum(misfits, np.median(misfits)) + 1e-30
        pairs = zip(free, noises, strict=True)
        fit = fitted([Stretch(r / n, s / n, np.empty((len(r), 0))) for (r, s), n in pairs], prior)
    return fit


def robust_sigma(errors: Array) -> float:
    """Of normal errors with some wild ones among them. Rounding may leave most of them zero."""
    sizes = np.abs(errors[np.isfinite(errors)])
    if not len(sizes):
        return float("nan")
    return float(np.sqrt(np.mean(sizes[sizes <= 4 * np.percentile(sizes, 80) + 1e-30] ** 2)))


def _reduced(stretch: Stretch) -> Array:
    """The normal equations of the shared unknowns, with the right side as their last column."""
    columns, own = np.column_stack([stretch.shared, stretch.residual]), stretch.own
    crossed = own.T @ columns
    inner = _inverse(own.T @ own + np.eye(own.shape[1]))
    return np.asarray(columns.T @ columns - crossed.T @ inner @ crossed)


def _without_own(stretch: Stretch) -> tuple[Array, Array]:
    basis = np.linalg.qr(stretch.own)[0]
    residual, shared = (
        each - basis @ (basis.T @ each) for each in (stretch.residual, stretch.shared)
    )
    return residual, shared


def _inverse(normal: Array) -> Array:
    """Unknowns differ in size by many powers of ten, so each is scaled to its own first."""
    sizes = np.sqrt(np.abs(np.diagonal(normal, axis1=-2, axis2=-1))) + 1e-150
    scaling = sizes[..., :, None] * sizes[..., None, :]
    return np.asarray(np.linalg.inv(normal / scaling + 1e-13 * np.eye(sizes.shape[-1])) / scaling)
