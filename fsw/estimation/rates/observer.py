"""Smooths a derived rate, which is too noisy to fly the scan on, with Euler's equation."""

from fsw.devices.gyros import AxisFlags
from fsw.estimation.rates.inertia_error import InertiaError, couplings
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add, distance, interpolate, subtract
from fsw.services.context import Services
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real


class RateTable(Table, name="rates"):
    """Backup rates, and the screen for wild gyro samples."""

    observer_enabled: bool = flag(
        "Smooth derived rates; off flies them raw, as the paper did", default=True
    )
    observer_gain_per_s: float = real(
        "How fast a derived rate corrects the model", "1/s", 0.001, 20, default=0.1
    )
    coast_s: float = real("How long the model alone may stand in for a rate", "s", 0, 3600)
    check_smoothing_s: float = real(
        "Time constant of the three-way rate check", "s", 0.05, 100, default=3.0
    )
    wild_deg_s: float = real(
        "A gyro this far from model and optics is left out", "deg/s", 0, 100, default=0.0
    )
    inertia_doubt: float = real(
        "The observer learns inertia errors of about this share",
        "",
        0,
        0.3,
        default=0.0,
    )
    derived_noise_deg_s: float = real(
        "A larger value slows that learning", "deg/s", 1e-5, 100, default=0.003
    )

    def wild_derived_rate(self, step_s: float) -> float:
        """A derived rate is a difference over one cycle, so its noise grows with the cycle rate."""
        return self.wild_deg_s * DEGREE * max(1 / step_s, 1.0)


class RateObserver:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._mass: MassTable | None = None
        self._errors: list[InertiaError] = []

    def correct(self, predicted: Vector, derived: Vector | None, from_gyros: AxisFlags) -> Vector:
        """The mean rate over the last cycle, from the model's and the one derived, if any."""
        tables, step_s = self._services.tables, self._services.clock.step_s
        table, mass = tables.of(RateTable), tables.of(MassTable)
        if mass is not self._mass or not table.inertia_doubt:
            self._mass, self._errors = mass, [InertiaError() for _ in range(3)]
        x, y, z = (
            error.missed_change(coupling, step_s)
            for error, coupling in zip(self._errors, couplings(predicted), strict=True)
        )
        predicted = add(predicted, (x, y, z))
        for error, from_gyro in zip(self._errors, from_gyros, strict=True):
            if from_gyro:
                error.fade(1.0)
        if derived is None:
            return predicted
        # The model is no guide when it is further out than noise could be.
        if distance(derived, predicted) >= table.wild_derived_rate(step_s):
            self.interrupt()
            return derived
        gain = min(table.observer_gain_per_s * step_s, 1.0)
        if table.inertia_doubt:
            predicted = add(predicted, self._learn(table, subtract(derived, predicted), step_s))
        for error in self._errors:
            error.fade(gain)
        return interpolate(predicted, derived, gain)

    def interrupt(self) -> None:
        """A rate has been taken as it came, so nothing of the model's error is left in it."""
        for error in self._errors:
            error.fade(1.0)

    def _learn(self, table: RateTable, innovation: Vector, step_s: float) -> Vector:
        sigma, noise = table.inertia_doubt, table.derived_noise_deg_s * DEGREE
        x, y, z = (
            error.learn(each, sigma, noise, step_s)
            for error, each in zip(self._errors, innovation, strict=True)
        )
        return (x, y, z)
