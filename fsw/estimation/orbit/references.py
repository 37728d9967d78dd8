"""When the field and the eyes correct the filter, and what is done when they deny it."""

import math

from fsw.devices.coarse_sun.fit import CoarseSunReading, CoarseSunTable, eyes_against
from fsw.devices.magnetometer import NANOTESLA, TAM, MagnetometerTable
from fsw.environment.surroundings import Surroundings
from fsw.estimation.attitude.references import Outcome, References, Start
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.kalman.arrays import as_vector
from fsw.estimation.kalman.measurement import Observation
from fsw.estimation.orbit.eyes import EyeModel
from fsw.estimation.orbit.field import FieldModel
from fsw.estimation.orbit.start import FIT_SIGMAS, OrbitStart, field_sigma
from fsw.estimation.orbit.table import FIELD_GATED, FieldFilterStatus, FieldFilterTable
from fsw.estimation.tables import FilterTable
from fsw.maths.quaternions import Quaternion, compose, inverse, transform
from fsw.maths.units import DEG_PER_HOUR, DEGREE
from fsw.maths.vectors import (
    UNKNOWN,
    Vector,
    add_scaled,
    angle_between,
    norm,
    scale,
    subtract,
    unit,
)
from fsw.services.monitors import Finding
from fsw.vehicle import Vehicle

# The penumbra and the air, and the error of an ephemeris that is some days old.
_SHADOW_MARGIN_KM = 100.0
# A sample may be this share of a cycle older than it says.
_AGE_ERROR = 0.25
# A residual under this share of the field may be a change of bias.
_MENDABLE = 0.3
# Trouble that returns within this time was not mended, and a start then waits as long.
_RELAPSE_S = 600.0
# An attitude that puts the field this far from the calibrated reading is wrong.
_DENIED = 3 * DEGREE


class OrbitReferences(References):
    """The field and the eyes take their turns in the filter's rate group, after the trackers."""

    def __init__(self, estimator: KalmanEstimator) -> None:
        super().__init__()
        self._services, self._tables = estimator.services, estimator.tables
        self._sensors, self._rates = estimator.sensors, estimator.rates
        self._filter = estimator.attitude.filter
        self._start = OrbitStart(estimator.services, estimator.sensors, estimator.rates)
        self._field, self._eyes = FieldModel(self._filter), EyeModel(self._filter)
        self._field_tables: tuple[FieldFilterTable, MagnetometerTable] | None = None
        self._eye_tables: tuple[FieldFilterTable, CoarseSunTable] | None = None
        self._field_due = self._eyes_due = False
        self._field_denial, self._sun_denial = _Denial(), _Denial()
        self._accepted_at_s = self._mended_at_s = self._lost_at_s = -math.inf
        self._start_delay_s = 0.0
        self._running = False
        self._residual = UNKNOWN

    def start(self, table: FilterTable) -> Start | None:
        self.is_aiding = self._running = False
        start = self._start.attempt(table)
        return start if self._start.fitted_s >= self._start_delay_s else None

    def forget(self) -> None:
        self._field_tables = self._eye_tables = None
        self._field_denial, self._sun_denial = _Denial(), _Denial()
        self._accepted_at_s = self._mended_at_s = -math.inf

    def is_ready(self) -> bool:
        group, sensors = self._services.groups.filter, self._sensors
        recovery_s: float = self._tables[FieldFilterTable].recovery_s
        self._running = True
        self.is_aiding = self._services.clock.elapsed_s - self._accepted_at_s < recovery_s
        if sensors.surroundings is None:
            return False
        # With the torquers at work, the field can be read in only some cycles.
        self._field_due = self._field_due or group.is_due(1)
        self._eyes_due = group.is_due(2) and bool(sensors.coarse_sun or sensors.digital_sun)
        return self._eyes_due or (self._field_due and sensors.magnetometer.fresh)

    def correct(self, table: FilterTable, is_tracked: bool) -> Outcome:
        around, magnetometer = self._sensors.surroundings, self._sensors.magnetometer
        assert around is not None
        self._follow_tables()
        outcome = Outcome.NOTHING
        if self._field_due and magnetometer.fresh and magnetometer.field_body is not None:
            self._field_due = False
            outcome = self._take_field(table, around, magnetometer.field_body, is_tracked)
        if self._eyes_due and outcome is not Outcome.LOST:
            self._take_eyes(table, around)
            if self._sun_denies(table) and not is_tracked:
                outcome = Outcome.LOST
        if outcome is Outcome.LOST:
            now_s = self._services.clock.elapsed_s
            relapsed = now_s - self._lost_at_s < 3 * _RELAPSE_S + self._start_delay_s
            self._lost_at_s, self._start_delay_s = now_s, _RELAPSE_S if relapsed else 0.0
        return outcome

    def deny(self, q_body_from_gci: Quaternion) -> bool:
        around = self._sensors.surroundings
        if around is None or not self.is_aiding or self._field_denial.since_s is not None:
            return False
        estimated = transform(self._filter.q_body_from_gci, around.field_gci)
        gap = angle_between(estimated, transform(q_body_from_gci, around.field_gci))
        return gap > _DENIED + FIT_SIGMAS * self._filter.attitude_sigma

    def in_shadow(self) -> bool:
        around = self._sensors.surroundings
        return (
            self.is_aiding
            and around is not None
            and around.shadow_clearance_km < -_SHADOW_MARGIN_KM
        )

    def without_earthshine(self, reading: CoarseSunReading) -> Vector:
        around = self._sensors.surroundings
        if around is None or not self.is_aiding or not reading.flux or not self._eyes.is_open:
            return reading.sun_body
        earthshine = around.earthshine_gci(self._tables[CoarseSunTable].albedo)
        stray = self._eyes.stray_light(self._tables[FieldFilterTable], earthshine)
        return unit(add_scaled(scale(reading.sun_body, reading.flux), stray, -1.0))

    def field_gated(self) -> Finding:
        if self._sensors.surroundings is None or self._sensors.magnetometer.field_body is None:
            return None
        denied = self._field_denial.since_s is not None if self._running else self._start.misfits
        waiting = not self._running and self._start.fitted_s < self._start_delay_s
        return {"": float(denied or waiting)}

    def status(self) -> FieldFilterStatus:
        is_open = self._running and self._field_tables is not None
        albedo = self._tables.of(CoarseSunTable).albedo
        return FieldFilterStatus(
            residual_nt=scale(self._residual, 1 / NANOTESLA) if is_open else UNKNOWN,
            bias_nt=scale(self._field.bias, 1 / NANOTESLA) if is_open else UNKNOWN,
            bias_sigma_nt=scale(self._field.bias_sigmas, 1 / NANOTESLA) if is_open else UNKNOWN,
            albedo=albedo * self._eyes.albedo_scale if is_open else math.nan,
        )

    def _follow_tables(self) -> None:
        """An error that has been moved into a table must not be taken off twice."""
        tables, table = self._tables, self._tables.of(FieldFilterTable)
        tam, eyes = tables.of(MagnetometerTable), tables.of(CoarseSunTable)
        known, known_eyes = self._field_tables, self._eye_tables
        if known is None or known[0] is not table or known[1] is not tam:
            self._field_tables = (table, tam)
            self._field.open(table)
        if known_eyes is None or known_eyes[0] is not table or known_eyes[1] is not eyes:
            self._eye_tables = (table, eyes)
            self._eyes.open(table, eyes)

    def _timing_error(self, table: FilterTable) -> float:
        """The angle that the body turns in the error of a sample's age."""
        age_s = table.time_tag_error_s + _AGE_ERROR * self._services.clock.period_s
        return age_s * self._rates.speed

    def _take_field(
        self, table: FilterTable, around: Surroundings, field: Vector, is_tracked: bool
    ) -> Outcome:
        own, now_s = self._tables.of(FieldFilterTable), self._services.clock.elapsed_s
        turn = self._rates.turn_since(self._services.devices.samples[TAM].age_s)
        noise = math.hypot(own.noise_nt * NANOTESLA, norm(field) * self._timing_error(table))
        observation = self._field.observe(
            field, around.field_gci, compose(inverse(turn), self._filter.q_body_from_gci), noise**2
        )
        self._residual = as_vector(observation.residual)
        accepted = self._update(table, observation)
        if self._field_denial.lasted_s(not accepted, now_s) > own.recovery_s:
            return self._recover(table, around, field, is_tracked)
        if not accepted:
            return Outcome.NOTHING
        self._accepted_at_s = now_s
        # A bias that has grown far beyond the table's has only absorbed a wrong model.
        absurd = norm(self._field.bias) > max(_MENDABLE * norm(field), 5 * own.bias_nt * NANOTESLA)
        return Outcome.LOST if absurd and not is_tracked else Outcome.AIDED

    def _recover(
        self, table: FilterTable, around: Surroundings, field: Vector, is_tracked: bool
    ) -> Outcome:
        """A small residual may be the attitude's or the bias's, so both are reopened.

        A large one is the attitude's only if the strength is right, which no attitude changes.
        """
        now_s, strength, size = self._services.clock.elapsed_s, norm(field), norm(self._residual)
        relapsed = now_s - self._mended_at_s < _RELAPSE_S
        if size < _MENDABLE * strength and not relapsed:
            self._mended_at_s, self._field_denial = now_s, _Denial()
            self._field.widen_bias(size)
            if not is_tracked:
                drift = table.initial_bias_deg_h * DEG_PER_HOUR
                self._filter.widen_attitude(size / strength)
                self._filter.widen_bias((drift, drift, drift))
            return Outcome.NOTHING
        misfit = around.strength_misfit_nt(subtract(field, self._field.bias)) * NANOTESLA
        fits = misfit < FIT_SIGMAS * field_sigma(self._tables.of(FieldFilterTable), strength)
        return Outcome.LOST if (fits or relapsed) and not is_tracked else Outcome.NOTHING

    def _take_eyes(self, table: FilterTable, around: Surroundings) -> None:
        sensors, own = self._sensors, self._tables.of(FieldFilterTable)
        reading, cosines = sensors.coarse_sun, sensors.eyes.cosines
        if reading is None or around.shadow_clearance_km < _SHADOW_MARGIN_KM:
            return
        eyes = self._tables.of(CoarseSunTable)
        if reading.certain_sun is None:
            sun_body = transform(self._filter.q_body_from_gci, around.sun_gci)
            if len(against := eyes_against(eyes, cosines, sun_body)) == 1:
                cosines = {name: cosine for name, cosine in cosines.items() if name not in against}
        variance = own.eye_noise**2 + self._timing_error(table) ** 2
        if observation := self._eyes.observe(own, eyes, cosines, around, variance):
            self._update(table, observation)

    def _sun_denies(self, table: FilterTable) -> bool:
        """Only on the word of a digital sensor that no eye contradicts, or of two eyes."""
        sensors = self._sensors
        sun_body = transform(self._filter.q_body_from_gci, sensors.ephemeris.sun_gci)
        limit = table.coarse_agreement_deg * DEGREE + FIT_SIGMAS * self._filter.attitude_sigma
        denies = False
        if coarse := sensors.coarse_sun:
            denies = angle_between(coarse.sun_body, sun_body) > limit + coarse.uncertainty
            eyes = self._tables.of(CoarseSunTable)
            denies = denies and len(eyes_against(eyes, sensors.eyes.cosines, sun_body)) > 1
        elif fine := sensors.digital_sun:
            denies = angle_between(fine.sun_body, sun_body) > limit
        lasted_s = self._sun_denial.lasted_s(denies, self._services.clock.elapsed_s)
        return lasted_s > self._tables.of(FieldFilterTable).recovery_s

    def _update(self, table: FilterTable, observation: Observation) -> bool:
        return self._filter.update(observation, table.gate_sigma) is not None


class _Denial:
    """An unbroken run of readings that do not fit."""

    def __init__(self) -> None:
        self.since_s: float | None = None

    def lasted_s(self, denies: bool, now_s: float) -> float:
        if not denies:
            self.since_s = None
            return 0.0
        if self.since_s is None:
            self.since_s = now_s
        return now_s - self.since_s


def install(vehicle: Vehicle) -> None:
    estimator, services = vehicle.the(KalmanEstimator), vehicle.services
    references = OrbitReferences(estimator)
    estimator.attitude.refer_to(references)
    services.fdc.watch({FIELD_GATED: references.field_gated})
    services.housekeeping.offer(FieldFilterStatus, references.status)
