"""Reopens the gyros' bias when it moves faster than its random walk allows."""

import math

from fsw.estimation.kalman.filter import AttitudeFilter
from fsw.estimation.tables import FilterTable
from fsw.maths.units import ARCSEC, DEG_PER_HOUR
from fsw.maths.vectors import ZERO, Vector


class BiasDrift:
    """Corrections that keep to one direction mean that the bias has moved."""

    def __init__(self, kalman: AttitudeFilter) -> None:
        self._filter = kalman
        self._mean_rate = ZERO

    def watch(self, table: FilterTable, correction_rate: Vector, step_s: float) -> None:
        gain = min(step_s / table.drift_watch_s, 1.0)
        (x, y, z), (a, b, c) = correction_rate, self._mean_rate
        x, y, z = self._mean_rate = (a + gain * (x - a), b + gain * (y - b), c + gain * (z - c))
        drift = math.sqrt(x * x + y * y + z * z)
        # Corrections are as white as the gyro noise that they make up for.
        scatter = table.gyro_noise_arcsec_sqrt_s * ARCSEC / math.sqrt(2 * table.drift_watch_s)
        if drift < table.gate_sigma * scatter:
            return
        self._mean_rate = ZERO
        sigma = min(drift, table.initial_bias_deg_h * DEG_PER_HOUR)
        self._filter.widen_bias((sigma, sigma, sigma))
