"""Safehold's magnetic laws: B-dot, and precession toward the Sun. All is in the body frame."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add_scaled, cross, dot, limit_norm, subtract, unit
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

_SPIN_FILTER_S = 100.0


class SafeholdTable(Table, name="safehold"):
    """Safehold's three laws."""

    wheel_time_s: float = real("Time constant of the wheel's speed loop", "s", 1, 1000)
    wheel_tolerance: float = real(
        "x and z B-dot wait while the wheel is off its bias by this share", "", 0.001, 10
    )
    bdot_x: bool = flag("The x bar's B-dot switch", deliberate=True)
    bdot_y: bool = flag(
        "The y bar's. Without it the precession law drives nutation up", deliberate=True
    )
    bdot_z: bool = flag("The z bar's", deliberate=True)
    bdot_gain_a_m2_s_t: Vector = real("For each bar", "A m^2 s/T", 0, 1e11, shape=(3,))
    bdot_filter_s: float = real("Time constant of the field's derivative", "s", 0.05, 100)
    bdot_washout_s: float = real("The y bar ignores changes slower than this", "s", 1, 1e6)
    precession_dipole_a_m2: float = real("The y bar's bang-bang level", "A m^2", 0, 1000)
    assist_dipole_a_m2: float = real(
        "The most that the x and z bars add to it, while their switches are on", "A m^2", 0, 1000
    )
    assist_full_deg: float = real("They are linear up to this Sun error", "deg", 0.1, 60)
    precession_deadband_deg: float = real(
        "Sun error across the field that it ignores", "deg", 0, 30
    )
    check_x_coil: bool = flag(
        "Believe no more field along x than the spare coil sees too", default=True, added=True
    )
    longest_eclipse_s: float = real(
        "The eyes are ignored this long while the DSS says it is dark",
        "s",
        0,
        1e5,
        default=2400.0,
        added=True,
    )
    spin_up_below: float = real(
        "With no wheel and less than this share of the bias, the x and z bars spin the body up",
        "",
        0,
        0.8,
        default=0.5,
        added=True,
    )


class FieldRate:
    """dB/dt through a first-order lag, s B / (1 + T s), and on y a washout, Tw s / (1 + Tw s).

    The y bar needs a high gain to damp nutation. The washout keeps that gain from acting on the
    field's turning round the orbit, which would drag the momentum off the Sun.
    """

    def __init__(self) -> None:
        self.smoothed_field: Vector | None = None
        self._slow_y_rate = 0.0

    def update(self, table: SafeholdTable, field: Vector | None, step_s: float) -> Vector:
        last, self.smoothed_field = self.smoothed_field, field
        if last is None or field is None:
            return ZERO
        lag_s, change = max(table.bdot_filter_s, step_s), subtract(field, last)
        self.smoothed_field = add_scaled(last, change, step_s / lag_s)
        fast_y_rate = change[1] / lag_s - self._slow_y_rate
        self._slow_y_rate += fast_y_rate * min(step_s / table.bdot_washout_s, 1.0)
        return (change[0] / lag_s, fast_y_rate, change[2] / lag_s)


def bdot_dipole(table: SafeholdTable, field: Vector, field_rate: Vector, spin: float) -> Vector:
    """M = -K (dB/dt + w j x B) on each bar whose switch is on, where j is +y.

    A body rate r turns the field at dB/dt = -r x B. So this damps r toward the spin w j.
    """
    gain_x, gain_y, gain_z = table.bdot_gain_a_m2_s_t
    return (
        -gain_x * (field_rate[0] + spin * field[2]) if table.bdot_x else 0.0,
        -gain_y * field_rate[1] if table.bdot_y else 0.0,
        -gain_z * (field_rate[2] - spin * field[0]) if table.bdot_z else 0.0,
    )


def spin_correction(spin: float, field: Vector, field_rate: Vector, step_s: float) -> float:
    """One step of an observer of the spin w about +y, which turns the field at w (-Bz, 0, Bx).

    dw/dt = (Bx dBz/dt - Bz dBx/dt - (Bx^2 + Bz^2) w) / (|B|^2 T)
    """
    (x, _, z), strength = field, dot(field, field)
    if not strength:
        return 0.0
    innovation = (x * field_rate[2] - z * field_rate[0] - (x * x + z * z) * spin) / strength
    return innovation * step_s / _SPIN_FILTER_S


def precession_dipole(table: SafeholdTable, sun: Vector, field: Vector) -> Vector:
    """M_y = M0 sign(j . (b x S)), and (M_x, M_z) = M1 b x sat(S' / full).

    b is the field's direction, and S' the Sun's part across +y. Each bar's torque has a part along
    S', and so precesses the momentum toward the Sun. The y bar's law is the paper's. It gives no
    torque along the field, which in a polar orbit leaves an error in the orbit plane almost
    untouched, so the x and z bars assist while their switches are on.
    """
    per_full = 1 / (table.assist_full_deg * DEGREE)
    error = (sun[0] * per_full, 0.0, sun[2] * per_full)
    direction = unit(field)
    x, _, z = cross(direction, limit_norm(error, 1.0))
    y = cross(direction, sun)[1]
    deadband = table.precession_deadband_deg * DEGREE if sun[1] > 0 else 0.0
    bang = (y > deadband) - (y < -deadband)
    assist = table.assist_dipole_a_m2
    return (
        assist * x if table.bdot_x else 0.0,
        table.precession_dipole_a_m2 * bang,
        assist * z if table.bdot_z else 0.0,
    )
