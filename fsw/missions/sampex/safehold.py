"""The part `safehold`: Safehold and first acquisition, as the Safehold process flies them.

The wheel is held at its bias, B-dot damps the body, and the bars precess the momentum toward the
Sun. It needs no ephemeris and no attitude.
"""

import math

from fsw.devices.torquers import TorquerTable, bar_commands
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add, clamp, norm
from fsw.missions.sampex.coarse_sun import CoarseSun, EyeTable
from fsw.missions.sampex.design_rules import check_safehold, safehold_warnings
from fsw.missions.sampex.digital_sun import DSS, DigitalSun, GraySunTable
from fsw.missions.sampex.magnetometer import (
    PRIMARY,
    SPARE,
    MagnetometerTable,
    ScreenedField,
    read_field,
)
from fsw.missions.sampex.protection import SAFEHOLD
from fsw.missions.sampex.safehold_laws import (
    FieldRate,
    SafeholdTable,
    bdot_dipole,
    precession_dipole,
    spin_correction,
)
from fsw.missions.sampex.safehold_sun import SunChoice
from fsw.missions.sampex.wheel import WHEEL, MomentumWheel, MomentumWheelTable
from fsw.part import Part, SafeholdProcess
from fsw.services.clock import Clock
from fsw.services.devices import usable_samples
from fsw.services.modes import Standby
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from hal.records import Commands, Samples, Values
from tlm_cmd.declarations import Command
from tlm_cmd.fields import flag

# More than the Earth's field anywhere in orbit.
_STRONGEST_FIELD_T = 7e-5
# The field's own turning round the orbit is up to a tenth of the spin that stands in for the wheel.
_SPUN_UP = 0.85

SAFEHOLD_TABLES = (
    SafeholdTable,
    MomentumWheelTable,
    TorquerTable,
    MagnetometerTable,
    GraySunTable,
    EyeTable,
    MassTable,
)


class SetBdot(Command, name="set_bdot", service=130, subtype=43):
    """Set Safehold's B-dot switches. Leave y on: it damps what the precession law stirs up."""

    x: bool = flag("The x bar's")
    y: bool = flag("The y bar's", default=True)
    z: bool = flag("The z bar's")


class Safehold:
    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._wheel = MomentumWheel()
        self._motor_nm = 0.0
        self._field = ScreenedField()
        self._field_rate = FieldRate()
        self._dss = DigitalSun()
        self._css = CoarseSun()
        self._sun_choice = SunChoice()
        # The system momentum along +y, as a share of the bias.
        self._bias_share = 1.0
        self._spinning_up = False

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        tables, table = self._tables, self._tables.of(SafeholdTable)
        wheel_command, at_bias = self._hold_wheel(table, answers, WHEEL in dropped)
        samples = usable_samples(answers, dropped)
        field = self._read_field(table, samples)
        sun = self._read_sun(table, samples, DSS in answers and DSS not in dropped)
        field_rate = self._field_rate.update(table, field, self._clock.step_s)
        if field is None:
            return mode, {WHEEL: wheel_command}
        damping = bdot_dipole(table, field, field_rate, self._wanted_spin(table, field, field_rate))
        x, y, z = add(precession_dipole(table, sun, field), damping)
        # Without the wheel, the body's spin is the momentum bias. The x and z bars would stop it.
        if not (at_bias or self._spinning_up):
            x = z = 0.0
        bars = tables.of(TorquerTable)
        limit = bars.max_dipole_a_m2
        commands = bar_commands(bars, (clamp(x, limit), clamp(y, limit), clamp(z, limit)))
        for name in dropped:
            commands.pop(name, None)
        commands[WHEEL] = wheel_command
        return mode, commands

    def _hold_wheel(
        self, table: SafeholdTable, answers: Samples, dropped: bool
    ) -> tuple[Values, bool]:
        """dh/dt = (H0 - h) / T. Gives the wheel's command, and whether it is holding the bias."""
        wheel, wheels, clock = self._wheel, self._tables.of(MomentumWheelTable), self._clock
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
        return self._field.body if self._field.fresh or self._field_rate.smoothed_field else None

    def _read_sun(self, table: SafeholdTable, samples: Samples, dss_answers: bool) -> Vector:
        self._dss.read(self._tables.of(GraySunTable), samples)
        self._css.read(self._tables.of(EyeTable), samples)
        return self._sun_choice.choose(
            self._dss,
            self._css.sun_body,
            dss_answers and DSS not in samples,
            table.precession_deadband_deg * DEGREE,
            table.longest_eclipse_s,
            self._clock.step_s,
        )

    def _wanted_spin(self, table: SafeholdTable, field: Vector, field_rate: Vector) -> float:
        """The rate about +y that B-dot should leave: zero, or (H0 - h) / I_y to supply the bias."""
        wheel, bias_nms = self._wheel, self._tables.of(MomentumWheelTable).bias_momentum_nms
        inertia = self._tables.of(MassTable).inertia_kg_m2[1][1]
        spin = (self._bias_share * bias_nms - wheel.momentum) / inertia
        correction = spin_correction(spin, field, field_rate, self._clock.step_s)
        self._bias_share += correction * inertia / bias_nms
        enough = _SPUN_UP if self._spinning_up else table.spin_up_below
        self._spinning_up = not wheel.sound and self._bias_share < enough
        return (bias_nms - wheel.momentum) / inertia if self._spinning_up else 0.0


def agreed_field(primary: Vector, spare: Vector) -> Vector:
    """On each axis the weaker reading, or zero if their signs differ.

    Either x coil may be the faulty one. Too little field along x only weakens the laws, where
    too much, or the wrong sign, can reverse them.
    """
    (x, y, z), (a, b, c) = primary, spare
    return (_weaker(x, a), _weaker(y, b), _weaker(z, c))


def _weaker(a: float, b: float) -> float:
    return math.copysign(min(abs(a), abs(b)), a) if a * b > 0 else 0.0


def _install(vehicle: Vehicle) -> None:
    def set_switches(command: SetBdot) -> None:
        switches = {"bdot_x": command.x, "bdot_y": command.y, "bdot_z": command.z}
        vehicle.services.table_service.swap_in(vehicle.tables.of(SafeholdTable).replace(switches))

    vehicle.modes.add(Standby(SAFEHOLD))
    vehicle.services.commands.handle(SetBdot, set_switches)


PART = Part(
    _install,
    (SafeholdTable, SetBdot),
    requires=("tam", "dss", "css", "wheels", "torquers", "protection"),
    modes=(SAFEHOLD,),
    safehold=SafeholdProcess(Safehold, SAFEHOLD_TABLES),
    check=check_safehold,
    warnings=safehold_warnings,
)
