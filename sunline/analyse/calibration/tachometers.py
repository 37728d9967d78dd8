"""Tachometer scale factors, from the conservation of angular momentum.

With R from the body to GCI, wheel axes a, and wheel momenta h by the raw tachometers,

    R (J w + sum(k_i h_i a_i)) = H_0 + integral(R (c x sun)) dt

is linear in the scales k. Each stretch of a few minutes has its own H_0, and is weighted by how
well it fits, so a stray firing or a bad sample spoils only its own stretch. The sunlight's lever
c is fitted too, since in a steady scan its torque looks like an error common to all the scales.
Scaling J and k together changes nothing, so the scales are only as good as the table's inertia.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from sunline.simulate.judging.truth import Array, Truth

STRETCH_S = 300.0
LEAST_SAMPLES = 20
MAX_STRETCHES = 20000
TOLERANCE = 0.003

_LEVER_TERMS = 3
_REWEIGHTINGS = 12
# Misfit this many times the noise, in variance, is no longer the model's small omissions.
_BAD_FIT = 400.0
# The onboard rate is modelled only to first order in the turn of one cycle.
_MODEL_ERROR = 1e-4
_TINY = 1e-30


class Samples(NamedTuple):
    """Rows without a break. `wheel_momenta` has a vector for each wheel, in the body frame."""

    time_s: Array
    q_body_from_gci: Array
    sun_body: Array
    body_momentum: Array
    wheel_momenta: Array


class Scales(NamedTuple):
    """`bounds` are three sigma, plus the bias that noisy tachometers and the model can cause."""

    values: Array
    bounds: Array
    residual_nms: float
    fits_lately: bool


class _Stretch(NamedTuple):
    """Mean products of the equation's columns, and of their steps from sample to sample."""

    equations: int
    products: Array
    step_products: Array


class TachometerFit:
    def __init__(self) -> None:
        self._stretches: deque[_Stretch] = deque(maxlen=MAX_STRETCHES)
        self.time_used_s = 0.0

    def add(self, samples: Samples) -> None:
        count, span_s = len(samples.time_s), float(np.ptp(samples.time_s))
        if count < LEAST_SAMPLES:
            return
        self.time_used_s += span_s
        pieces = min(max(round(span_s / STRETCH_S), 1), count // LEAST_SAMPLES)
        for columns in np.array_split(_equation(samples), pieces):
            centred, steps = columns - columns.mean(axis=0), np.diff(columns, axis=0)
            self._stretches.append(_Stretch(3 * len(columns), _products(centred), _products(steps)))

    def solve(self) -> Scales:
        counts, products, step_products = map(np.array, zip(*self._stretches, strict=True))
        terms = products.shape[1] - 1
        wheels = terms - _LEVER_TERMS
        solution, weights = np.append(np.zeros(terms), 1.0), counts.astype(float)
        for _ in range(_REWEIGHTINGS):
            normal = np.tensordot(weights, products, 1)
            covariance = _inverse(normal[:terms, :terms])
            solution[:terms] = -covariance @ normal[:terms, -1]
            misfits = np.maximum(products @ solution @ solution, _TINY)
            noises = np.maximum(step_products @ solution @ solution / 2, _TINY)
            weights = counts / np.maximum(misfits, np.median(misfits))
        variances = np.diag(_inverse(np.tensordot(weights, products, 1)[:terms, :terms]))[:wheels]
        # Residuals that wander count as fewer samples: (1 + r) / (1 - r), for a correlation r.
        wander = max(2 * (weights @ misfits) / (weights @ noises) - 1, 1.0)
        bounds = 3 * np.sqrt(wander * variances) + variances * (weights @ noises) + _MODEL_ERROR
        latest = slice(-max(len(counts) // 4, 1), None)
        return Scales(
            solution[:wheels],
            bounds,
            float(np.sqrt(np.median(misfits))),
            bool(np.median(misfits[latest] / noises[latest]) < _BAD_FIT),
        )


def _equation(samples: Samples) -> Array:
    """By sample, GCI axis and term. The last term is the known one."""
    to_gci = Truth([f"q_{axis}" for axis in "xyzw"], samples.q_body_from_gci, []).to_gci
    steps_s = np.diff(samples.time_s, prepend=samples.time_s[0])[:, None]
    sun, axes = np.nan_to_num(samples.sun_body), np.eye(3)
    terms = [
        *[to_gci(wheel) for wheel in samples.wheel_momenta.swapaxes(0, 1)],
        *[np.cumsum(to_gci(np.cross(axis, sun)) * steps_s, axis=0) for axis in axes],
        to_gci(samples.body_momentum),
    ]
    return np.stack(terms, axis=-1)


def _products(columns: Array) -> Array:
    rows = columns.reshape(-1, columns.shape[-1])
    return rows.T @ rows / len(rows)


def _inverse(normal: Array) -> Array:
    """A term that the data says nothing of gets a vast variance."""
    sizes = np.sqrt(np.maximum(np.diag(normal), _TINY))
    scaling = np.outer(sizes, sizes)
    inverse: Array = np.linalg.inv(normal / scaling + 1e-12 * np.eye(len(normal))) / scaling
    return inverse
