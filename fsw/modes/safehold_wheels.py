"""Safehold on the wheels: the arrays to the Sun, by the coarse eyes.

With gyros it is Sun Acquisition's law, with gains of its own. Without, it differentiates the Sun
vector, which does not show a spin about the Sun line.
"""

from fsw.axes import AxesTable
from fsw.control.nutation import NutationDamper
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_pointing import SunPointer, SunPointing
from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.wheels.drive import Wheels
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, clamp, cross, dot, scale, subtract
from fsw.services.clock import Clock
from fsw.services.tables import Tables
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class SafeholdTable(SunPointing, Table, name="safehold"):
    """Safehold's law on the wheels, and what Safehold/CSS adds to it."""

    gyro_patience_s: float = real(
        "Without gyros this long, it falls back to Safehold/CSS", "s", 0, 600
    )
    sun_filter_s: float = real("Time constant of the Sun vector's derivative", "s", 0.05, 100)
    runaway_nms: float = real(
        "Wheel momentum about the Sun axis above this is damped", "Nms", 0, 1000
    )
    runaway_time_s: float = real("Time constant of that damping", "s", 1, 1e4)
    sun_bias_nms: float = real(
        "Torquers keep this on the Sun line, to hold it through an eclipse with no gyro",
        "Nms",
        0,
        1000,
        default=0.0,
        added=True,
    )


class WheelPointer:
    def __init__(self, tables: Tables, clock: Clock, wheels: Wheels) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = wheels
        self._pointer = SunPointer()
        self._damper = NutationDamper()
        self._rate = ZERO
        self._smoothed_sun: Vector | None = None
        self.search = self._pointer.search

    def torques(
        self, seen: Vector | None, gyro_rate: Vector | None, has_gyros: bool, spin: float | None
    ) -> list[float] | None:
        """`has_gyros` stays true through a short gap in `gyro_rate`.

        `spin` is the rate about the Sun line, if anything but a gyro gives it.
        """
        tables, wheels, table = self._tables, self._wheels, self._tables.of(SafeholdTable)
        mass, axes = tables.of(MassTable), tables.of(AxesTable)
        step_s, period_s = self._clock.step_s, self._clock.period_s
        # Where nothing measures the rate, the wheels' reaction carries it on.
        carried = subtract(self._rate, multiply(mass.inverse_inertia, wheels.change_body))
        across_sun = self._rate_across_sun(table, seen)
        if across_sun and seen and spin is not None:
            across_sun = add_scaled(across_sun, seen, spin)
        self._rate = rate = gyro_rate or (carried if has_gyros else across_sun or carried)

        search = self.search
        # With no eyes there is nothing to search with, and the law only stops the body.
        blind = not tables.of(CoarseSunTable).eyes
        search.update(axes.sun if blind else seen, rate, tables.of(CoarseSunTable), step_s)
        momentum = add(multiply(mass.inertia_kg_m2, rate), wheels.momentum_body)
        structure = tables.of(StructuralFilterTable) if has_gyros else None
        free_spin = dot(rate, axes.sun) if has_gyros and not wheels.full_control else 0.0
        torque = self._pointer.torque(
            table, axes, structure, mass.inertia_kg_m2, rate, free_spin, momentum, period_s
        )
        if not has_gyros and across_sun and spin is None:
            torque = add(torque, self._anti_runaway(table, axes.sun))
        torques = wheels.torques_for(torque)
        if has_gyros and (
            momenta := self._damper.momenta(table, wheels, axes.sun, search.sun_body, momentum)
        ):
            torques = wheels.torques_toward(momenta, period_s)
        # A lone wheel cannot point, and with no gyro it would only upset a spin that keeps the Sun.
        helpless = not has_gyros and sum(wheels.live) < 2
        return None if helpless else torques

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
