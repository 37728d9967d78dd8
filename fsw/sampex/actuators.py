"""The momentum wheel on +y, and a torquer bar on each body axis."""

import math

from fsw.maths.vectors import Vector, add_scaled, clamp, dot
from fsw.services.rules import require, require_one_each
from hal.records import Commands, Samples, Values, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

WHEEL = "rwa1"
BARS = device_names("mtb", 3)
_X_BAR, _Y_BAR, _Z_BAR = BARS


class WheelTable(Table, name="wheels"):
    """The momentum wheel, which spins about +y."""

    tach_scale: tuple[float, ...] = real(
        "The tachometer's reading is multiplied by this", "", 0.1, 10, up_to=1
    )
    failed: int = integer("1 keeps the wheel powered off", 0, 1, deliberate=True)
    inertia_kg_m2: float = real("Rotor inertia", "kg m^2", 1e-8, 10)
    motor_torque_nm: float = real("What the motor gives during a pulse", "Nm", 1e-6, 10)
    pulse_step_s: float = real("A pulse is a whole number of these", "s", 1e-6, 0.05)
    bias_momentum_nms: float = real("The momentum bias", "Nms", 1e-4, 100)
    max_momentum_nms: float = real("The wheel is not driven past this", "Nms", 1e-4, 1000)
    coulomb_friction_nm: float = real("Friction at any speed", "Nm", 0, 1)
    viscous_friction_nm_s: float = real("Friction for each rad/s", "Nm s", 0, 0.1)
    tach_gate_nms: float = real(
        "A reading this far from what the motor can have done is not believed", "Nms", 1e-6, 1000
    )

    def check(self) -> None:
        require_one_each(1, "wheel", tach_scale=self.tach_scale)
        require(
            self.bias_momentum_nms < self.max_momentum_nms,
            "bias_momentum_nms",
            "must be below max_momentum_nms",
        )
        require(
            self.friction(self.bias_momentum_nms) < self.motor_torque_nm,
            "motor_torque_nm",
            "cannot hold the bias against friction",
        )

    def friction(self, momentum: float) -> float:
        viscous = self.viscous_friction_nm_s * momentum / self.inertia_kg_m2
        return math.copysign(self.coulomb_friction_nm, momentum) + viscous


class TorquerTable(Table, name="torquers"):
    """The torquer bars, along x, y and z."""

    max_dipole_a_m2: float = real("The most that a bar is asked for", "A m^2", 1e-3, 1000)
    standing_in_floor: float = real(
        "The others stop standing in for a lost bar as its share of the field falls below this",
        "",
        0.01,
        1,
    )


class MomentumWheel:
    """`momentum` follows the tachometer, or the motor and friction while that is silent or wild.

    `surprise_nms` is how far this cycle's reading lay from that prediction, if both were had.
    """

    def __init__(self) -> None:
        self.momentum = 0.0
        self.surprise_nms: float | None = None
        self.believed = False
        self.in_use = False
        self._table: WheelTable | None = None
        self._heard = False
        self._owed_s = 0.0

    def read(
        self, table: WheelTable, answers: Samples, dropped: bool, motor_nm: float, step_s: float
    ) -> None:
        """`motor_nm` is what was last commanded."""
        was_in_use, self.in_use = self.in_use, not (dropped or table.failed)
        if table is not self._table or (self.in_use and not was_in_use):
            # The operator has vouched for the tachometer, so its next reading is believed.
            self._table, self._heard = table, False
        driven = self.momentum + motor_nm * step_s
        self.momentum = driven - clamp(table.friction(driven) * step_s, abs(driven))
        sample, self.surprise_nms, self.believed = answers.get(WHEEL), None, False
        speeds: Values = sample.values if sample and sample.valid else ()
        if speeds:
            measured = speeds[0] * table.tach_scale[0] * table.inertia_kg_m2
            if self._heard:
                self.surprise_nms = measured - self.momentum
            possible = table.tach_gate_nms + 2 * table.motor_torque_nm * step_s
            self.believed = abs(self.surprise_nms or 0.0) <= possible
            if self.believed:
                self.momentum = measured
        self._heard = bool(speeds)

    def command(self, table: WheelTable, torque_nm: float, period_s: float) -> Values:
        """For a net torque on the rotor: the mean torque of one pulse, and the power switch.

        What rounding takes from one pulse is owed to the next. A wheel that is unheard coasts.
        """
        if not (self.in_use and self._heard):
            self._owed_s = 0.0
            return (0.0, float(self.in_use))
        end = clamp(self.momentum + torque_nm * period_s, table.max_momentum_nms)
        motor_nm = (end - self.momentum) / period_s + table.friction(0.5 * (self.momentum + end))
        wanted_s = clamp(motor_nm / table.motor_torque_nm * period_s + self._owed_s, period_s)
        pulse_s = math.trunc(wanted_s / table.pulse_step_s) * table.pulse_step_s
        self._owed_s = wanted_s - pulse_s
        return (table.motor_torque_nm * pulse_s / period_s, 1.0)


def reachable_dipole(
    table: TorquerTable, dipole: Vector, field_body: Vector, lost: frozenset[str]
) -> Vector:
    """The dipole within the bars' limits, with its torque's direction kept.

    A dipole along the field gives no torque, so adding one can take a lost bar's share away.
    """
    for axis, name in enumerate(BARS):
        if name in lost:
            along = field_body[axis]
            floor = max(along**2, table.standing_in_floor**2 * dot(field_body, field_body))
            if floor:
                dipole = add_scaled(dipole, field_body, -dipole[axis] * along / floor)
    x, y, z = _without(lost, dipole)
    excess = max(max(abs(x), abs(y), abs(z)) / table.max_dipole_a_m2, 1.0)
    return (x / excess, y / excess, z / excess)


def bar_commands(dipole: Vector) -> dict[str, Values]:
    return {_X_BAR: (dipole[0],), _Y_BAR: (dipole[1],), _Z_BAR: (dipole[2],)}


def commanded_dipole(commands: Commands, lost: frozenset[str]) -> Vector:
    x, y, z = commands.get(_X_BAR), commands.get(_Y_BAR), commands.get(_Z_BAR)
    return _without(lost, (x[0] if x else 0.0, y[0] if y else 0.0, z[0] if z else 0.0))


def _without(lost: frozenset[str], dipole: Vector) -> Vector:
    if not lost:
        return dipole
    x, y, z = dipole
    return (
        0.0 if _X_BAR in lost else x,
        0.0 if _Y_BAR in lost else y,
        0.0 if _Z_BAR in lost else z,
    )
