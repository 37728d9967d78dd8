"""The body rate and system momentum, from gyros or from their backups.

Each body axis takes its rate from the gyros, the Sun sensor or the trackers, and failing
those from the magnetometer and the eyes.
"""

import math

from fsw.devices.digital_sun import DSS
from fsw.devices.gyros import GyroTable
from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.torquers import TorquerTable, commanded_dipole
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import RateTrust
from fsw.estimation.rates.from_directions import VectorRates
from fsw.estimation.rates.gyro_screen import GyroScreen
from fsw.estimation.rates.model import rate_change
from fsw.estimation.rates.model_error import ModelError
from fsw.estimation.rates.observer import RateObserver, RateTable
from fsw.estimation.rates.optical import OpticalRate, OpticalRates
from fsw.estimation.rates.source import ALL_GYRO, GYRO_AXES, RateSource
from fsw.estimation.rates.sun_heads import HeadOffsets
from fsw.estimation.sensors import Sensors
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import Quaternion, from_rotation
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    distance,
    mean,
    norm,
    scale,
    subtract,
)
from fsw.services.context import Services

# A modelled rate this many times the gyros' range has diverged.
_MOST_OVER_SATURATION = 2.0
# A rate that the directions take over was known to this. One less sure than that is disputed.
_HANDED_OVER, _SURE = 0.1 * DEGREE, 2 * DEGREE
# The model's bound on its own error is this many sigma.
_MODEL_SIGMAS = 3.0
# The coning term is exact only for a steady change of rate. It may be out by this share.
_CONING_LEFT = 0.3


class Rates:
    """`rate`, its size `speed`, and `momentum_body` are at the frame's instant.

    `mean_rate` and `turned` are over the last cycle. `innovation` is that mean less the model's,
    and `unmodelled_torque` is the torque that it implies, if the rate is good enough to show one.
    `optical_now` has the derived rates of `optical`, brought forward to the gyros' interval.
    `vectors` is the filter on the field and the Sun, while that gives the rate.
    """

    def __init__(
        self, services: Services, sensors: Sensors, wheels: Wheels, thrusters: Thrusters
    ) -> None:
        self._services = services
        self._sensors = sensors
        self._wheels = wheels
        self._thrusters = thrusters
        self._optical = OpticalRates()
        self._blind_s = math.inf
        self._observer = RateObserver(services)
        self.sun_heads = HeadOffsets()
        self.vectors: VectorRates | None = None
        self._torque: Vector | None = None
        self.source = RateSource(services, sensors.has_gyros)
        self.trust = RateTrust.NONE
        self.known = self.saturated = False
        self.gyros = sensors.gyros
        self.from_gyros = ALL_GYRO
        self.smoothed = False
        self.screen = GyroScreen(services, sensors)
        self.model_error = ModelError()
        self.optical: dict[str, OpticalRate] = {}
        self.optical_now: dict[str, Vector] = {}
        self.rate = self.mean_rate = self.acceleration = self.turned = ZERO
        self.momentum_body = self._coning = ZERO
        self.innovation: Vector | None = None
        self.unmodelled_torque: Vector | None = None
        self.speed = 0.0

    def update(self, bias: Vector) -> None:
        """Predict by Euler's equation, screen the gyros, and fill in any axis that they lack."""
        sensors, wheels, thrusters = self._sensors, self._wheels, self._thrusters
        step_s = self._services.clock.step_s
        mass: MassTable = self._services.tables[MassTable]
        table: RateTable = self._services.tables[RateTable]
        self.source.update(sensors.gyros.fit.sensed)

        if sensors.has_torquers:
            self._torque = self._magnetic_torque()
        change = rate_change(
            mass, self.rate, self.momentum_body, wheels, thrusters, step_s, self._torque
        )
        self.acceleration = scale(add(change.early, change.late), 1 / step_s)
        predicted = add(self.rate, change.early)
        error = self.model_error.predict(mass, self.rate, self.speed, wheels, thrusters, step_s)
        if self._torque is not None:
            # The torquers may act up to a cycle late.
            error += 2 * norm(self._torque) * step_s / mass.least_moment
        trusted = self.known and not self.saturated

        self._derive_optical_rates(predicted[2] if trusted else sensors.gyros.rate[2], step_s)
        self.gyros = gyros = self.screen.screen(
            bias,
            # In a laboratory, gravity and hands turn the body as no model knows.
            predicted if trusted and not sensors.is_in_lab else None,
            error,
            self.optical_now,
            self.vectors.directions if self.vectors else 0,
        )
        mean_rate = subtract(gyros.rate, bias)
        if self.source.name == "iru" and gyros.fit.sensed == ALL_GYRO:
            self.from_gyros, self.smoothed, self._blind_s = ALL_GYRO, False, 0.0
            self.vectors = None
        else:
            mean_rate = self._with_backups(mean_rate, predicted, trusted)
        self.known = self._blind_s <= table.coast_s
        self.saturated = gyros.saturated and any(self.from_gyros)
        self.trust = self._trust()

        self.innovation = self.unmodelled_torque = None
        if trusted and not self.saturated:
            self.innovation = innovation = subtract(mean_rate, predicted)
            self.model_error.update(mass, innovation, wheels, thrusters, step_s)
            if self.from_gyros == ALL_GYRO or self.smoothed:
                self.unmodelled_torque = self.model_error.torque

        # The coning term: successive turns do not commute (Bortz, 1971).
        coning = cross(self.mean_rate, mean_rate)
        self.turned = add_scaled(scale(mean_rate, step_s), coning, step_s * step_s / 12)
        self._coning, self.mean_rate = coning, mean_rate
        self.rate = rate = add(mean_rate, change.late) if self.known else ZERO
        self.speed = norm(rate)
        self.momentum_body = add(multiply(mass.inertia_kg_m2, rate), wheels.momentum_body)

    @property
    def turn_error(self) -> float:
        """What coning may have left in `turned`."""
        return _CONING_LEFT * norm(self._coning) * self._services.clock.step_s**2 / 12

    def turn_since(self, age_s: float) -> Quaternion:
        return from_rotation(scale(self.turn_back(age_s), -1.0))

    def turn_back(self, age_s: float) -> Vector:
        """The rotation back to where a delayed sample was taken."""
        (x, y, z), (a, b, c), half_s = self.rate, self.acceleration, 0.5 * age_s
        return ((a * half_s - x) * age_s, (b * half_s - y) * age_s, (c * half_s - z) * age_s)

    def _trust(self) -> RateTrust:
        if not self.known:
            return RateTrust.NONE
        if self.screen.disputed and any(self.from_gyros):
            return RateTrust.DISPUTED
        if self.vectors is not None and self.vectors.sigma > _SURE:
            return RateTrust.DISPUTED
        return RateTrust.CLIPPED if self.saturated else RateTrust.SOUND

    def _derive_optical_rates(self, rate_z: float, step_s: float) -> None:
        sensors = self._sensors
        self.optical = self._optical.update(
            sensors.trackers, sensors.digital_sun, self.sun_heads, rate_z, step_s
        )
        self.optical_now = {}
        for name, each in self.optical.items():
            self.optical_now[name] = add_scaled(each.rate, self.acceleration, each.age_s)

    def _with_backups(self, gyro_rate: Vector, predicted: Vector, trusted: bool) -> Vector:
        table, step_s = self._services.tables.of(RateTable), self._services.clock.step_s
        wanted, sensed = GYRO_AXES[self.source.name], self.gyros.fit.sensed
        optical = None if self.source.name == "tam" else self._derived_rate(predicted, trusted)
        derived = optical
        if optical is None and self._sensors.has_magnetometer:
            derived = self._rate_from_directions(trusted)
        else:
            self.vectors = None
        # With nothing to derive a rate from, a gyro that was set aside is better than none.
        x, y, z = (
            has and (wants or not derived) for wants, has in zip(wanted, sensed, strict=True)
        )
        self.from_gyros = (x, y, z)
        self._blind_s = 0.0 if derived or all(self.from_gyros) else self._blind_s + step_s
        fastest = _MOST_OVER_SATURATION * self._services.tables.of(GyroTable).saturation
        if not derived and (self.screen.denied or norm(predicted) > fastest):
            # The model started from these gyros and is as wrong as they are, or it has diverged.
            self._blind_s = math.inf
        # The model is no guide across a firing.
        self.smoothed = (
            table.observer_enabled and trusted and not self._thrusters.fired and derived is optical
        )
        if self.smoothed:
            backup = self._observer.correct(predicted, derived, self.from_gyros)
        else:
            self._observer.interrupt()
            backup = derived or predicted
        return (
            gyro_rate[0] if x else backup[0],
            gyro_rate[1] if y else backup[1],
            gyro_rate[2] if z else backup[2],
        )

    def _magnetic_torque(self) -> Vector | None:
        devices, field = self._services.devices, self._sensors.magnetometer.field_body
        bars = self._services.tables.of(TorquerTable)
        dipole = commanded_dipole(bars, devices.applied, devices.dropped)
        return None if field is None or dipole == ZERO else cross(dipole, field)

    def _rate_from_directions(self, trusted: bool) -> Vector | None:
        mass, step_s = self._services.tables.of(MassTable), self._services.clock.step_s
        vectors = self.vectors
        if vectors is None or vectors.is_lost:
            handed_over = trusted and vectors is None and not self.screen.denied
            vectors = self.vectors = VectorRates(self.rate if handed_over else None, _HANDED_OVER)
        wheels_before = subtract(self._wheels.momentum_body, self._wheels.change_body)
        momentum = add(multiply(mass.inertia_kg_m2, vectors.rate), wheels_before)
        change = rate_change(
            mass, vectors.rate, momentum, self._wheels, self._thrusters, step_s, self._torque
        )
        error = self.model_error.from_inertia + 0.5 * norm(self._torque or ZERO)
        vectors.predict(mass, momentum, change, error / (_MODEL_SIGMAS * mass.least_moment), step_s)
        vectors.correct(*self._sensors.directions(), change)
        return vectors.mean_rate

    def _derived_rate(self, predicted: Vector, trusted: bool) -> Vector | None:
        rates = dict(self.optical_now)
        if not self.gyros.fit.sensed[2]:
            # The Sun sensor's rate needs a gyro's z.
            rates.pop(DSS, None)
        if trusted and rates:
            # One device's jump is its own fault if another still agrees with the model.
            errors = {name: distance(rate, predicted) for name, rate in rates.items()}
            wild = self._services.tables.of(RateTable).wild_derived_rate(
                self._services.clock.step_s
            )
            limit = wild + 3 * min(errors.values())
            rates = {name: rate for name, rate in rates.items() if errors[name] <= limit}
        from_sun = rates.pop(DSS, None)
        if from_sun and (self.source.name.startswith("dss") or not rates):
            return from_sun
        return mean(list(rates.values())) if rates else None
