"""How fast the attitude and the gyros' bias become uncertain between measurements."""

import math

from fsw.devices.gyros import AxisFlags, Fit, GyroTable
from fsw.estimation.attitude.self_calibration import RateSwing
from fsw.estimation.kalman.filter import AttitudeFilter, RateNoise
from fsw.estimation.rates.body_rate import ALL_GYRO, Rates
from fsw.estimation.tables import FilterTable
from fsw.maths.matrices import add_matrices, diagonal, scale_matrix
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
        self._swing = RateSwing()
        self._channels = ZERO
        self._table: FilterTable | None = None
        self._fit: Fit | None = None
        self._from_gyros, self._smoothed = ALL_GYRO, False
        self._steady = RateNoise(diagonal(0.0, 0.0, 0.0), 0.0, ZERO)
        self.rate_is_changing = False

    def over(self, table: FilterTable, step_s: float) -> RateNoise:
        """The bias holds the errors that go with the rate, so it is reopened as the rate changes.

        A change that is smaller than a second's gyro noise is left to the drift watch. None of this
        is needed where the filter has those errors as states.
        """
        rates, scale_error = self._rates, self._tables[GyroTable].scale_error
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
        self._swing.update(rates.mean_rate, gain)
        floor = table.gyro_noise_arcsec_sqrt_s * ARCSEC
        variances = self._swing.gyro_variances(scale_error, table.misalignment_deg * DEGREE, floor)
        self.rate_is_changing = variances != ZERO
        if self._filter.gyro_matrix.sigmas:
            return _with_coning(noise, rates.turn_error / self._clock.step_s)
        if not self.rate_is_changing:
            return noise
        x, y, z = _by_axis(variances, noise.gyro_share)
        (a, b, c), (d, e, f), (g, h, i) = noise.white
        white = ((a + x, b, c), (d, e + y, f), (g, h, i + z))
        self._filter.widen_bias((math.sqrt(gain * x), math.sqrt(gain * y), math.sqrt(gain * z)))
        return RateNoise(white, noise.bias_walk, noise.gyro_share)

    def _follow_sources(self, table: FilterTable, scale_error: float) -> None:
        rates = self._rates
        self._table, self._fit = table, rates.gyros.fit
        self._from_gyros, self._smoothed = rates.from_gyros, rates.smoothed
        self._steady = _steady_noise(table, rates.gyros.fit, rates.from_gyros, rates.smoothed)
        fit = rates.gyros.fit.variance
        channels = _by_axis((fit[0][0], fit[1][1], fit[2][2]), self._steady.gyro_share)
        # Other channels have other errors.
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
    white = add_matrices(noise.white, diagonal(error * error, error * error, error * error))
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
