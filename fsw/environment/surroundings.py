"""What the models say of one instant, in GCI: orbit, Sun, shadow and field."""

from fsw.maths.vectors import Vector, add_scaled, angle_between, dot, norm, scale

EARTH_RADIUS_KM = 6378.137


class Surroundings:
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
