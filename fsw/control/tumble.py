"""When a tumble is B-dot's to slow, and when a Sun-pointing law can take it on."""

from fsw.control.b_dot import b_dot_dipole
from fsw.devices.torquers import TorquerTable, without_bars
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import FieldMotion
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vector, add, norm
from fsw.services.rules import require
from fsw.services.tables import Tables
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

# The field hides a spin about itself. It turns 45 degrees or more in this time, so a spin cannot
# stay hidden, and above the limit, while what shows of it is under this share.
_FIELD_ALONE_S, _FIELD_ALONE_SHARE = 600.0, 0.5


class DetumbleTable(Table, name="detumble"):
    """B-dot, and when it hands over and takes back. Safehold flies by this table too."""

    quiet_s: float = real(
        "No actuator moves until this long after power-on. Once that has passed it is set to 0",
        "s",
        0,
        86400,
        default=0.0,
        deliberate=True,
    )
    goes_on: bool = flag("Go on to the Sun unprompted", default=True, deliberate=True)
    tumble_deg_s: float = real(
        "The fastest tumble expected, in all; loading warns if it cannot be stopped",
        "deg/s",
        0,
        1000,
        default=0.0,
    )
    damping_time_s: float = real(
        "Time constant about the least moment, with no bar at its limit", "s", 5, 1e5, default=60.0
    )
    slow_deg_s: float = real(
        "With no wheels, it hands over below this", "deg/s", 0.01, 90, default=4.0
    )
    fast_deg_s: float = real("And takes back above this", "deg/s", 0.01, 90, default=10.0)
    held_share: float = real(
        "With wheels, it hands over below this share of what they hold in their weakest direction",
        "",
        0.01,
        1,
        default=0.7,
    )
    full_share: float = real(
        "And takes back when a wheel needs this share of its capacity", "", 0.01, 2, default=0.9
    )
    confirm_s: float = real("Each must last this long", "s", 0, 3600, default=5.0)

    def check(self) -> None:
        require(self.slow_deg_s < self.fast_deg_s, "slow_deg_s", "must be below fast_deg_s")
        require(self.held_share < self.full_share, "held_share", "must be below full_share")


def detumble_dipole(
    table: DetumbleTable, tables: Tables, field: FieldMotion, lost: frozenset[str]
) -> Vector:
    """A lost bar is left out. Standing in for it would keep the torque's direction, and slow it."""
    if field.ahead is None:
        return ZERO
    gain_nms = tables.of(MassTable).least_moment / table.damping_time_s
    limit = tables.of(TorquerTable).max_dipole_a_m2
    return without_bars(lost, b_dot_dipole(field.rate_across, field.ahead, gain_nms, limit))


def wheel_capacity(wheels: Wheels) -> float:
    """The momentum that the wheels in use can hold in their weakest direction."""
    if sum(wheels.live) < 2:
        return 0.0
    shares = zip(wheels.split(X_AXIS), wheels.split(Y_AXIS), wheels.split(Z_AXIS), strict=True)
    busiest = max([norm((x, y, z)) for x, y, z in shares])
    return wheels.table.max_momentum_nms / busiest if busiest else 0.0


class TumbleJudge:
    """Weighs the gyros' rate and the field's together, so that neither alone can mislead it.

    `wheels` are those that the Sun-pointing law would use, if any.
    """

    def __init__(self, wheels: Wheels | None) -> None:
        self._wheels = wheels
        self._live: tuple[bool, ...] = ()
        self._capacity_nms = 0.0
        self._agreed_s = self._field_alone_s = self._too_fast_s = 0.0
        self.gyros_agree = False

    def restart(self) -> None:
        self._live = ()
        self._agreed_s = self._field_alone_s = self._too_fast_s = 0.0

    @property
    def on_wheels(self) -> bool:
        wheels = self._wheels
        if wheels is not None and wheels.live is not self._live:
            self._live, self._capacity_nms = wheels.live, wheel_capacity(wheels)
        return self._capacity_nms > 0

    def is_slow(
        self,
        table: DetumbleTable,
        mass: MassTable,
        rate: Vector | None,
        field: FieldMotion,
        step_s: float,
    ) -> bool:
        """By the gyros and the field for `confirm_s`, or by the field alone for far longer."""
        by_field = self._share_of_slow(table, mass, field.rate_across)
        by_gyros = rate is not None and self._share_of_slow(table, mass, rate) < 1
        self._agreed_s = self._agreed_s + step_s if by_gyros and by_field < 1 else 0.0
        well_under = field.now is not None and by_field < _FIELD_ALONE_SHARE
        self._field_alone_s = self._field_alone_s + step_s if well_under else 0.0
        self.gyros_agree = by_gyros
        return self._agreed_s > table.confirm_s or self._field_alone_s > _FIELD_ALONE_S

    def is_too_fast(
        self,
        table: DetumbleTable,
        mass: MassTable,
        rate: Vector | None,
        field: FieldMotion,
        step_s: float,
    ) -> bool:
        """Only if the field says so, since B-dot can do nothing without it."""
        too_fast = field.now is not None and self._is_beyond(table, mass, field.rate_across)
        if too_fast and rate is not None:
            too_fast = self._is_beyond(table, mass, rate)
        self._too_fast_s = self._too_fast_s + step_s if too_fast else 0.0
        return self._too_fast_s > table.confirm_s

    def _share_of_slow(self, table: DetumbleTable, mass: MassTable, rate: Vector) -> float:
        """|J w + h| / (held share x capacity) with wheels, and |w| / slow rate without."""
        if self._wheels is None or not self.on_wheels:
            return norm(rate) / (table.slow_deg_s * DEGREE)
        momentum = add(multiply(mass.inertia_kg_m2, rate), self._wheels.momentum_body)
        return norm(momentum) / (table.held_share * self._capacity_nms)

    def _is_beyond(self, table: DetumbleTable, mass: MassTable, rate: Vector) -> bool:
        wheels = self._wheels
        if wheels is None or not self.on_wheels:
            return norm(rate) > table.fast_deg_s * DEGREE
        momentum = add(multiply(mass.inertia_kg_m2, rate), wheels.momentum_body)
        if norm(momentum) < table.full_share * self._capacity_nms:
            return False
        needed = max([abs(share) for share in wheels.split(momentum)])
        return needed > table.full_share * wheels.table.max_momentum_nms
