"""Safehold and first acquisition, as the Safehold process flies them.

The wheel is held at its bias, B-dot damps the body, and the y bar precesses the momentum toward
the Sun. It needs no ephemeris and no attitude.
"""

import math

from fsw.devices.torquers import TorquerTable, bar_commands
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add_scaled,
    clamp,
    cross,
    dot,
    limit_norm,
    norm,
    subtract,
    unit,
)
from fsw.missions.sampex.safehold_sun import SunChoice
from fsw.missions.sampex.screened import ScreenedField, ScreenedSun
from fsw.missions.sampex.sensors import (
    DSS,
    PRIMARY,
    SPARE,
    EyeTable,
    GraySunTable,
    MagnetometerTable,
    read_field,
)
from fsw.missions.sampex.wheel import WHEEL, MomentumWheel, WheelTable
from fsw.part import Part, SafeholdProcess
from fsw.services.clock import Clock
from fsw.services.devices import usable_samples
from fsw.services.tables import Tables
from hal.records import Commands, Samples, Values
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

# More than the Earth's field anywhere in orbit.
_STRONGEST_FIELD_T = 7e-5
_SPIN_FILTER_S = 100.0
# The field's own turning round the orbit is up to a tenth of the spin that stands in for the wheel.
_SPUN_UP = 0.85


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


SAFEHOLD_TABLES = (
    SafeholdTable,
    WheelTable,
    TorquerTable,
    MagnetometerTable,
    GraySunTable,
    EyeTable,
    MassTable,
)


class Safehold:
    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._wheel = MomentumWheel()
        self._motor_nm = 0.0
        self._field = ScreenedField()
        self._sun = ScreenedSun()
        self._sun_choice = SunChoice()
        self._smoothed_field: Vector | None = None
        self._slow_y_rate = 0.0
        self._bias_share = 1.0
        self._spinning_up = False

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        tables, table = self._tables, self._tables.of(SafeholdTable)
        wheel_command, at_bias = self._hold_wheel(table, answers, WHEEL in dropped)
        samples = usable_samples(answers, dropped)
        field = self._read_field(table, samples)
        sun = self._read_sun(table, samples, DSS in answers and DSS not in dropped)
        rate_x, rate_y, rate_z = self._field_rate(table, field)
        if field is None:
            return mode, {WHEEL: wheel_command}
        push_x, push_y, push_z = precession_dipole(table, sun, field)
        gain_x, gain_y, gain_z = table.bdot_gain_a_m2_s_t
        spin = self._wanted_spin(table, field, rate_x, rate_z)
        # Without the wheel, the body's spin is the momentum bias. The x and z bars would stop it.
        across = at_bias or self._spinning_up
        x = push_x - gain_x * (rate_x + spin * field[2]) if table.bdot_x and across else 0.0
        y = push_y - gain_y * rate_y if table.bdot_y else push_y
        z = push_z - gain_z * (rate_z - spin * field[0]) if table.bdot_z and across else 0.0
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
        return command, near and wheel.sound

    def _read_field(self, table: SafeholdTable, samples: Samples) -> Vector | None:
        magnetometer = self._tables.of(MagnetometerTable)
        reading = read_field(magnetometer, PRIMARY, samples)
        if reading and table.check_x_coil:
            reading = agreed_field(reading, read_field(magnetometer, SPARE, samples) or reading)
        if reading and norm(reading) > _STRONGEST_FIELD_T:
            reading = None
        self._field.update(magnetometer, samples, reading, self._clock.step_s)
        return self._field.body if self._field.fresh or self._smoothed_field else None

    def _read_sun(self, table: SafeholdTable, samples: Samples, dss_answers: bool) -> Vector:
        self._sun.update(self._tables.of(GraySunTable), self._tables.of(EyeTable), samples)
        return self._sun_choice.choose(
            self._sun,
            dss_answers and DSS not in samples,
            table.precession_deadband_deg * DEGREE,
            table.longest_eclipse_s,
            self._clock.step_s,
        )

    def _wanted_spin(
        self, table: SafeholdTable, field: Vector, rate_x: float, rate_z: float
    ) -> float:
        """The rate about +y that B-dot should leave: zero, unless the body must supply the bias.

        A spin w turns the field at dB/dt = w (-Bz, 0, Bx), which also measures it.
        """
        wheel, (x, _, z) = self._wheel, field
        bias_nms = self._tables.of(WheelTable).bias_momentum_nms
        inertia = self._tables.of(MassTable).inertia_kg_m2[1][1]
        if strength := dot(field, field):
            expected = (self._bias_share * bias_nms - wheel.momentum) / inertia
            miss = (x * rate_z - z * rate_x - (x * x + z * z) * expected) / strength
            self._bias_share += miss * inertia / bias_nms * self._clock.step_s / _SPIN_FILTER_S
        enough = _SPUN_UP if self._spinning_up else table.spin_up_below
        self._spinning_up = not wheel.sound and self._bias_share < enough
        return (bias_nms - wheel.momentum) / inertia if self._spinning_up else 0.0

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


def agreed_field(primary: Vector, spare: Vector) -> Vector:
    """On each axis the weaker reading, or zero if their signs differ.

    Either x coil may be the faulty one. Too little field along x only weakens the laws, where
    too much, or the wrong sign, can reverse them.
    """
    (x, y, z), (a, b, c) = primary, spare
    return (_weaker(x, a), _weaker(y, b), _weaker(z, c))


def _weaker(a: float, b: float) -> float:
    return math.copysign(min(abs(a), abs(b)), a) if a * b > 0 else 0.0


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


PART = Part(
    lambda vehicle: None, modes=("safehold",), safehold=SafeholdProcess(Safehold, SAFEHOLD_TABLES)
)
