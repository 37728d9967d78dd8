"""What SAMPEX's modes and monitors work with: this cycle's measurements, models and estimate."""

from typing import NamedTuple

from fsw.estimation.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Y_AXIS, ZERO, Vector, angle_between, cross
from fsw.sampex.actuators import WHEEL, MomentumWheel, WheelTable, commanded_dipole
from fsw.sampex.attitude import (
    CSS_SOURCE,
    DSS_SOURCE,
    MOMENTUM_SOURCE,
    AttitudeEstimator,
    AttitudeTable,
    Observation,
)
from fsw.sampex.ephemeris import EPHEMERIS_STALE, EPHEMERIS_UNUSABLE, EphemerisTable
from fsw.sampex.references import Reference, References
from fsw.sampex.sensors import (
    DSS,
    EyeTable,
    GraySunTable,
    MagnetometerTable,
    read_coarse_sun,
    read_digital_sun,
    read_field,
)
from fsw.sampex.sun_vote import SunVote, VoteTable
from fsw.services.context import Services
from fsw.services.modes import ModeManager
from hal.records import Samples


class Demand(NamedTuple):
    """The net torque on the wheel's rotor, and the dipole."""

    wheel_torque_nm: float = 0.0
    dipole_body: Vector = ZERO


class State:
    """`sun_body` is the chosen sensor's reading, and None in eclipse."""

    def __init__(self, services: Services) -> None:
        self.services = services
        self.tables = services.tables
        self.clock = services.clock
        self.modes: ModeManager[Demand] = ModeManager(services.downlink)
        self.wheel = MomentumWheel()
        self.vote = SunVote()
        self.attitude = AttitudeEstimator()
        self.reference: Reference | None = None
        self.field_body: Vector | None = None
        self.dss_sun_body: Vector | None = None
        self.css_sun_body = Y_AXIS
        self.sun_body: Vector | None = None
        self.dipole_body = ZERO
        self.motor_nm = 0.0
        self._references = References()
        self._told_stale: EphemerisTable | None = None
        self._told_unusable: EphemerisTable | None = None
        services.devices.on_restore.append(self._restored)

    @property
    def lost_devices(self) -> frozenset[str]:
        return self.services.devices.dropped | self.services.devices.silent

    def sun_angle(self) -> float | None:
        """As measured. While the sensors are far apart and the vote is out, it is the lesser."""
        if self.sun_body is None:
            return None
        angle, css = angle_between(Y_AXIS, self.sun_body), self.css_sun_body
        if angle_between(self.sun_body, css) > self.tables.of(VoteTable).css_tolerance_deg * DEGREE:
            return min(angle, angle_between(Y_AXIS, css))
        return angle

    def process_sensors(self, samples: Samples) -> None:
        tables, devices = self.tables, self.services.devices
        magnetometer = tables.of(MagnetometerTable)
        self.field_body = read_field(magnetometer, magnetometer.x_coil, samples)
        self.dss_sun_body = read_digital_sun(tables.of(GraySunTable), samples)
        self.css_sun_body = read_coarse_sun(tables.of(EyeTable), samples)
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

    def estimate(self) -> None:
        tables, field = self.tables, self.field_body
        self.reference = self._references.at(tables, self.clock.time_s)
        self._report_ephemeris()
        source, self.sun_body = self._choose_sun()
        torque = cross(self.dipole_body, field) if field else ZERO
        self.attitude.update(
            tables.of(AttitudeTable),
            tables.of(MassTable),
            Observation(source, self.sun_body, field, self.wheel.momentum, torque),
            self.reference,
            self.clock.step_s,
        )

    def _report_ephemeris(self) -> None:
        """Once for each set of elements."""
        orbit, time_s = self.tables.of(EphemerisTable), self.clock.time_s
        if self.reference is None:
            if orbit.loaded and orbit is not self._told_unusable:
                self._told_unusable = orbit
                self.services.downlink.event(EPHEMERIS_UNUSABLE, reason=orbit.obstacle(time_s))
        elif orbit.age_days(time_s) > orbit.stale_after_days and orbit is not self._told_stale:
            self._told_stale = orbit
            self.services.downlink.event(EPHEMERIS_STALE, days=orbit.age_days(time_s))

    def _choose_sun(self) -> tuple[str, Vector | None]:
        reference, dss, css = self.reference, self.dss_sun_body, self.css_sun_body
        if reference:
            if reference.shadow_clearance_km < self.tables.of(AttitudeTable).shadow_margin_km:
                return MOMENTUM_SOURCE, None
            if dss and self.field_body:
                table, step_s = self.tables.of(VoteTable), self.clock.step_s
                self.vote.update(table, dss, css, self.field_body, reference, step_s)
        if dss and not self.vote.dss_bad:
            return DSS_SOURCE, dss
        if reference and self.attitude.known:
            eyes = self.tables.of(EyeTable)
            glow = transform(self.attitude.q_body_from_gci, reference.earthshine_gci(eyes.albedo))
            css = read_coarse_sun(eyes, self.services.devices.samples, glow)
        return CSS_SOURCE, css

    def _restored(self, device: str) -> None:
        if device == DSS:
            self.vote.forget()
