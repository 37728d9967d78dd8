"""When gravity and the room's field start and correct the filter."""

import math

from fsw.devices.magnetometer import NANOTESLA, TAM, MagnetometerTable
from fsw.environment.lab import LabTable
from fsw.estimation.attitude.references import Outcome, References, Start
from fsw.estimation.estimator import KalmanEstimator
from fsw.estimation.lab.field import RoomField
from fsw.estimation.lab.gravity import GravityModel
from fsw.estimation.lab.hard_iron import HardIron
from fsw.estimation.lab.table import LabFilterStatus, LabFilterTable
from fsw.estimation.tables import FilterTable
from fsw.estimation.two_vector import two_vector_attitude
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    UNKNOWN,
    X_AXIS,
    Y_AXIS,
    Vector,
    cross,
    norm,
    scale,
    subtract,
    turn_between,
    unit,
)
from fsw.services.modes import Need
from fsw.vehicle import Vehicle

_FIRST_SIGMA = 15 * DEGREE
# A force this far from gravity's size, as a share, is no guide to start from.
_UNSTEADY = 0.25
# With no field for this long, the filter starts with the body's x axis, or else its y, as it lies.
_FIELD_WAIT_S = 2.0
# Nothing in a room moves this fast, so the tilt is wrong.
_ABSURD_M_S = 8.0
# A change in the field of this many times the bias's sigma is a disturbance, and is not learnt.
_BIAS_SIGMAS = 4.0


class LabReferences(References):
    def __init__(self, estimator: KalmanEstimator) -> None:
        super().__init__()
        self.sees_sun, self.usable_sigma = False, math.inf
        self._services, self._tables = estimator.services, estimator.tables
        self._sensors, self._rates = estimator.sensors, estimator.rates
        self._filter = estimator.attitude.filter
        self._gravity, self._field = GravityModel(self._filter), RoomField(self._filter)
        self._iron = HardIron(self._filter)
        self._gravity_table: LabFilterTable | None = None
        self._field_table: MagnetometerTable | None = None
        self._gravity_due = self._field_due = False
        self._field_age_s = 0.0

    def start(self, table: FilterTable) -> Start | None:
        self.forget()
        lab, force, field = self._tables.of(LabTable), self._sensors.force, self._fresh_field()
        self._field_age_s += self._services.clock.step_s
        if force is None or abs(norm(force) / norm(lab.gravity_m_s2) - 1) > _UNSTEADY:
            return None
        east, north, up = lab.east_north_up
        if field is not None:
            self._field_age_s = 0.0
            return Start(two_vector_attitude(force, field, up, north), _FIRST_SIGMA, "acc and tam")
        if self._sensors.has_magnetometer and self._field_age_s < _FIELD_WAIT_S:
            return None
        level = X_AXIS if norm(cross(unit(force), X_AXIS)) > 0.5 else Y_AXIS
        q = two_vector_attitude(force, level, up, east if level == X_AXIS else north)
        return Start(q, _FIRST_SIGMA, "acc")

    def forget(self) -> None:
        self._gravity_table = self._field_table = None

    def is_ready(self) -> bool:
        table, clock = self._tables.of(LabFilterTable), self._services.clock
        if table is not self._gravity_table:
            self._gravity_table = table
            self._gravity.open(table)
        if self._sensors.force is not None:
            self._gravity.gather(table, self._sensors.force, clock.step_s)
        due = self._services.groups.filter.is_due()
        self._gravity_due = due and self._gravity.span_s > 0
        self._field_due = self._field_due or due
        self._field_age_s += clock.step_s
        return self._gravity_due or (self._field_due and self._sensors.magnetometer.fresh)

    def correct(self, table: FilterTable, is_tracked: bool) -> Outcome:
        """Neither is gated, since each has its own way with a disturbance."""
        own, lab = self._tables.of(LabFilterTable), self._tables.of(LabTable)
        if self._gravity_due:
            turning = own.gyro_motion_noise * self._rates.speed
            self._filter.widen_attitude(turning * math.sqrt(self._gravity.span_s))
            self._filter.update(self._gravity.observe(own, lab), math.inf)
            if not self._gravity.speed < _ABSURD_M_S and not is_tracked:
                return Outcome.LOST
        field = self._fresh_field()
        if self._field_due and field is not None and not self._take_field(table, field):
            return Outcome.LOST
        return Outcome.AIDED if self._gravity_due else Outcome.NOTHING

    def status(self) -> LabFilterStatus:
        force, has_field = self._sensors.force, self._field_table is not None
        up = transform(self._filter.q_body_from_gci, self._tables.of(LabTable).east_north_up[2])
        tilt = turn_between(force, up) if force and self._gravity_table else UNKNOWN
        field = self._field.present if has_field else complex(math.nan, math.nan)
        return LabFilterStatus(
            force_body_m_s2=force or UNKNOWN,
            tilt_residual_deg=scale(tilt, 1 / DEGREE),
            heading_residual_deg=self._field.residual / DEGREE if has_field else math.nan,
            field_nt=abs(field) / NANOTESLA,
            dip_deg=math.atan2(-field.imag, field.real) / DEGREE,
            disturbance_nt=abs(field - self._field.usual) / NANOTESLA,
            field_bias_nt=scale(self._iron.bias, 1 / NANOTESLA),
        )

    def _fresh_field(self) -> Vector | None:
        magnetometer = self._sensors.magnetometer
        return magnetometer.field_body if magnetometer.fresh else None

    def _take_field(self, table: FilterTable, field: Vector) -> bool:
        """False if it is the first, and the heading was chosen without it."""
        own, lab = self._tables.of(LabFilterTable), self._tables.of(LabTable)
        if self._field_table is None and self._field_age_s >= _FIELD_WAIT_S:
            return False
        if (tam := self._tables.of(MagnetometerTable)) is not self._field_table:
            self._field_table, self._field = tam, RoomField(self._filter)
            self._iron.is_open = False
        field = transform(self._rates.turn_since(self._services.devices.samples[TAM].age_s), field)
        rate, step_s = self._rates.speed, min(self._field_age_s, _FIELD_WAIT_S)
        noise = math.hypot(
            own.field_noise_nt * NANOTESLA, table.time_tag_error_s * rate * norm(field)
        )
        room, iron, sigma = self._field, self._iron, own.field_bias_nt * NANOTESLA
        observation = room.observe(own, lab, subtract(field, iron.bias), noise, rate, step_s)
        calm = abs(room.present - room.usual) < _BIAS_SIGMAS * sigma
        if calm and not iron.is_open and Need.ATTITUDE in self._services.modes.current.needs:
            iron.open(lab, room.usual, sigma)
        if not (calm and iron.is_open and iron.take(lab, field, noise * noise)):
            self._filter.update(observation, math.inf)
        self._field_due, self._field_age_s = False, 0.0
        return True


def install(vehicle: Vehicle) -> None:
    estimator = vehicle.the(KalmanEstimator)
    references = LabReferences(estimator)
    estimator.attitude.refer_to(references)
    vehicle.services.housekeeping.offer(LabFilterStatus, references.status)
