"""Safehold and first acquisition, as the Safehold process flies them.

The wheel is held at its bias, B-dot damps the body, and the y bar precesses the momentum toward
the Sun. It needs no ephemeris and no attitude.
"""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add_scaled, clamp, cross, limit_norm, subtract, unit
from fsw.sampex.actuators import WHEEL, MomentumWheel, TorquerTable, WheelTable, bar_commands
from fsw.sampex.sensors import (
    PRIMARY,
    EyeTable,
    GraySunTable,
    MagnetometerTable,
    read_coarse_sun,
    read_digital_sun,
    read_field,
)
from fsw.services.clock import Clock
from fsw.services.devices import usable_samples
from fsw.services.tables import Tables
from hal.records import Commands, Samples, Values
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real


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


SAFEHOLD_TABLES = (
    SafeholdTable,
    WheelTable,
    TorquerTable,
    MagnetometerTable,
    GraySunTable,
    EyeTable,
)


class Safehold:
    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._wheel = MomentumWheel()
        self._motor_nm = 0.0
        self._smoothed_field: Vector | None = None
        self._slow_y_rate = 0.0

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        tables, table = self._tables, self._tables.of(SafeholdTable)
        wheel_command, at_bias = self._hold_wheel(table, answers, WHEEL in dropped)
        samples = usable_samples(answers, dropped)
        field = read_field(tables.of(MagnetometerTable), PRIMARY, samples)
        rate_x, rate_y, rate_z = self._field_rate(table, field)
        if field is None:
            return mode, {WHEEL: wheel_command}
        sun = read_digital_sun(tables.of(GraySunTable), samples) or read_coarse_sun(
            tables.of(EyeTable), samples
        )
        push_x, push_y, push_z = precession_dipole(table, sun, field)
        gain_x, gain_y, gain_z = table.bdot_gain_a_m2_s_t
        # Without the wheel, the body's spin is the momentum bias. The x and z bars would stop it.
        x = push_x - gain_x * rate_x if table.bdot_x and at_bias else 0.0
        y = push_y - gain_y * rate_y if table.bdot_y else push_y
        z = push_z - gain_z * rate_z if table.bdot_z and at_bias else 0.0
        limit = tables.of(TorquerTable).max_dipole_a_m2
        commands = bar_commands((clamp(x, limit), clamp(y, limit), clamp(z, limit)))
        for name in dropped:
            commands.pop(name, None)
        commands[WHEEL] = wheel_command
        return mode, commands

    def _hold_wheel(
        self, table: SafeholdTable, answers: Samples, dropped: bool
    ) -> tuple[Values, bool]:
        """The wheel's command, and whether it is holding the bias."""
        wheel, wheels, clock = self._wheel, self._tables.of(WheelTable), self._clock
        wheel.read(wheels, answers, dropped, self._motor_nm, clock.step_s)
        lacking = wheels.bias_momentum_nms - wheel.momentum
        command = wheel.command(wheels, lacking / table.wheel_time_s, clock.period_s)
        self._motor_nm = command[0]
        near = abs(lacking) <= table.wheel_tolerance * wheels.bias_momentum_nms
        return command, near and wheel.in_use and wheel.believed

    def _field_rate(self, table: SafeholdTable, field: Vector | None) -> Vector:
        """dB/dt through a first-order lag.

        The y bar needs a high gain to damp nutation. Its washout keeps that gain from acting on
        the field's turning round the orbit, which would drag the momentum off the Sun.
        """
        last, self._smoothed_field = self._smoothed_field, field
        if last is None or field is None:
            return ZERO
        step_s = self._clock.step_s
        lag_s, change = max(table.bdot_filter_s, step_s), subtract(field, last)
        self._smoothed_field = add_scaled(last, change, step_s / lag_s)
        fast_y_rate = change[1] / lag_s - self._slow_y_rate
        self._slow_y_rate += fast_y_rate * min(step_s / table.bdot_washout_s, 1.0)
        return (change[0] / lag_s, fast_y_rate, change[2] / lag_s)


def precession_dipole(table: SafeholdTable, sun_body: Vector, field_body: Vector) -> Vector:
    """Each bar takes the sign of B x S', so that its torque leans toward S', the Sun across y.

    The y bar is the paper's, bang-bang. It gives no torque along the field, which in a polar
    orbit leaves an error in the orbit plane almost untouched, so the other two assist.
    """
    per_full = 1 / (table.assist_full_deg * DEGREE)
    error = (sun_body[0] * per_full, 0.0, sun_body[2] * per_full)
    direction = unit(field_body)
    x, _, z = cross(direction, limit_norm(error, 1.0))
    y = cross(direction, sun_body)[1]
    deadband = table.precession_deadband_deg * DEGREE if sun_body[1] > 0 else 0.0
    bang = (y > deadband) - (y < -deadband)
    assist = table.assist_dipole_a_m2
    return (assist * x, table.precession_dipole_a_m2 * bang, assist * z)
