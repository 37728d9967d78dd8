"""How fast the attitude and the gyros' bias become uncertain between measurements."""

import math

from fsw.devices.gyros import AxisFlags, Fit, GyroTable
from fsw.estimation.kalman.filter import AttitudeFilter, RateNoise
from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.rates.source import ALL_GYRO
from fsw.estimation.tables import FilterTable
from fsw.maths.matrices import add_diagonal, add_matrices, diagonal, scale_matrix
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import ZERO, Vector
from fsw.services.context import Services

# A rate from the field and the eyes errs the same way for about this long.
_DIRECTIONS_MEMORY_S = 100.0


class ProcessNoise:
    """`rate_is_changing` says that it changes enough for the gyros' scale errors to show."""

    def __init__(self, services: Services, rates: Rates, kalman: AttitudeFilter) -> None:
        self._tables = services.tables
        self._clock = services.clock
        self._rates = rates
        self._filter = kalman
        self._recent_rate = ZERO
        self._channels = ZERO
        self._table: FilterTable | None = None
        self._fit: Fit | None = None
        self._from_gyros, self._smoothed = ALL_GYRO, False
        self._steady = RateNoise(diagonal(0.0, 0.0, 0.0), 0.0, ZERO)
        self.rate_is_changing = False

    def over(self, table: FilterTable, step_s: float) -> RateNoise:
        """The bias holds the errors that go with the rate, so it is reopened as the rate changes.

        A change that is smaller than a second's gyro noise is left to `BiasDrift`. None of this
        is needed where the filter has those errors as states.
        """
        rates = self._rates
        scale_error: float = self._tables[GyroTable].scale_error
        if (
            table is not self._table
            or rates.gyros.fit is not self._fit
            or rates.from_gyros != self._from_gyros
            or rates.smoothed != self._smoothed
        ):
            self._follow_sources(table, scale_error)
        noise, gain = self._steady, min(step_s / table.drift_watch_s, 1.0)
        if rates.vectors is not None:
            white = scale_matrix(rates.vectors.covariance, 2 * _DIRECTIONS_MEMORY_S)
            return RateNoise(add_matrices(noise.white, white), noise.bias_walk, noise.gyro_share)
        variances = self._error_variances(table, scale_error, gain)
        self.rate_is_changing = variances != ZERO
        if self._filter.gyro_matrix.sigmas:
            return _with_coning(noise, rates.turn_error / self._clock.step_s)
        if not self.rate_is_changing:
            return noise
        x, y, z = added = _by_axis(variances, noise.gyro_share)
        self._filter.widen_bias((math.sqrt(gain * x), math.sqrt(gain * y), math.sqrt(gain * z)))
        return RateNoise(add_diagonal(noise.white, added), noise.bias_walk, noise.gyro_share)

    def _error_variances(self, table: FilterTable, scale_error: float, gain: float) -> Vector:
        """With w the rate less its recent mean, the error of axis i has changed by at most

            scale_error |w_i| + misalignment |w|

        This is the square of that, less the square of a second's noise.
        """
        (x, y, z), (a, b, c) = self._rates.mean_rate, self._recent_rate
        x, y, z = x - a, y - b, z - c
        self._recent_rate = (a + gain * x, b + gain * y, c + gain * z)
        coupled = table.misalignment_deg * DEGREE * math.sqrt(x * x + y * y + z * z)
        x, y, z = (
            scale_error * abs(x) + coupled,
            scale_error * abs(y) + coupled,
            scale_error * abs(z) + coupled,
        )
        noise = table.gyro_noise_arcsec_sqrt_s * ARCSEC
        return (
            x * x - noise * noise if x > noise else 0.0,
            y * y - noise * noise if y > noise else 0.0,
            z * z - noise * noise if z > noise else 0.0,
        )

    def _follow_sources(self, table: FilterTable, scale_error: float) -> None:
        rates = self._rates
        self._table, self._fit = table, rates.gyros.fit
        self._from_gyros, self._smoothed = rates.from_gyros, rates.smoothed
        self._steady = _steady_noise(table, rates.gyros.fit, rates.from_gyros, rates.smoothed)
        fit = rates.gyros.fit.variance
        channels = _by_axis((fit[0][0], fit[1][1], fit[2][2]), self._steady.gyro_share)
        # A change of the channels in use changes the scale error that the bias holds.
        x, y, z = (
            scale_error * abs(rate) if now and abs(now - before) > 1e-6 else 0.0
            for rate, now, before in zip(rates.mean_rate, channels, self._channels, strict=True)
        )
        self._filter.widen_bias((x, y, z))
        self._channels = channels


def _with_coning(noise: RateNoise, error: float) -> RateNoise:
    """`error` is in rad/s, and is taken to last a second."""
    if error * error < 0.1 * noise.white[0][0]:
        return noise
    white = add_diagonal(noise.white, (error * error, error * error, error * error))
    return RateNoise(white, noise.bias_walk, noise.gyro_share)


def _by_axis(a: Vector, b: Vector) -> Vector:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


def _steady_noise(table: FilterTable, fit: Fit, from_gyros: AxisFlags, smoothed: bool) -> RateNoise:
    gyro, walk = table.gyro_noise_arcsec_sqrt_s * ARCSEC, table.bias_walk_arcsec_s_sqrt_s * ARCSEC
    white = scale_matrix(fit.variance, gyro * gyro)
    x, y, z = from_gyros
    if not (x and y and z):
        derived = ARCSEC * (
            table.smoothed_rate_noise_arcsec_sqrt_s
            if smoothed
            else table.raw_rate_noise_arcsec_sqrt_s
        )
        stand_in = derived * derived
        white = diagonal(
            white[0][0] if x else stand_in,
            white[1][1] if y else stand_in,
            white[2][2] if z else stand_in,
        )
    return RateNoise(white, walk * walk, (1.0 if x else 0.0, 1.0 if y else 0.0, 1.0 if z else 0.0))
