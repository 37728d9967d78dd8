"""Monitors that set the Sun sensors and the magnetometer against the models."""

from fsw.maths.units import DEGREE
from fsw.missions.sampex.digital_sun import DSS
from fsw.missions.sampex.magnetometer import TAM
from fsw.missions.sampex.measured_vectors import MeasuredVectors
from fsw.missions.sampex.sign_watch import SignWatch
from fsw.missions.sampex.sun_vote import VoteTable
from fsw.services.context import Services
from fsw.services.modes import Need
from fsw.services.monitors import Finding, Monitor
from fsw.services.tables import Tables
from fsw.services.trial import Symptom

DSS_OUTVOTED = Monitor("dss_outvoted", "s", "The net time for which the DSS has been outvoted")
DSS_SIGN_STUCK = Monitor("dss_sign_stuck", "s", "Evidence against a sign bit that never changes")
FIELD_MISFIT = Monitor(
    "field_misfit", "nT", "Measured against modelled strength, in normal control"
)
MONITORS = (DSS_OUTVOTED, DSS_SIGN_STUCK, FIELD_MISFIT)

# A misfit of this many times `dss_tolerance_deg` ends a patch's trial.
_PATCH_MISFIT = 3.0


class VectorMonitors:
    def __init__(self, services: Services, vectors: MeasuredVectors) -> None:
        self._services = services
        self._vectors = vectors
        self._signs = (SignWatch(0), SignWatch(2))

    def install(self) -> None:
        services = self._services
        services.fdc.watch(
            {
                DSS_OUTVOTED: self._dss_outvoted,
                DSS_SIGN_STUCK: self._dss_sign_stuck,
                FIELD_MISFIT: self._field_misfit,
            }
        )
        services.fdc.on_roll_back += [self._vectors.vote.forget, self._forget_signs]
        services.devices.on_restore.append(self._restored)
        services.trial.symptoms.append(
            Symptom("the angle from the Sun to the field is not the models'", self._angle_misfit)
        )

    def _dss_outvoted(self) -> Finding:
        dropped = DSS in self._services.devices.dropped
        return None if dropped else {DSS: self._vectors.vote.outvoted_s}

    def _dss_sign_stuck(self) -> Finding:
        services, vectors = self._services, self._vectors
        dss, field = vectors.dss.sun_body if vectors.dss.fresh else None, vectors.field_body
        surroundings = services.modes.estimate.surroundings
        if not services.modes.current.keeps_sun or DSS in services.devices.dropped:
            self._forget_signs()
        elif dss and field and vectors.field_can_vote and surroundings:
            table, worst_s = services.tables.of(VoteTable), 0.0
            for sign in self._signs:
                sign.update(table, dss, field, surroundings, services.clock.step_s)
                worst_s = max(worst_s, sign.evidence_s(table))
            return {DSS: worst_s}
        return None

    def _field_misfit(self) -> Finding:
        modes, field = self._services.modes, self._vectors.tam.reading
        surroundings = modes.estimate.surroundings
        if Need.FIELD not in modes.current.needs or field is None or surroundings is None:
            return None
        return {TAM: surroundings.strength_misfit_nt(field)}

    def _angle_misfit(self, proven: Tables) -> float | None:
        """Wrong coil axes keep the field's strength, but not its angle to the Sun."""
        sun, field = self._vectors.dss.sun_body, self._vectors.field_body
        surroundings = self._services.modes.estimate.surroundings
        if field is None or surroundings is None:
            return None
        limit = _PATCH_MISFIT * proven.of(VoteTable).dss_tolerance_deg * DEGREE
        # A patch made in eclipse is judged at sunrise.
        return surroundings.angle_misfit(sun, field) / limit if sun else 0.0

    def _forget_signs(self) -> None:
        for sign in self._signs:
            sign.forget()

    def _restored(self, device: str) -> None:
        if device == DSS:
            self._vectors.vote.forget()
