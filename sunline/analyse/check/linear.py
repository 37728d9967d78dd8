"""A sampled loop about one axis, broken at the actuator, and its margins."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunline.simulate.judging.truth import Array

_WIDEST_RISE_DB, _WIDEST_FALL_DB = 100, 60
_FREQUENCIES = 600
_DECADES = 5
_HALVINGS = 8
# A state that nothing feeds back, such as the angle under a rate law, has its pole at 1.
_MARGINAL = 1 + 1e-9

# From the state and this cycle's command, to the next state and the command that the law asks for.
Step = Callable[[Array, float], tuple[Sequence[float], float]]


class Margins(NamedTuple):
    """The gain may rise by `gain_db` or fall by `gain_down_db`. None stands for no limit found."""

    stable: bool
    gain_db: float | None = None
    gain_down_db: float | None = None
    phase_deg: float | None = None
    delay_s: float | None = None
    crossover_hz: float | None = None


class OpenLoop:
    """x' = A x + B u, with the law asking for u = -C x. So L(z) = C (z I - A)^-1 B.

    `duty` is how many cycles it runs for, and then pauses for. Only the poles allow for that.
    """

    def __init__(
        self, step: Step, states: int, period_s: float, duty: tuple[int, int] = (1, 0)
    ) -> None:
        self._running = duty[0]
        columns = [step(state, 0.0) for state in np.eye(states)]
        self._a: Array = np.array([state for state, _ in columns]).T
        self._c: Array = -np.array([asked for _, asked in columns])
        self._b: Array = np.array(step(np.zeros(states), 1.0)[0])
        self._pause: Array = np.linalg.matrix_power(self._a, duty[1])
        self.period_s = period_s

    def largest_pole(self, gain_db: float = 0.0) -> float:
        closed = self._a - 10 ** (gain_db / 20) * np.outer(self._b, self._c)
        whole = self._pause @ np.linalg.matrix_power(closed, self._running)
        return float(np.abs(np.linalg.eigvals(whole)).max()) if np.isfinite(whole).all() else np.inf

    def frequencies_hz(self) -> Array:
        """Up to half the cycle rate, and dense about each resonance, aliased or not."""
        nyquist_hz = 0.5 / self.period_s
        spread = np.geomspace(1e-5, 0.2, 60)
        resonances = np.angle(np.linalg.eigvals(self._a)) * nyquist_hz / np.pi
        near = np.outer(resonances, np.r_[1 - spread, 1 + spread]).ravel()
        plain = nyquist_hz * np.logspace(-_DECADES, -1e-4, _FREQUENCIES)
        return np.unique(np.r_[plain, near[(near > 10 * plain[0]) & (near < plain[-1])]])

    def response(self, frequencies_hz: Array) -> NDArray[np.complex128]:
        z = np.exp(2j * np.pi * frequencies_hz * self.period_s)
        states = np.linalg.solve(
            z[:, None, None] * np.eye(len(self._b)) - self._a, self._b[:, None]
        )
        return np.asarray(states[:, :, 0] @ self._c)

    def margins(self) -> Margins:
        if self.largest_pole() > _MARGINAL:
            return Margins(False)
        gains = self._first_unstable_db(1), self._first_unstable_db(-1)
        crossovers_hz = self._crossovers_hz()
        if not len(crossovers_hz):
            return Margins(True, *gains)
        lag_left = np.angle(-self.response(crossovers_hz))
        delays_s = lag_left % math.tau / (math.tau * crossovers_hz)
        phase_deg = math.degrees(np.abs(lag_left).min())
        return Margins(True, *gains, phase_deg, float(delays_s.min()), float(crossovers_hz[0]))

    def _crossovers_hz(self) -> Array:
        frequencies = self.frequencies_hz()
        size = np.log(np.abs(self.response(frequencies)) + 1e-300)
        at = np.flatnonzero(size[:-1] * size[1:] < 0)
        share = size[at] / (size[at] - size[at + 1])
        return np.asarray(frequencies[at] + share * (frequencies[at + 1] - frequencies[at]))

    def _first_unstable_db(self, sense: int) -> float | None:
        """By the poles, since a lightly damped mode can hide between any two frequencies."""
        for whole_db in range(1, (_WIDEST_RISE_DB if sense > 0 else _WIDEST_FALL_DB) + 1):
            if self.largest_pole(sense * whole_db) > _MARGINAL:
                low, high = whole_db - 1.0, float(whole_db)
                for _ in range(_HALVINGS):
                    middle = (low + high) / 2
                    unstable = self.largest_pole(sense * middle) > _MARGINAL
                    low, high = (low, middle) if unstable else (middle, high)
                return low
        return None


def worst_of(margins: Sequence[Margins]) -> Margins:
    if not all(each.stable for each in margins):
        return Margins(False)
    columns = zip(*(each[1:] for each in margins), strict=True)
    return Margins(True, *(min((v for v in c if v is not None), default=None) for c in columns))
