"""What the models say of this instant, in GCI: orbit, Sun, shadow and field."""

import math
from typing import NamedTuple

from fsw.estimation.sun_ephemeris import SunEphemeris, SunTable
from fsw.maths.quaternions import IDENTITY, transform
from fsw.maths.vectors import ZERO, Vector, add_scaled, dot, scale, subtract
from fsw.sampex.ephemeris import EARTH_RADIUS_KM, EphemerisTable, gci_from_teme, sidereal_angle
from fsw.sampex.field_model import FieldTable, field_nt
from fsw.services.tables import Tables


class Reference(NamedTuple):
    """`shadow_clearance_km` is how far outside the Earth's shadow the spacecraft is."""

    position_km: Vector
    velocity_km_s: Vector
    sun_gci: Vector
    field_gci: Vector
    shadow_clearance_km: float

    def earthshine_gci(self, albedo: float) -> Vector:
        """The net flux from the lit Earth below, toward it, as a share of full Sun."""
        radius_km = math.hypot(*self.position_km)
        sun_height = max(dot(self.position_km, self.sun_gci) / radius_km, 0.0)
        return scale(self.position_km, -albedo * sun_height * EARTH_RADIUS_KM**2 / radius_km**3)


class References:
    """The field costs most, so it is worked out ahead, a period at a time, and interpolated."""

    def __init__(self) -> None:
        self._sun = SunEphemeris()
        self._orbit: EphemerisTable | None = None
        self._model: FieldTable | None = None
        self._knot = math.nan
        self._field = self._next_field = ZERO
        self._q_gci_from_teme = IDENTITY

    def at(self, tables: Tables, unix_s: float) -> Reference | None:
        """None while there is no usable ephemeris."""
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
        self._sun.update(tables.of(SunTable), unix_s)
        position = transform(self._q_gci_from_teme, state[0])
        behind_km = min(dot(position, self._sun.sun_gci), 0.0)
        return Reference(
            position,
            transform(self._q_gci_from_teme, state[1]),
            self._sun.sun_gci,
            add_scaled(self._field, subtract(self._next_field, self._field), share),
            math.hypot(*add_scaled(position, self._sun.sun_gci, -behind_km)) - EARTH_RADIUS_KM,
        )

    def _field_at(self, orbit: EphemerisTable, model: FieldTable, knot: float) -> Vector:
        unix_s = knot * model.update_period_s
        state = orbit.state_teme(unix_s)
        if state is None:
            return ZERO
        field_teme_nt = field_nt(model, state[0], sidereal_angle(unix_s), unix_s)
        return scale(transform(self._q_gci_from_teme, field_teme_nt), 1e-9)
