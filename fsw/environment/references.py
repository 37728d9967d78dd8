"""What the models say of this instant, in GCI: orbit, Sun, shadow and field."""

import math

from fsw.environment.field import FieldTable, field_nt
from fsw.environment.orbit import EARTH_RADIUS_KM, EphemerisTable, gci_from_teme, sidereal_angle
from fsw.environment.sun import SunEphemeris, SunTable
from fsw.maths.quaternions import IDENTITY, transform
from fsw.maths.vectors import ZERO, Vector, add_scaled, angle_between, dot, norm, scale, subtract
from fsw.services.tables import Tables


class Reference:
    """`shadow_clearance_km` is how far outside the Earth's shadow the spacecraft is."""

    def __init__(
        self, position_km: Vector, velocity_km_s: Vector, sun_gci: Vector, field_gci: Vector
    ) -> None:
        self.position_km = position_km
        self.velocity_km_s = velocity_km_s
        self.sun_gci = sun_gci
        self.field_gci = field_gci
        behind_km = min(dot(position_km, sun_gci), 0.0)
        from_axis_km = norm(add_scaled(position_km, sun_gci, -behind_km))
        self.shadow_clearance_km = from_axis_km - EARTH_RADIUS_KM

    def angle_misfit(self, sun_body: Vector, field_body: Vector) -> float:
        """The angle from Sun to field is the same in any frame, so this needs no attitude."""
        modelled = angle_between(self.sun_gci, self.field_gci)
        return abs(angle_between(sun_body, field_body) - modelled)

    def strength_misfit_nt(self, field_body: Vector) -> float:
        return 1e9 * abs(norm(field_body) - norm(self.field_gci))

    def earthshine_gci(self, albedo: float) -> Vector:
        """The net flux from the lit Earth below, toward it, as a share of full Sun."""
        radius_km = norm(self.position_km)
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
        return Reference(
            transform(self._q_gci_from_teme, state[0]),
            transform(self._q_gci_from_teme, state[1]),
            self._sun.sun_gci,
            add_scaled(self._field, subtract(self._next_field, self._field), share),
        )

    def _field_at(self, orbit: EphemerisTable, model: FieldTable, knot: float) -> Vector:
        unix_s = knot * model.update_period_s
        state = orbit.state_teme(unix_s)
        if state is None:
            return ZERO
        field_teme_nt = field_nt(model, state[0], sidereal_angle(unix_s), unix_s)
        return scale(transform(self._q_gci_from_teme, field_teme_nt), 1e-9)
