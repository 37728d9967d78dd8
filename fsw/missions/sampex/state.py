"""What SAMPEX's modes and monitors work with: this cycle's measurements, models and estimate."""

from fsw.devices.torquers import commanded_dipole
from fsw.environment.ephemeris import Ephemeris
from fsw.environment.surroundings import Surroundings
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Y_AXIS, ZERO, Vector, angle_between, cross, norm, subtract
from fsw.missions.sampex.attitude import (
    CSS_SOURCE,
    DSS_SOURCE,
    MOMENTUM_SOURCE,
    AttitudeEstimator,
    AttitudeTable,
    Observation,
)
from fsw.missions.sampex.screened import ScreenedField, ScreenedSun
from fsw.missions.sampex.sensors import (
    DSS,
    PRIMARY,
    SPARE,
    EyeTable,
    GraySunTable,
    MagnetometerTable,
    read_coarse_sun,
    read_field,
)
from fsw.missions.sampex.sun_vote import SunVote, VoteTable
from fsw.missions.sampex.wheel import WHEEL, MomentumWheel, WheelTable
from fsw.services.context import Services
from hal.records import Samples


class State:
    """`sun_body` is the chosen sensor's screened reading, and None in eclipse.

    `field_reading` is unscreened, for the monitors. `field_body` is fit for control, or None.
    `field_is_witness` says that it is also fit to give evidence against the DSS.
    """

    def __init__(self, services: Services, ephemeris: Ephemeris) -> None:
        self.services = services
        self.tables = services.tables
        self.clock = services.clock
        self.modes = services.modes
        self.wheel = MomentumWheel()
        self.vote = SunVote()
        self.attitude = AttitudeEstimator()
        self.reference: Surroundings | None = None
        self.sun = ScreenedSun()
        self.field_reading: Vector | None = None
        self.field_body: Vector | None = None
        self.field_is_witness = False
        self.sun_body: Vector | None = None
        self.dipole_body = ZERO
        self.motor_nm = 0.0
        self._ephemeris = ephemeris
        self._field = ScreenedField()
        self._coils_apart_nt = 0.0
        services.devices.on_restore.append(self._restored)

    @property
    def lost_devices(self) -> frozenset[str]:
        return self.services.devices.dropped | self.services.devices.silent

    def sun_angle(self) -> float | None:
        """As measured. While the sensors are far apart and the vote is out, it is the lesser."""
        if self.sun_body is None:
            return None
        angle, css = angle_between(Y_AXIS, self.sun_body), self.sun.css
        if angle_between(self.sun_body, css) > self.tables.of(VoteTable).css_tolerance_deg * DEGREE:
            return min(angle, angle_between(Y_AXIS, css))
        return angle

    def process_sensors(self, samples: Samples) -> None:
        tables, devices = self.tables, self.services.devices
        magnetometer = tables.of(MagnetometerTable)
        self.field_reading = reading = read_field(magnetometer, magnetometer.x_coil, samples)
        self._field.update(magnetometer, samples, reading, self.clock.step_s)
        # Selecting the spare is the operator's word that the primary is no check on it.
        spare = read_field(magnetometer, SPARE, samples) if magnetometer.x_coil == PRIMARY else None
        self._coils_apart_nt = 1e9 * norm(subtract(reading, spare)) if reading and spare else 0.0
        self.sun.update(tables.of(GraySunTable), tables.of(EyeTable), samples)
        self.dipole_body = commanded_dipole(devices.applied, self.lost_devices)
        self.motor_nm = devices.applied.get(WHEEL, (0.0,))[0]
        # A dropped wheel still holds momentum, so its tachometer is read all the same.
        self.wheel.read(
            tables.of(WheelTable),
            devices.answers,
            WHEEL in devices.dropped,
            self.motor_nm,
            self.clock.step_s,
        )

    def estimate(self) -> Estimate:
        tables = self.tables
        self.reference = self._ephemeris.surroundings
        self._check_field()
        source, self.sun_body = self._choose_sun()
        field = self.field_body
        seen = Observation(
            source,
            self.sun_body if source != DSS_SOURCE or self.sun.dss_fresh else None,
            field if self._field.fresh else None,
            self.wheel.momentum,
            cross(self.dipole_body, field) if field else ZERO,
        )
        self.attitude.revise_wheel(self.wheel.belief_step_nms)
        self.attitude.update(
            tables.of(AttitudeTable), tables.of(MassTable), seen, self.reference, self.clock.step_s
        )
        attitude, reference = self.attitude, self.reference
        known = attitude.known and reference is not None
        predicted = (
            transform(attitude.q_body_from_gci, reference.sun_gci) if known and reference else None
        )
        sun_body = self.sun_body or predicted
        return Estimate(
            rate_trust=RateTrust.SOUND if known else RateTrust.NONE,
            rate=attitude.rate if known else ZERO,
            mean_rate=attitude.rate if known else ZERO,
            momentum_body=attitude.momentum_body,
            q_body_from_gci=attitude.q_body_from_gci if known else None,
            sun_body=sun_body,
            sun_angle=angle_between(Y_AXIS, sun_body) if sun_body else None,
            measured_sun_body=self.sun_body,
            predicted_sun_body=predicted,
            sun_gci=self._ephemeris.sun.sun_gci,
            field_body=field,
            surroundings=reference,
        )

    def _check_field(self) -> None:
        field, reference, tables = self._field.body, self.reference, self.tables
        self.field_body, self.field_is_witness = field, False
        if field and reference:
            misfit_nt = reference.strength_misfit_nt(field)
            gate = tables.of(MagnetometerTable).strength_gate
            if misfit_nt > gate * 1e9 * norm(reference.field_gci):
                self.field_body = None
            elif self._field.fresh:
                tolerance_nt = tables.of(VoteTable).field_tolerance_nt
                self.field_is_witness = max(misfit_nt, self._coils_apart_nt) <= tolerance_nt

    def _choose_sun(self) -> tuple[str, Vector | None]:
        reference, sun, css = self.reference, self.sun, self.sun.css
        if reference:
            if reference.shadow_clearance_km < self.tables.of(AttitudeTable).shadow_margin_km:
                return MOMENTUM_SOURCE, None
            # Wild readings count too, so that a DSS that gives little else is outvoted.
            if sun.dss_reading and self.field_body and self.field_is_witness:
                table, step_s = self.tables.of(VoteTable), self.clock.step_s
                # Earthshine alone can part two sound sensors, and leave the field a casting vote.
                if angle_between(sun.dss_reading, css) > table.pair_tolerance_deg * DEGREE:
                    css = self._css_less_earthshine()
                self.vote.update(table, sun.dss_reading, css, self.field_body, reference, step_s)
        bridging = not sun.dss_fresh and self.attitude.source != CSS_SOURCE
        if sun.dss and (bridging or not self.vote.dss_bad):
            return DSS_SOURCE, sun.dss
        return CSS_SOURCE, self._css_less_earthshine()

    def _css_less_earthshine(self) -> Vector:
        reference, eyes = self.reference, self.tables.of(EyeTable)
        if reference is None or not self.attitude.known:
            return self.sun.css
        glow = transform(self.attitude.q_body_from_gci, reference.earthshine_gci(eyes.albedo))
        return read_coarse_sun(eyes, self.sun.eyes, glow)

    def _restored(self, device: str) -> None:
        if device == DSS:
            self.vote.forget()
