"""A first attitude with no help: from the field and the Sun, or from the field at two times."""

import math

from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.gyros import GyroTable
from fsw.devices.magnetometer import NANOTESLA
from fsw.environment.surroundings import Surroundings
from fsw.estimation.attitude.references import Start
from fsw.estimation.orbit.table import FieldFilterTable
from fsw.estimation.rates.body_rate import Rates
from fsw.estimation.rates.source import ALL_GYRO
from fsw.estimation.sensors import Sensors
from fsw.estimation.tables import FilterTable
from fsw.estimation.two_vector import two_vector_attitude
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, angle_between, norm, scale
from fsw.services.context import Services

# A reading fits the model within this many sigma.
FIT_SIGMAS = 3.0
# The filter converges from this far.
_WIDEST = 25 * DEGREE
# Successive readings that must fit, so that no wild one starts the filter.
_RUN = 3
# With no gyro, a rate less sure than this cannot carry an attitude.
_USEFUL_RATE = 0.3 * DEGREE


def field_sigma(table: FieldFilterTable, strength: float) -> float:
    """How far a reading may be from the model on each axis before any of that is learnt, in T."""
    fixed_nt = math.hypot(table.noise_nt, table.bias_nt, table.model_error_nt)
    return math.hypot(fixed_nt * NANOTESLA, table.scale_error * strength)


class OrbitStart:
    """`fitted_s` is how long the field's strength has matched the model's."""

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._services = services
        self._sensors = sensors
        self._rates = rates
        self._run = 0
        self._cycle = 0
        self._earlier_body: Vector | None = None
        self._earlier_gci = ZERO
        self._drift = 0.0
        self.fitted_s = 0.0
        self.misfits = False

    def attempt(self, tuning: FilterTable) -> Start | None:
        around, magnetometer = self._sensors.surroundings, self._sensors.magnetometer
        self._carry_earlier(tuning)
        field = magnetometer.field_body
        if around is None or field is None or not magnetometer.fresh:
            return None
        sigma = field_sigma(self._services.tables.of(FieldFilterTable), norm(field))
        self.misfits = around.strength_misfit_nt(field) * NANOTESLA > FIT_SIGMAS * sigma
        if self.misfits:
            self._run, self.fitted_s, self._earlier_body = 0, 0.0, None
            return None
        self._run += 1
        vectors = self._rates.vectors
        if self._run < _RUN or (vectors is not None and vectors.sigma > _USEFUL_RATE):
            return None
        sigma /= norm(field)
        start = self._with_sun(around, field, sigma)
        return start or (None if self.misfits else self._with_earlier(around, field, sigma))

    def _with_sun(self, around: Surroundings, field: Vector, sigma: float) -> Start | None:
        sensors = self._sensors
        fine, coarse = sensors.digital_sun, sensors.coarse_sun
        if fine is not None:
            sun, source = transform(self._rates.turn_since(fine.age_s), fine.sun_body), "dss"
            q = two_vector_attitude(field, sun, around.field_gci, around.sun_gci)
        elif coarse is not None and coarse.certain_sun is not None:
            sun, source = coarse.sun_body, "css"
            sigma = math.hypot(sigma, 0.3 * coarse.uncertainty)
            earthshine = around.earthshine_gci(self._services.tables.of(CoarseSunTable).albedo)
            light = add(around.sun_gci, earthshine)
            q = two_vector_attitude(field, sun, around.field_gci, light)
            sun = add_scaled(scale(sun, norm(light)), transform(q, earthshine), -1.0)
        else:
            return None
        self.misfits = around.angle_misfit(sun, field) > FIT_SIGMAS * sigma
        if self.misfits:
            self._run, self.fitted_s, self._earlier_body = 0, 0.0, None
            return None
        return _if_narrow(Start(q, sigma, f"tam and {source}"), field, sun)

    def _with_earlier(self, around: Surroundings, field: Vector, sigma: float) -> Start | None:
        """The field turns about twice an orbit, and the gyros carry an earlier reading to now."""
        earlier, earlier_gci = self._earlier_body, self._earlier_gci
        if earlier is None:
            self._earlier_body, self._earlier_gci, self._drift = field, around.field_gci, 0.0
            return None
        sigma = math.hypot(sigma, sigma, self._drift)
        turned = angle_between(earlier_gci, around.field_gci)
        if abs(angle_between(earlier, field) - turned) > FIT_SIGMAS * sigma:
            self._earlier_body = None
            return None
        q = two_vector_attitude(field, earlier, around.field_gci, earlier_gci)
        # With a margin, since the drift is a guess and waiting costs little.
        return _if_narrow(Start(q, 1.5 * sigma, "tam"), around.field_gci, earlier_gci)

    def _carry_earlier(self, tuning: FilterTable) -> None:
        clock, rates = self._services.clock, self._rates
        unbroken, self._cycle = clock.cycles == self._cycle + 1, clock.cycles
        if not unbroken:
            self._run, self.fitted_s = 0, 0.0
        self.fitted_s += clock.step_s
        if not unbroken or rates.from_gyros != ALL_GYRO or self._drift > _WIDEST:
            self._earlier_body, self._drift = None, 0.0
        if self._earlier_body is not None:
            self._earlier_body = transform(from_rotation(rates.turned), self._earlier_body)
            scale_error = self._services.tables.of(GyroTable).scale_error
            self._drift += tuning.initial_bias_deg_h * DEG_PER_HOUR * clock.step_s
            self._drift += 0.5 * scale_error * norm(rates.turned)


def _if_narrow(start: Start, first: Vector, second: Vector) -> Start | None:
    """The turn about the first vector is known only as well as the second stands off from it."""
    sine = math.sin(angle_between(first, second))
    if start.sigma > _WIDEST * sine:
        return None
    return Start(start.q_body_from_gci, start.sigma / sine, start.source)
