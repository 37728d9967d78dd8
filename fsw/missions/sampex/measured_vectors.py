"""The Sun and the field that attitude determination is given, checked against the models."""

from fsw.environment.surroundings import Surroundings
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Y_AXIS, Vector, angle_between, norm
from fsw.missions.sampex.attitude import (
    CSS_SOURCE,
    DSS_SOURCE,
    MOMENTUM_SOURCE,
    AttitudeEstimator,
    AttitudeTable,
)
from fsw.missions.sampex.coarse_sun import CoarseSun, EyeTable, read_coarse_sun
from fsw.missions.sampex.digital_sun import DigitalSun
from fsw.missions.sampex.magnetometer import Magnetometer, MagnetometerTable
from fsw.missions.sampex.sun_vote import SunVote, VoteTable
from fsw.vehicle import Vehicle


class MeasuredVectors:
    """`sun_body` is the screened reading of the sensor named by `source`, and None in eclipse.

    `field_body` is fit for control, or None. `field_can_vote` says that it is also good enough to
    count against the DSS.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._tables = vehicle.tables
        self._clock = vehicle.clock
        self._attitude = vehicle.the(AttitudeEstimator)
        self.tam = vehicle.the(Magnetometer)
        self.dss = vehicle.the(DigitalSun)
        self.css = vehicle.the(CoarseSun)
        self.vote = SunVote()
        self.source = CSS_SOURCE
        self.sun_body: Vector | None = None
        self.field_body: Vector | None = None
        self.field_can_vote = False

    def update(self, surroundings: Surroundings | None) -> None:
        self._check_field(surroundings)
        self.source, self.sun_body = self._choose_sun(surroundings)

    def sun_angle(self) -> float | None:
        """From +y. While the two Sun sensors are far apart, it is the lesser of theirs."""
        if self.sun_body is None:
            return None
        angle, css = angle_between(Y_AXIS, self.sun_body), self.css.sun_body
        tolerance = self._tables.of(VoteTable).css_tolerance_deg * DEGREE
        if angle_between(self.sun_body, css) > tolerance:
            return min(angle, angle_between(Y_AXIS, css))
        return angle

    def _check_field(self, surroundings: Surroundings | None) -> None:
        field, tables = self.tam.screened.body, self._tables
        self.field_body, self.field_can_vote = field, False
        if field and surroundings:
            misfit_nt = surroundings.strength_misfit_nt(field)
            gate = tables.of(MagnetometerTable).strength_gate
            if misfit_nt > gate * 1e9 * norm(surroundings.field_gci):
                self.field_body = None
            elif self.tam.screened.fresh:
                tolerance_nt = tables.of(VoteTable).field_tolerance_nt
                self.field_can_vote = max(misfit_nt, self.tam.coils_apart_nt) <= tolerance_nt

    def _choose_sun(self, surroundings: Surroundings | None) -> tuple[str, Vector | None]:
        dss, css = self.dss, self.css.sun_body
        if surroundings:
            if surroundings.shadow_clearance_km < self._tables.of(AttitudeTable).shadow_margin_km:
                return MOMENTUM_SOURCE, None
            # Wild readings count too, so that a DSS that gives little else is outvoted.
            if dss.reading and self.field_body and self.field_can_vote:
                table, step_s = self._tables.of(VoteTable), self._clock.step_s
                # Earthshine alone can set two sound sensors apart, and leave the field to decide.
                if angle_between(dss.reading, css) > table.pair_tolerance_deg * DEGREE:
                    css = self._css_less_earthshine(surroundings)
                self.vote.update(table, dss.reading, css, self.field_body, surroundings, step_s)
        bridging = not dss.fresh and self._attitude.source != CSS_SOURCE
        if dss.sun_body and (bridging or not self.vote.dss_bad):
            return DSS_SOURCE, dss.sun_body
        return CSS_SOURCE, self._css_less_earthshine(surroundings)

    def _css_less_earthshine(self, surroundings: Surroundings | None) -> Vector:
        if surroundings is None or not self._attitude.known:
            return self.css.sun_body
        table, q = self._tables.of(EyeTable), self._attitude.q_body_from_gci
        earthshine = transform(q, surroundings.earthshine_gci(table.albedo))
        return read_coarse_sun(table, self.css.eyes, earthshine)
