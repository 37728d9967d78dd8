"""The part `two_vector`: from the measured vectors and the wheel to the estimate."""

import math

from fsw.devices.torquers import TorquerTable, commanded_dipole
from fsw.environment.ephemeris import Ephemeris
from fsw.environment.surroundings import Surroundings
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.vectors import UNKNOWN, Y_AXIS, ZERO, angle_between, cross, scale
from fsw.missions.sampex.attitude import DSS_SOURCE, AttitudeEstimator, AttitudeTable, Observation
from fsw.missions.sampex.gyros import GyroAid
from fsw.missions.sampex.measured_vectors import MeasuredVectors
from fsw.missions.sampex.sun_vote import VoteTable
from fsw.missions.sampex.telemetry import ModelStatus, SensorStatus
from fsw.missions.sampex.vector_monitors import MONITORS, VectorMonitors
from fsw.missions.sampex.wheel import MomentumWheel
from fsw.part import Part
from fsw.vehicle import Vehicle


class TwoVectorEstimator:
    def __init__(self, vehicle: Vehicle, vectors: MeasuredVectors) -> None:
        self._services = vehicle.services
        self._vectors = vectors
        self._ephemeris = vehicle.the(Ephemeris)
        self._wheel = vehicle.the(MomentumWheel)
        self._gyro = vehicle.the(GyroAid)
        self._attitude = vehicle.the(AttitudeEstimator)

    def estimate(self) -> Estimate:
        tables, step_s = self._services.tables, self._services.clock.step_s
        vectors, attitude = self._vectors, self._attitude
        surroundings = self._ephemeris.surroundings
        vectors.update(surroundings)
        attitude.revise_wheel(self._wheel.correction_nms)
        attitude.update(
            tables.of(AttitudeTable), tables.of(MassTable), self._observe(), surroundings, step_s
        )
        estimate = Estimate(
            momentum_body=attitude.momentum_body,
            measured_sun_body=vectors.sun_body,
            sun_gci=self._ephemeris.sun.sun_gci,
            field_body=vectors.field_body,
            surroundings=surroundings,
        )
        if surroundings and attitude.known:
            estimate.rate_trust = RateTrust.SOUND
            estimate.rate = estimate.mean_rate = attitude.rate
            estimate.q_body_from_gci = attitude.q_body_from_gci
            estimate.predicted_sun_body = transform(attitude.q_body_from_gci, surroundings.sun_gci)
        if sun_body := vectors.sun_body or estimate.predicted_sun_body:
            estimate.sun_body, estimate.sun_angle = sun_body, angle_between(Y_AXIS, sun_body)
        return estimate

    def _observe(self) -> Observation:
        vectors, devices, field = self._vectors, self._services.devices, self._vectors.field_body
        bars = self._services.tables.of(TorquerTable)
        dipole = commanded_dipole(bars, devices.applied, devices.dropped | devices.silent)
        return Observation(
            vectors.source,
            vectors.sun_body if vectors.source != DSS_SOURCE or vectors.dss.fresh else None,
            field if vectors.tam.screened.fresh else None,
            self._wheel.momentum,
            cross(dipole, field) if field else ZERO,
            self._gyro.pitch_rate,
        )


def _sensor_status(vectors: MeasuredVectors) -> SensorStatus:
    return SensorStatus(
        field_nt=scale(vectors.tam.reading or UNKNOWN, 1e9),
        dss_sun_body=vectors.dss.reading or UNKNOWN,
        css_sun_body=vectors.css.sun_body,
        dss_bad=vectors.vote.dss_bad,
        dss_doubt_s=vectors.vote.outvoted_s,
    )


def _model_status(surroundings: Surroundings | None) -> ModelStatus:
    return ModelStatus(
        position_km=surroundings.position_km if surroundings else UNKNOWN,
        velocity_km_s=surroundings.velocity_km_s if surroundings else UNKNOWN,
        field_nt=scale(surroundings.field_gci, 1e9) if surroundings else UNKNOWN,
        shadow_clearance_km=surroundings.shadow_clearance_km if surroundings else math.nan,
    )


def _install(vehicle: Vehicle) -> None:
    services, ephemeris = vehicle.services, vehicle.the(Ephemeris)
    vectors = vehicle.share(MeasuredVectors(vehicle))
    vehicle.estimator = TwoVectorEstimator(vehicle, vectors).estimate
    VectorMonitors(services, vectors).install()
    services.housekeeping.offer(SensorStatus, lambda: _sensor_status(vectors))
    services.housekeeping.offer(ModelStatus, lambda: _model_status(ephemeris.surroundings))


PART = Part(
    _install,
    (AttitudeTable, VoteTable, SensorStatus, ModelStatus),
    monitors=MONITORS,
    requires=("ephemeris", "tam", "dss", "css", "wheels", "torquers"),
)
