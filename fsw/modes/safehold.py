"""Safehold, as the Safehold process flies it: the arrays to the Sun, on the eyes and the wheels.

Safehold/IRU is Sun Acquisition's law with gains of its own. Safehold/CSS needs no gyro: it
differentiates the Sun vector, and so cannot see a spin about the Sun line.
"""

from fsw.axes import AxesTable
from fsw.control.design_rules import loop_warnings
from fsw.control.nutation import damping_momenta
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_pointing import SunPointer, SunPointing
from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.devices.gyros import GyroTable
from fsw.devices.thrusters.drive import VALVE
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.rate_observer import RateTable
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, clamp, cross, dot, scale, subtract
from fsw.modes.names import SAFEHOLD_CSS, SAFEHOLD_IRU, SAFEHOLD_MODES
from fsw.modes.safehold_gyros import GyroCheck
from fsw.part import Part, SafeholdProcess
from fsw.services.clock import Clock
from fsw.services.devices import usable_samples
from fsw.services.modes import Standby
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from hal.records import Commands, Samples
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class SafeholdTable(SunPointing, Table, name="safehold"):
    """Safehold's law, and what Safehold/CSS adds to it."""

    gyro_patience_s: float = real(
        "Without gyros this long, it falls back to Safehold/CSS", "s", 0, 600
    )
    sun_filter_s: float = real("Time constant of the Sun vector's derivative", "s", 0.05, 100)
    runaway_nms: float = real(
        "Wheel momentum about the Sun axis above this is damped", "Nms", 0, 1000
    )
    runaway_time_s: float = real("Time constant of that damping", "s", 1, 1e4)


SAFEHOLD_TABLES = (
    SafeholdTable,
    AxesTable,
    MassTable,
    WheelTable,
    GyroTable,
    CoarseSunTable,
    RateTable,
    StructuralFilterTable,
)


class Safehold:
    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = Wheels()
        self._eyes = CoarseSunSensor()
        self._pointer = SunPointer()
        self._gyro_check = GyroCheck()
        self._rate = ZERO
        self._smoothed_sun: Vector | None = None
        self._without_gyros_s = 0.0

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        tables, wheels, table = self._tables, self._wheels, self._tables.of(SafeholdTable)
        samples, mass = usable_samples(answers, dropped), tables.of(MassTable)
        step_s, period_s = self._clock.step_s, self._clock.period_s
        silent = frozenset([name for name in tables.of(WheelTable).names if name not in answers])
        axes = tables.of(AxesTable)
        wheels.configure(tables.of(WheelTable), dropped, silent, axes.sun)
        wheels.read(tables.of(WheelTable), answers, dropped, step_s)
        sun = self._eyes.read(tables.of(CoarseSunTable), samples)
        seen = sun.sun_body if sun else None

        gyro_rate = None
        if mode == SAFEHOLD_IRU:
            certain = sun.certain_sun if sun else None
            gyro_rate = self._gyro_check.believed_rate(tables, samples, wheels, certain, step_s)
        self._without_gyros_s = 0.0 if gyro_rate else self._without_gyros_s + step_s
        if self._without_gyros_s > table.gyro_patience_s:
            mode = SAFEHOLD_CSS
        has_gyros = mode == SAFEHOLD_IRU and self._gyro_check.started
        # Where nothing measures the rate, the wheels' reaction carries it on.
        carried = subtract(self._rate, multiply(mass.inverse_inertia, wheels.change_body))
        across_sun = self._rate_across_sun(table, seen)
        self._rate = rate = gyro_rate or (carried if has_gyros else across_sun or carried)

        search = self._pointer.search
        # With no eyes there is nothing to search with, and the law only stops the body.
        blind = not tables.of(CoarseSunTable).eyes
        search.update(axes.sun if blind else seen, rate, tables.of(CoarseSunTable), step_s)
        momentum = add(multiply(mass.inertia_kg_m2, rate), wheels.momentum_body)
        structure = tables.of(StructuralFilterTable) if has_gyros else None
        free_spin = dot(rate, axes.sun) if has_gyros and not wheels.full_control else 0.0
        torque = self._pointer.torque(
            table, axes, structure, mass.inertia_kg_m2, rate, free_spin, momentum, period_s
        )
        if not has_gyros and across_sun:
            torque = add(torque, self._anti_runaway(table, axes.sun))
        torques = wheels.torques_for(torque)
        if has_gyros and (
            momenta := damping_momenta(table, wheels, axes.sun, search.sun_body, momentum)
        ):
            torques = wheels.torques_toward(momenta, period_s)
        # A lone wheel cannot point, and with no gyro it would only upset a spin that keeps the Sun.
        helpless = not has_gyros and sum(wheels.live) < 2
        commands = wheels.command(None if helpless else torques, period_s)
        # Safehold has no use for thrusters, and no way to notice one that leaks.
        if VALVE in answers:
            commands[VALVE] = (0.0,)
        return mode, commands

    def _rate_across_sun(self, table: SafeholdTable, sun_body: Vector | None) -> Vector | None:
        """From ds/dt = s x w, with the derivative taken through a first-order lag."""
        last, self._smoothed_sun = self._smoothed_sun, sun_body
        if last is None or sun_body is None:
            return None
        lag_s = max(table.sun_filter_s, self._clock.step_s)
        change = subtract(sun_body, last)
        self._smoothed_sun = add_scaled(last, change, self._clock.step_s / lag_s)
        return add_scaled(ZERO, cross(change, sun_body), 1 / lag_s)

    def _anti_runaway(self, table: SafeholdTable, sun_axis: Vector) -> Vector:
        """Slows all wheels alike, which for WMAP's layout is a torque about the Sun axis alone."""
        stored = dot(self._wheels.momentum_body, sun_axis)
        return scale(sun_axis, (stored - clamp(stored, table.runaway_nms)) / table.runaway_time_s)


def _install(vehicle: Vehicle) -> None:
    for name in SAFEHOLD_MODES:
        vehicle.modes.add(Standby(name))


PART = Part(
    _install,
    (SafeholdTable, RateTable, StructuralFilterTable),
    needs=("protection",),
    modes=SAFEHOLD_MODES,
    safehold=SafeholdProcess(Safehold, SAFEHOLD_TABLES),
    warnings=lambda tables: loop_warnings(tables, SafeholdTable),
)
