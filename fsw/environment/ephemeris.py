"""The part `ephemeris`: the orbit, and with it the shadow and the modelled field."""

import math

from fsw.environment.field import FieldTable, field_nt
from fsw.environment.orbit import (
    EPHEMERIS_STALE,
    EPHEMERIS_UNUSABLE,
    EphemerisTable,
    gci_from_teme,
    sidereal_angle,
)
from fsw.environment.sun import SunEphemeris, SunTable
from fsw.environment.surroundings import Surroundings
from fsw.maths.quaternions import IDENTITY, transform
from fsw.maths.vectors import ZERO, Vector, interpolate, scale
from fsw.part import Part
from fsw.services.context import Services
from fsw.services.modes import Need
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle


class Ephemeris:
    """The field costs most, so it is evaluated only at knots a period apart, and interpolated.

    `surroundings` is this cycle's, or None while there is no usable orbit.
    """

    def __init__(self) -> None:
        self.surroundings: Surroundings | None = None
        self.sun = SunEphemeris()
        self._told_stale: EphemerisTable | None = None
        self._told_unusable: EphemerisTable | None = None
        self._orbit: EphemerisTable | None = None
        self._model: FieldTable | None = None
        self._knot = math.nan
        self._field = self._next_field = ZERO
        self._q_gci_from_teme = IDENTITY

    def update(self, services: Services) -> None:
        """Each set of elements is reported once, if it is stale or unusable."""
        orbit, time_s = services.tables.of(EphemerisTable), services.clock.time_s
        self.surroundings = self.at(services.tables, time_s)
        if self.surroundings is None:
            if orbit.loaded and orbit is not self._told_unusable:
                self._told_unusable = orbit
                services.downlink.event(EPHEMERIS_UNUSABLE, reason=orbit.obstacle(time_s))
        elif orbit is not self._told_stale and orbit.age_days(time_s) > orbit.stale_after_days:
            self._told_stale = orbit
            services.downlink.event(EPHEMERIS_STALE, days=orbit.age_days(time_s))

    def at(self, tables: Tables, unix_s: float) -> Surroundings | None:
        orbit, model = tables.of(EphemerisTable), tables.of(FieldTable)
        state = orbit.state_teme(unix_s)
        if state is None:
            return None
        knot, share = divmod(unix_s / model.update_period_s, 1)
        if orbit is not self._orbit or model is not self._model:
            self._orbit, self._model, self._knot = orbit, model, math.nan
        if knot != self._knot:
            self._q_gci_from_teme = gci_from_teme(unix_s)
            follows = knot == self._knot + 1
            self._field = self._next_field if follows else self._field_at(orbit, model, knot)
            self._knot, self._next_field = knot, self._field_at(orbit, model, knot + 1)
        self.sun.update(tables.of(SunTable), unix_s)
        return Surroundings(
            transform(self._q_gci_from_teme, state[0]),
            transform(self._q_gci_from_teme, state[1]),
            self.sun.sun_gci,
            interpolate(self._field, self._next_field, share),
        )

    def _field_at(self, orbit: EphemerisTable, model: FieldTable, knot: float) -> Vector:
        unix_s = knot * model.update_period_s
        state = orbit.state_teme(unix_s)
        if state is None:
            return ZERO
        field_teme_nt = field_nt(model, state[0], sidereal_angle(unix_s), unix_s)
        return scale(transform(self._q_gci_from_teme, field_teme_nt), 1e-9)


def _install(vehicle: Vehicle) -> None:
    ephemeris = vehicle.share(Ephemeris())
    ephemeris.sun = vehicle.the(SunEphemeris)
    vehicle.models.append(lambda: ephemeris.update(vehicle.services))
    vehicle.modes.entry_checks[Need.ORBIT] = lambda: vehicle.tables.of(EphemerisTable).obstacle(
        vehicle.clock.time_s
    )


PART = Part(
    _install,
    (EphemerisTable, FieldTable, SunTable, EPHEMERIS_STALE, EPHEMERIS_UNUSABLE),
)
