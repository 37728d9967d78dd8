"""Smooths a derived rate, which is too noisy to fly the scan on, with Euler's equation."""

from fsw.estimation.inertia_error import InertiaError
from fsw.estimation.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add, add_scaled, norm, subtract
from fsw.sensors.gyros import AxisFlags
from fsw.services.context import Services
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real


class RateTable(Table, name="rates"):
    """Backup rates, and the screen for wild gyro samples."""

    observer_enabled: bool = flag("Smooth derived rates; off flies them raw, as the paper did")
    observer_gain_per_s: float = real(
        "How fast a derived rate corrects the model", "1/s", 0.001, 20
    )
    coast_s: float = real("How long the model alone may stand in for a rate", "s", 0, 3600)
    check_smoothing_s: float = real("Time constant of the three-way rate check", "s", 0.05, 100)
    wild_deg_s: float = real(
        "A gyro this far from model and optics is left out", "deg/s", 1e-4, 100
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


class RateObserver:
    def __init__(self, services: Services) -> None:
        self._services = services
        self.inertia_error = InertiaError(services.tables.of(MassTable))

    def correct(
        self, predicted: Vector, acceleration: Vector, derived: Vector | None, from_gyros: AxisFlags
    ) -> Vector:
        """The mean rate over the last cycle, from the model's and the one derived, if any."""
        tables, step_s = self._services.tables, self._services.clock.step_s
        table, mass = tables.of(RateTable), tables.of(MassTable)
        if mass is not self.inertia_error.mass:
            self.inertia_error = InertiaError(mass)
        error, doubt = self.inertia_error, table.inertia_doubt
        if doubt:
            predicted = add(predicted, error.missed_change(predicted, acceleration, step_s))
        if derived is None:
            return predicted
        # The model is no guide when it is further out than noise could be.
        if norm(subtract(derived, predicted)) >= table.wild_deg_s * DEGREE:
            self.interrupt()
            return derived
        gain = min(table.observer_gain_per_s * step_s, 1.0)
        if doubt:
            x, y, z = from_gyros
            observed = (0.0 if x else 1.0, 0.0 if y else 1.0, 0.0 if z else 1.0)
            noise = table.derived_noise_deg_s * DEGREE
            amendment = error.learn(subtract(derived, predicted), observed, doubt, noise, step_s)
            predicted = add(predicted, amendment)
            error.fade(observed, gain)
        return add_scaled(predicted, subtract(derived, predicted), gain)

    def interrupt(self) -> None:
        """A rate has been taken as it came, so nothing of the model's error is left in it."""
        self.inertia_error.fade((0.0, 0.0, 0.0), 1.0)
