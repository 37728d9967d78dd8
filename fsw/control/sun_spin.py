"""A spin about the Sun axis, with that axis on the Sun, by torquers alone.

With x the Sun axis, Jx its moment, s the Sun and ws the wanted spin, the torque asked for is

    T = -(J w - Jx ws s) / precession_time  -  Jx (w - ws x) / nutation_time  +  k Jx ws x cross w

The first term takes the momentum to the Sun, and the second takes the spin to x. The third acts as
a larger moment about x would, so products of inertia tilt the spin less. The torquers give the part
that is across the field, and the field turns enough in an orbit to reach every direction.
"""

from fsw.control.direction_rate import DirectionRate
from fsw.estimate import FieldMotion
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add_scaled, cross, distance, dot, scale
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# A gyro is used once it has agreed with the Sun and the field for this long.
_AGREEMENT_S = 60.0
# Those two give a rate this soon after a start.
_SETTLING_S = 30.0


class SunSpinTable(Table, name="sun_spin"):
    """The Sun-pointing spin, which Safehold also flies where there are no wheels."""

    spin_deg_s: float = real("About the Sun axis", "deg/s", 0.2, 30)
    precession_time_s: float = real(
        "Time constant of the momentum's way to the Sun", "s", 10, 1e5, default=600.0
    )
    nutation_time_s: float = real(
        "Time constant of nutation, and of the spin rate", "s", 10, 1e5, default=300.0
    )
    stiffness: float = real(
        "With a gyro, acts as this share more inertia about the axis", "", 0, 1, default=0.2
    )
    gyro_agreement_deg_s: float = real(
        "A gyro further than this from the rate of the Sun and the field is not used",
        "deg/s",
        0.01,
        30,
        default=0.75,
    )


class SunSpinner:
    """With a gyro it steers all round the orbit. Without one it coasts through an eclipse.

    `sun_body` is the Sun that it steers by, if any.
    """

    def __init__(self) -> None:
        self.sun_body: Vector | None = None
        self.uses_gyro = False
        self._observer = DirectionRate()
        self._running_s = self._agreed_s = 0.0

    def torque(
        self,
        table: SunSpinTable,
        mass: MassTable,
        axis: Vector,
        gyro_rate: Vector | None,
        seen_sun: Vector | None,
        field: FieldMotion,
        step_s: float,
    ) -> Vector:
        observer = self._observer
        observer.predict(mass, scale(field.torque, step_s), ZERO, step_s)
        observer.correct(seen_sun, field, step_s)
        self._running_s += step_s
        rate = self._best_rate(table, gyro_rate, step_s)
        if observer.sun_body is not None or self.sun_body is None or not self.uses_gyro:
            self.sun_body = observer.sun_body
        else:
            self.sun_body = transform(from_rotation(scale(rate, step_s)), self.sun_body)
        if self._running_s < _SETTLING_S or (self.sun_body is None and not self.uses_gyro):
            return ZERO
        return spin_torque(table, mass, axis, rate, self.sun_body, self.uses_gyro)

    def _best_rate(self, table: SunSpinTable, gyro_rate: Vector | None, step_s: float) -> Vector:
        observed, limit = self._observer.rate, table.gyro_agreement_deg_s * DEGREE
        agrees = gyro_rate is not None and distance(gyro_rate, observed) < limit
        self._agreed_s = self._agreed_s + step_s if agrees else 0.0
        self.uses_gyro = self._agreed_s > _AGREEMENT_S
        return gyro_rate if self.uses_gyro and gyro_rate is not None else observed


def spin_torque(
    table: SunSpinTable,
    mass: MassTable,
    axis: Vector,
    rate: Vector,
    sun_body: Vector | None,
    stiffened: bool,
) -> Vector:
    spin, moment = table.spin_deg_s * DEGREE, dot(axis, multiply(mass.inertia_kg_m2, axis))
    torque = scale(add_scaled(rate, axis, -spin), -moment / table.nutation_time_s)
    if sun_body is not None:
        error = add_scaled(multiply(mass.inertia_kg_m2, rate), sun_body, -moment * spin)
        torque = add_scaled(torque, error, -1 / table.precession_time_s)
    if stiffened:
        torque = add_scaled(torque, cross(axis, rate), table.stiffness * moment * spin)
    return torque
